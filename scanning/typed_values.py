"""Set-up values that are written with their units, such as `"3 mm"`, and held in SI units."""

from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    ValidationError,
)

from ..analysis.errors import InputError
from ..analysis.quantities import format_quantity, parse_quantity


def _reader(kind: str) -> BeforeValidator:
    def read(value: Any) -> float:
        if isinstance(value, str):
            return parse_quantity(value, kind)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"{value!r} is not a number with a unit")
        if kind in ("m", "m/s") and value != 0:
            # Is 3 in metres, as inside the program, or in millimetres, as on its screen?
            raise ValueError(f'give the unit, as in "{value:g} m{kind}"')
        return float(value)

    return BeforeValidator(read)


def _writer(kind: str) -> PlainSerializer:
    return PlainSerializer(lambda value: format_quantity(value, kind))


def _above_zero(value: float) -> float:
    if value <= 0:
        raise ValueError("must be above zero")
    return value


def _not_negative(value: float) -> float:
    if value < 0:
        raise ValueError("must not be negative")
    return value


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("the first value must not exceed the second")
    return ends


POSITIVE = AfterValidator(_above_zero)
NOT_NEGATIVE = AfterValidator(_not_negative)

Length = Annotated[float, _reader("m"), _writer("m")]
Distance = Annotated[Length, POSITIVE]
Span = Annotated[tuple[Length, Length], AfterValidator(_rising)]
Frequency = Annotated[float, _reader("Hz"), _writer("Hz"), POSITIVE]
Duration = Annotated[float, _reader("s"), _writer("s"), NOT_NEGATIVE]
Speed = Annotated[float, _reader("m/s"), _writer("m/s"), POSITIVE]
Decibels = Annotated[float, _reader("dB"), _writer("dB")]
Level = Annotated[float, _reader("dBm"), _writer("dBm")]
Angle = Annotated[float, _reader("deg"), _writer("deg")]
Volts = Annotated[float, _reader("V"), _writer("V")]
VoltRange = Annotated[tuple[Volts, Volts], AfterValidator(_rising)]


class Section(BaseModel):
    """A table of a set-up file. A misspelt key is an error, not a silent default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def as_table(self) -> dict[str, Any]:
        """Return the values as a set-up file has them."""
        return self.model_dump(mode="json", exclude_none=True)


class SetupError(InputError):
    """A set-up that cannot be used. `problems` maps keys such as `area.step` to reasons."""

    def __init__(self, problems: dict[str, str], origin: str = "") -> None:
        lines = (f"{key}: {reason}" if key else reason for key, reason in problems.items())
        super().__init__(f"{origin or 'The set-up'} cannot be used. {'; '.join(lines)}.")
        self.problems = problems

    @classmethod
    def of(cls, error: ValidationError, origin: str = "") -> "SetupError":
        problems: dict[str, str] = {}
        for detail in error.errors():
            key = ".".join(str(part) for part in detail["loc"] if not isinstance(part, int))
            cause = detail.get("ctx", {}).get("error")
            if isinstance(cause, SetupError):
                problems |= cause.problems
                continue
            reason = _REASONS.get(detail["type"]) or str(cause or detail["msg"])
            problems.setdefault(key, reason.rstrip("."))
        return cls(problems, origin)


_REASONS = {"extra_forbidden": "there is no such setting", "missing": "this must be given"}
