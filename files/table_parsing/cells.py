"""Numbers as people write them: 1.5, 1,5, 1.234,5, −3, (3), 2.4 GHz, n/a."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from .spelling import measure_of, plain

_MISSING = frozenset((
    "", "-", "--", "---", "—", "?", "nan", "-nan", "+nan", "na", "n/a", "n.a.", "null", "none",
    "nil", "missing", "1.#qnan", "-1.#ind", "nan(ind)", "-nan(ind)",
    "#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!",
))  # fmt: skip
_PLAIN_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_INFINITY = re.compile(r"([+-]?)(?:inf|infinity|∞)", re.IGNORECASE)
_NUMBER = re.compile(
    r"(?P<sign>[+-]?)(?P<digits>\.?\d(?:[\d.,' ]*\d)?)(?P<exponent>[eEdD][+-]?\d+)?"
    r"(?P<minus>-?) ?(?P<unit>[^\d\s].*)?",
    re.ASCII,
)
_LONGEST = 64


def _form(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{thousands}' ])\d{{3}}(?:\1\d{{3}})*"
    return re.compile(rf"(?:\d*|{grouped})(?:[{decimal}]\d+)?")


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}


class Number(NamedTuple):
    """What a cell is worth under each decimal mark; None where that mark cannot be meant."""

    with_point: float | None
    with_comma: float | None
    unit: str = ""

    @property
    def is_ambiguous(self) -> bool:
        return None not in self[:2] and self.with_point != self.with_comma

    def value(self, mark: str) -> float:
        """Return the value, taking `mark` as the decimal mark where both could be."""
        values = [value for value in (self.with_point, self.with_comma) if value is not None]
        return values[0 if mark == "." else -1]


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def parse_number(cell: str) -> Number | None:
    """Return the number in a cell, or None if it holds anything else."""
    cell = plain(cell)
    if len(cell) > _LONGEST:
        return None
    if _PLAIN_NUMBER.fullmatch(cell) and cell[-4:-3] != ".":
        return Number(float(cell), None if "." in cell else float(cell))
    if infinite := _INFINITY.fullmatch(cell):
        value = -math.inf if infinite[1] == "-" else math.inf
        return Number(value, value)
    if cell.startswith("(") and cell.endswith(")"):
        cell = f"-{cell[1:-1]}"
    match = _NUMBER.fullmatch(cell)
    if not match or (match["sign"] and match["minus"]):
        return None
    if match["unit"] and not measure_of(match["unit"]):
        return None
    with_point, with_comma = (_value(match, mark) for mark in ".,")
    if with_point is None and with_comma is None:
        return None
    return Number(with_point, with_comma, match["unit"] or "")


def _value(match: re.Match[str], mark: str) -> float | None:
    form = _FORMS[mark].fullmatch(match["digits"])
    if not form or (form[1] and match["exponent"]):
        return None
    digits = match["digits"].replace(form[1] or " ", "").replace(",", ".")
    exponent = f"e{match['exponent'][1:]}" if match["exponent"] else ""
    return float(f"{match['sign']}{match['minus']}{digits}{exponent}")


def proven_marks(numbers: Iterable[Number]) -> set[str]:
    """Return the decimal marks without which some of `numbers` make no sense."""
    return {
        "." if number.with_comma is None else ","
        for number in numbers
        if None in (number.with_point, number.with_comma)
    }
