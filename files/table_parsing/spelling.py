"""Units as they are spelled in headers and beside numbers."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from ...analysis.errors import InputError
from ...analysis.quantities import SCALES
from ...analysis.units import RELATIVE, Unit, parse_unit

Kind = Literal["length", "frequency", "angle", "time", "level", "linear", "power"]

_SCALED: dict[Kind, dict[str, float]] = {
    "length": {
        **{name.replace("µ", "u"): scale for name, scale in SCALES["m"].items()},
        **{
            f"{prefix}{word}{plural}": scale
            for prefix, scale in (("", 1), ("centi", 1e-2), ("milli", 1e-3), ("micro", 1e-6))
            for word in ("metre", "meter")
            for plural in ("", "s")
        },
        **{"inches": 0.0254, "mils": 2.54e-5, "micron": 1e-6, "microns": 1e-6},
    },
    "frequency": {name: scale for name, scale in SCALES["Hz"].items() if name.endswith("hz")},
    "angle": {
        **SCALES["deg"],
        **dict.fromkeys(("degree", "degrees", "degs"), 1),
        **dict.fromkeys(("radian", "radians"), SCALES["deg"]["rad"]),
    },
    "time": {"s": 1, "sec": 1, "ms": 1e-3},
}
_POWERS = {"w": "dBW", "watt": "dBW", "watts": "dBW", "mw": "dBm"}
_OTHER_LEVEL = re.compile(r"db(?:[um]?a|fs|c|i|pw|m/hz|/m|s/m)")
_BRACKETED = re.compile(r"[(\[{<]((?:[^()\[\]{}<>]|\([^()]*\))*)[)\]}>]")
_WORD_START = re.compile(r"^|(?<=[\s_/,.:=-])|(?<=[a-z])(?=[A-Z°])")


@dataclass(frozen=True)
class Measure:
    """Any unit. `scale` leads to metres, hertz, degrees or seconds; values have a `unit`."""

    kind: Kind
    scale: float = 1.0
    unit: Unit | None = None


def plain(text: str) -> str:
    """Return `text` with full-width, composed and typographic characters made ordinary."""
    if not text.isascii():
        text = re.sub("[−–‐‑]", "-", unicodedata.normalize("NFKC", text)).replace("μ", "u")
    return text.strip()


def measure_of(text: str) -> Measure | None:
    """Return the unit that all of `text` spells, if it spells one."""
    name = re.sub(r"[\s_]per[\s_]", "/", plain(text).lower())
    name = re.sub(r"[\s_()\[\]]", "", name).replace("micro", "u", name.startswith("db"))
    name = name if name in _SCALED["length"] else re.sub(r"[.*·]?m\^?-1$", "/m", name)
    for kind, scales in _SCALED.items():
        if name in scales:
            return Measure(kind, scales[name])
    if name in _POWERS:
        return Measure("power", unit=parse_unit(_POWERS[name])[0])
    if _OTHER_LEVEL.fullmatch(name):
        return Measure("level", unit=RELATIVE)
    try:
        unit, in_db = parse_unit({"volt": "v", "volts": "v", "au": "a.u."}.get(name, name))
    except InputError:
        return None
    return Measure("level" if in_db else "linear", unit=unit)


def split_unit(header: str) -> tuple[str, Measure | None]:
    """Return a header without its unit, and the unit: in brackets, or else at the end."""
    header = plain(header)[:200]
    if whole := measure_of(header):
        return "", whole
    for match in reversed(list(_BRACKETED.finditer(header))):
        # In `Level dB(uV/m)`, the brackets hold only the end of the unit.
        start = match.start() - 2 * header[: match.start()].lower().endswith("db")
        for cut in (start, match.start()):
            if measure := measure_of(header[cut : match.end()].strip("{}<>")):
                return f"{header[:cut]} {header[match.end() :]}", measure
    for match in _WORD_START.finditer(header):
        if measure := measure_of(header[match.start() :]):
            return header[: match.start()], measure
    return header, None
