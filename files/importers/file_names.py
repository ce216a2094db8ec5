"""What the names of files in a folder say: `x25.0_y10.0.csv`, `Hx_z5mm.csv`."""

import re
from collections.abc import Sequence

from ...analysis.quantities import parse_quantity
from ..table_parsing.spelling import plain
from .components import find_component

_UNIT = r"(mm|cm|um|mil|in|m)(?![a-w])"
_DIGITS = r"\d+(?:[.,p]\d+)?"
_NUMBER = rf"((?:[+-]|m|n|neg)?{_DIGITS})(?:[ _]?{_UNIT})?"
_AXIS = r"(?:(?<![a-z])|(?<=mm)|(?<=cm)|(?<=pos)){}[ _=]?"


def stated_coordinate(stem: str, axis: str) -> tuple[float, str] | None:
    """Return the number that follows the letter `axis` in a name, and its unit or ""."""
    name = plain(stem).lower()
    letters = "(?:z|h|height)" if axis == "z" else axis
    # In x-10-y-20 the hyphens only part the words.
    if re.search(r"x-[\d.]+[a-z]*-y-\d", name):
        name = name.replace("-", "_")
    match = re.search(_AXIS.format(letters) + _NUMBER, name)
    if match is None and axis == "z" and not has_position(stem):
        lengths = list(re.finditer(rf"(?<![\d.,])({_DIGITS})[ _]?{_UNIT}", name))
        match = lengths[0] if len(lengths) == 1 else None
    return (_number(match[1]), match[2] or "") if match else None


def has_position(stem: str) -> bool:
    return bool(stated_coordinate(stem, "x") and stated_coordinate(stem, "y"))


def number_pairs(stems: Sequence[str]) -> list[tuple[float, float]] | None:
    """Return x and y from names such as `10_-25`, if all are so and they span a plane."""
    found = [re.findall(r"(?:(?<![^\W_])-)?\d+(?:[.p]\d+)?", plain(stem)) for stem in stems]
    if any(len(numbers) != 2 for numbers in found):
        return None
    pairs = [(_number(first), _number(second)) for first, second in found]
    repeats = all(1 < len(set(axis)) < len(pairs) for axis in zip(*pairs, strict=True))
    return pairs if repeats else None


def stated_component(stem: str) -> str:
    return find_component(re.sub(r"(?i)\d[ _]?[kmg]?hz", "", plain(stem)))[0]


def in_metres(number: float, unit: str) -> float:
    return parse_quantity(f"{number!r} {unit}", "m")


def _number(text: str) -> float:
    return float(re.sub("[,p]", ".", re.sub("^(?:neg|m|n)", "-", text)))
