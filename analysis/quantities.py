"""Reading and writing quantities as engineers type them: `25.78G`, `3 mm`, `0,5`."""

import math
import re

from .errors import InputError

SPEED_OF_LIGHT = 299_792_458.0
FREE_SPACE_IMPEDANCE = 376.730313

#: For each kind of quantity, its spellings (lower case) and their size in the base unit.
SCALES: dict[str, dict[str, float]] = {
    "Hz": {"hz": 1, "k": 1e3, "khz": 1e3, "m": 1e6, "mhz": 1e6, "g": 1e9, "ghz": 1e9, "thz": 1e12},
    "m": {
        "m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6,
        "in": 0.0254, "inch": 0.0254, "mil": 2.54e-5,
    },
    "s": {"s": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "min": 60, "h": 3600},
    "m/s": {"m/s": 1, "mm/s": 1e-3, "mm/min": 1e-3 / 60},
    "V": {"v": 1, "mv": 1e-3},
    "A": {"a": 1, "ma": 1e-3},
    "dB": {"db": 1},
    "dBm": {"dbm": 1},
    "deg": {"deg": 1, "°": 1, "rad": 180 / math.pi},
    "": {"%": 0.01},
}  # fmt: skip

# What a bare number means where that is not the base unit.
_BARE_SCALE = {"m": 1e-3, "m/s": 1e-3}
_EXAMPLES = {"Hz": "2.4 GHz", "m": "3 mm", "s": "200 ms", "m/s": "20 mm/s", "": "0.5"}
_QUANTITY = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(\S*)")


def parse_quantity(text: str | float, kind: str) -> float:
    """Return `text` in the base unit `kind`, one of the keys of `SCALES`.

    A bare number is in millimetres for a length, and otherwise in the base unit.
    """
    cleaned = str(text).strip().replace("−", "-").replace("μ", "µ")
    match = _QUANTITY.fullmatch(cleaned)
    suffix = match[2].lower() if match else None
    if match is None or (suffix and suffix not in SCALES[kind]):
        example = _EXAMPLES.get(kind, f"10 {kind}")
        raise InputError(f"'{text}' is not a value like {example}.")
    scale = SCALES[kind][suffix] if suffix else _BARE_SCALE.get(kind, 1.0)
    # Rounding drops the binary noise of the product, so that 25.78 GHz is a whole number.
    value = float(f"{float(match[1].replace(',', '.')) * scale:.14g}")
    if not math.isfinite(value):
        raise InputError(f"'{text}' is too large.")
    return value


def format_quantity(value: float, kind: str, digits: int = 12) -> str:
    """Write `value`, given in the base unit `kind`, so that `parse_quantity` reads it back."""
    scale, suffix = 1.0, kind
    if kind == "Hz":
        steps = ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"))
        scale, suffix = next((step for step in steps if abs(value) >= step[0]), (1.0, "Hz"))
    elif kind == "m/s" or (kind == "m" and abs(value) < 3):
        scale, suffix = 1e-3, f"m{kind}"
    elif kind == "s" and 0 < abs(value) < 1:
        scale, suffix = 1e-3, "ms"
    rounded = float(f"{value / scale:.{digits}g}") + 0.0
    return f"{rounded:.{max(digits, 9)}g} {suffix}".strip()


def format_frequency(frequency_hz: float) -> str:
    return format_quantity(frequency_hz, "Hz", 7)


def format_length(length_m: float) -> str:
    return format_quantity(round(length_m, 7), "m", 4)


def format_power(power_w: float) -> str:
    steps = ((1.0, "W"), (1e-3, "mW"), (1e-6, "µW"), (1e-9, "nW"), (1e-12, "pW"))
    scale, suffix = next((step for step in steps if power_w >= step[0]), (1e-15, "fW"))
    return f"{power_w / scale:.3g} {suffix}"


def format_duration(seconds: float) -> str:
    """Write a duration as roughly as a person would say it."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def wavelength_m(frequency_hz: float) -> float:
    return SPEED_OF_LIGHT / frequency_hz


def wavenumber(frequency_hz: float) -> float:
    """Return the free-space wavenumber in rad/m."""
    return 2 * math.pi * frequency_hz / SPEED_OF_LIGHT
