"""The few things that a scan needs from each kind of instrument."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ..analysis.arrays import ComplexArray, FloatArray, Values
from ..analysis.progress import Progress
from ..analysis.scan import Flag
from ..analysis.units import Unit

Detector = Literal["peak", "average", "rms", "sample", "quasi-peak"]


@dataclass(frozen=True)
class Identity:
    maker: str
    model: str
    serial: str = ""
    firmware: str = ""

    def __str__(self) -> str:
        return " ".join(part for part in (self.maker, self.model, self.serial) if part)


@dataclass(frozen=True)
class Diagnosis:
    """The outcome of one harmless command that `emiscope doctor` tried."""

    what: str
    passed: bool
    detail: str = ""


class Instrument(ABC):
    """Anything on the bench. One thread uses it at a time."""

    identity: Identity

    @abstractmethod
    def reconnect(self, progress: Progress) -> None:
        """After a `LinkError`: start a fresh conversation and restore the settings.

        No reply to an earlier request may be taken for an answer afterwards.
        """

    @abstractmethod
    def diagnose(self, progress: Progress) -> list[Diagnosis]:
        """Try each command that a scan uses, without moving anything."""

    @abstractmethod
    def close(self) -> None:
        """Restore what was changed for the scan, and disconnect. Works after a cancelled call."""


@dataclass(frozen=True)
class Sweep:
    start_hz: float
    stop_hz: float
    points: int


@dataclass(frozen=True)
class ReceiverSettings:
    """What to measure: `frequencies_hz` one by one, or else a whole `sweep`.

    None leaves a setting to the instrument. With `follow_hz`, each frequency's value is the peak
    within that span round it, for a line that wanders. `sweeps` are averaged, or with `max_hold`
    their maximum is kept. A VNA is a tuned receiver with its source off unless `source_dbm` is
    given, and then measures S21. `field` is what a field meter reads: E, H or B.
    """

    frequencies_hz: tuple[float, ...] = ()
    sweep: Sweep | None = None
    bandwidth_hz: float | None = None
    detector: Detector = "average"
    sweep_time_s: float | None = None
    sweeps: int = 1
    max_hold: bool = False
    follow_hz: float = 0.0
    attenuation_db: float | None = None
    reference_level_dbm: float | None = None
    preamplifier: bool = False
    source_dbm: float | None = None
    field: str = "B"


@dataclass(frozen=True, eq=False)
class AppliedSettings:
    """What the instrument says that it uses. `read_back` is plain JSON data, for the record."""

    frequencies_hz: FloatArray
    unit: Unit
    is_complex: bool
    seconds_per_reading: float
    read_back: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Trace:
    """Linear amplitudes over the applied frequencies; NaN where the instrument had no data."""

    values: Values
    flags: Flag = Flag(0)  # noqa: RUF009 (an enum member is immutable)


class Receiver(Instrument):
    """A spectrum analyzer, a VNA or a field meter."""

    #: The settings that `configure` overrode and `close` will put back, by their commands.
    #: A driver that overrides none need not have it.
    originals: dict[str, str]

    @abstractmethod
    def configure(self, settings: ReceiverSettings, progress: Progress) -> AppliedSettings: ...

    @abstractmethod
    def read(self, progress: Progress) -> Trace:
        """Take one fresh measurement, begun after this call."""


class NetworkAnalyzer(Receiver):
    @abstractmethod
    def measure_s(
        self, sweep: Sweep, parameters: Sequence[str], progress: Progress
    ) -> tuple[FloatArray, dict[str, ComplexArray]]:
        """Drive the ports, and return the frequencies and each parameter such as `S21`."""


class FieldMeter(Receiver):
    @abstractmethod
    def read_axes(self, progress: Progress) -> dict[str, Trace]:
        """Measure all three axes at once, keyed `x`, `y` and `z`."""


class Position(NamedTuple):
    """Where the probe is, in metres: the device lies at z = 0, and z rises away from it."""

    x_m: float
    y_m: float
    z_m: float


class Stage(Instrument):
    """Moves the probe. Limits and keep-out boxes are the caller's business."""

    #: Whether an axis turns the probe between components.
    turns_probe: bool = False
    #: May be changed between moves.
    speed_m_per_s: float = 0.02
    #: Why the position cannot be trusted, such as an alarm; nothing moves until this is empty.
    doubt: str = ""

    @abstractmethod
    def position(self, progress: Progress) -> Position: ...

    @abstractmethod
    def move_to(self, target: Position, progress: Progress) -> None:
        """Move in a straight line, and return once state and position confirm the arrival.

        When `progress` is cancelled, the stage is stopped before `Cancelled` is raised.
        """

    @abstractmethod
    def turn_probe(self, angle_deg: float, progress: Progress) -> None: ...

    @abstractmethod
    def stop(self) -> None:
        """Stop moving now, keeping the position where the controller allows."""

    @abstractmethod
    def home(self, axes: str, progress: Progress) -> None:
        """Home exactly these axes, such as `xy`, or refuse if the controller would move others."""

    @abstractmethod
    def set_position(self, here: Position, progress: Progress) -> None:
        """Declare that the probe is at `here`, which sets the origin."""

    @abstractmethod
    def unlock(self, progress: Progress) -> None:
        """Clear an alarm, once a person has confirmed the position."""


class Switch(Instrument):
    @abstractmethod
    def select(self, ports: Mapping[str, int], progress: Progress) -> None:
        """Set each named switch to its port (from 1), confirm it, and wait until it settles."""


class Attenuator(Instrument):
    @abstractmethod
    def set_attenuation(self, attenuation_db: float, progress: Progress) -> None: ...


class Supply(Instrument):
    """The control voltage of an attenuator."""

    @abstractmethod
    def set_voltage(self, volts: float, progress: Progress) -> None: ...
