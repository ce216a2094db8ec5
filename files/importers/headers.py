"""What a column holds, going by its header."""

import enum
import re
from dataclasses import dataclass

from ..table_parsing.cells import parse_number
from ..table_parsing.spelling import Measure, measure_of, plain, split_unit
from .components import find_component


class Role(enum.StrEnum):
    X = "x"
    Y = "y"
    Z = "z"
    FREQUENCY = "frequency"
    COMPONENT = "component"
    STATE = "state"
    REFERENCE_PHASE = "reference phase"
    TIME = "time"
    #: A level or a linear size: its unit tells which.
    VALUE = "value"
    #: Linear, unless a unit says otherwise.
    MAGNITUDE = "magnitude"
    PHASE = "phase"
    REAL = "real"
    IMAGINARY = "imaginary"
    #: Known to be no part of a reading, such as a row number.
    SKIP = "skip"
    UNKNOWN = "unknown"


SIZES = (Role.VALUE, Role.MAGNITUDE)
VALUE_PARTS = (*SIZES, Role.PHASE, Role.REAL, Role.IMAGINARY)


@dataclass(frozen=True)
class Meaning:
    """A column's role and unit. In a wide table a value's header also names its frequency.

    `frequency` is in hertz if `frequency_has_unit`, and else as it was written.
    """

    role: Role
    measure: Measure | None = None
    component: str = ""
    frequency: float | None = None
    frequency_has_unit: bool = False


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_FILLERS = _words(
    "in at of physical pos position coord coordinate coordinates axis probe robot stage scanner "
    "actual measured location offset scan"
)
_NAMES = {
    Role.X: _words("x"),
    Role.Y: _words("y"),
    Role.Z: _words("z height"),
    Role.FREQUENCY: _words("f freq frq frequency frequencies frequenz fréquence stimulus"),
    Role.COMPONENT: _words("component comp polarization polarisation pol"),
    Role.STATE: _words("state"),
    Role.TIME: _words("time t elapsed"),
}
_PARTS = {
    Role.REAL: _words("re real"),
    Role.IMAGINARY: _words("im imag imaginary"),
    Role.PHASE: _words("phase ph pha phs arg"),
    Role.MAGNITUDE: _words("magnitude mag abs"),
    Role.VALUE: _words(
        "level amplitude amp ampl power value values field strength reading signal trace pegel "
        "intensity voltage measure measurement logmag"
    ),
}
_BOOKKEEPING = _words(
    "index idx no nr num number id point points repeat run pass timestamp date remark remarks "
    "comment comments note notes"
)
# These may have the unit of a reading, but are not one.
_SETTINGS = _words(
    "ref reference att atten attenuation rbw vbw span limit margin temp temperature gain step "
    "size uncertainty std sigma error"
)
_FREQUENCY = re.compile(r"(?i)(?<![\d.,])(?<![a-eg-z])(\d[\d.,p]*(?:e[+-]?\d+)?)[ _]?([kmgt]?hz)")
_FILLER = "|".join(sorted(_FILLERS))
_JOINED_AXIS = re.compile(rf"(?i)^((?:{_FILLER})(?=[xyz](?![a-z]))|[xyz](?={_FILLER}))")
_CAMEL_BREAK = re.compile(r"(?<=[A-Za-z][a-z])(?=[A-Z])|(?<=[a-z][a-z])(?=\d)")


def meaning_of(header: str) -> Meaning:
    """Interpret a header such as `x_mm`, `Freq [MHz]`, `ExRe [V/m]` or `2.4 GHz (dBm)`."""
    text, frequency, has_unit = _split_frequency(plain(header)[:200])
    text = re.sub(r"(?i)^([xyz])(mm|cm|um)$", r"\1 \2", text)
    text = _JOINED_AXIS.sub(r"\1 ", text)
    if text in ("T", "t"):
        return Meaning(Role.SKIP)
    rest, measure = split_unit(text)
    # Hz is also a component, which a word for frequency rules out.
    is_field = measure and measure.scale == 1 and measure.kind == "frequency"
    if is_field and rest.strip() and not _split_words(rest) & _NAMES[Role.FREQUENCY]:
        rest, measure = (text, None) if _split_words(rest) <= _part_words() else (rest, measure)
    component, rest = find_component(_CAMEL_BREAK.sub(" ", rest))
    words = _split_words(rest) - _FILLERS
    if measure is None:
        levels = (measure_of(word) for word in sorted(words) if word.startswith("db"))
        measure = next(filter(None, levels), None)
    role = _role(words, measure, bool(component) or frequency is not None)
    if role is Role.VALUE and measure is None and "|" in text:
        role = Role.MAGNITUDE
    return Meaning(role, measure, component, frequency, has_unit)


def _part_words() -> frozenset[str]:
    return frozenset().union(*_PARTS.values())


def _split_words(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"[a-z\dà-ž]+|[^\W_a-z]+", _CAMEL_BREAK.sub(" ", text).lower()))


def _split_frequency(text: str) -> tuple[str, float | None, bool]:
    """Take out the frequency that a header names, and say whether it had a unit."""
    if match := _FREQUENCY.search(text):
        number, measure = parse_number(match[1].replace("p", ".")), measure_of(match[2])
        if number and measure:
            hertz = number.value("," if "," in match[1] else ".") * measure.scale
            rest = re.sub(r"(?i)\bf(?:req)?\s*=?\s*$", "", text[: match.start()])
            return f"{rest} {text[match.end() :]}".strip(), float(f"{hertz:.14g}"), True
    bare = re.fullmatch(r"(\d[\d.,eE+]*)(?:[ _]+(\D.*))?", text)
    if bare and (number := parse_number(bare[1])):
        return bare[2] or "", number.value("," if bare[1].count(",") == 1 else "."), False
    return text, None, False


def _role(words: frozenset[str], measure: Measure | None, is_channel: bool) -> Role:
    kind = measure.kind if measure else None
    is_size = kind in ("level", "linear", "power")
    if words & {"ref", "reference"} and words & _PARTS[Role.PHASE]:
        return Role.REFERENCE_PHASE
    if not is_channel and not is_size:
        for role, names in _NAMES.items():
            if words and words - {"field", "reference", "ref"} <= names and words & names:
                return role if _suits(role, kind) else Role.UNKNOWN
        if kind == "frequency" and not words & _SETTINGS:
            return Role.FREQUENCY
        axes = words & {"x", "y", "z"}
        if kind == "length" and len(axes) == 1 and not words & _SETTINGS:
            return Role(min(axes))
    if words & _SETTINGS:
        return Role.UNKNOWN
    if words & _BOOKKEEPING and not is_size:
        return Role.SKIP
    parts = [role for role, names in _PARTS.items() if words & names]
    is_ratio = any(re.fullmatch(r"s\d\d", word) for word in words)
    if (kind == "angle" or words & {"ang", "angle"}) and (is_channel or is_ratio or parts):
        return Role.PHASE
    if kind is not None and not is_size:
        return Role.UNKNOWN
    if parts:
        return parts[0]
    return Role.VALUE if is_size or is_channel or is_ratio else Role.UNKNOWN


def _suits(role: Role, kind: str | None) -> bool:
    kinds = {Role.FREQUENCY: "frequency", Role.TIME: "time"}
    return kind is None or kind == kinds.get(role, "length")
