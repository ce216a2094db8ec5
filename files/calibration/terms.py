"""Reading the terms of a correction chain from tables and Touchstone files."""

import math
import re
from pathlib import Path

import numpy as np

from ...analysis.arrays import FloatArray
from ...analysis.calibration.three_antenna import unwrap_falling_deg
from ...analysis.corrections import TERM_KINDS, CorrectionTerm, TermKind
from ...analysis.errors import InputError
from ...analysis.quantities import format_frequency
from ...analysis.units import to_level_db
from ..tables import Table, read_table
from ..touchstone import is_touchstone, read_touchstone
from . import columns

_HEADERS: dict[TermKind, str] = {
    "electric-factor": r"factor|\ba?c?f\b|db\W*(1/)?m",
    "magnetic-factor": r"factor|\ba?c?f\b|s/m|pt/",
    "loss": r"loss|atten|s21",
    "gain": r"gain|s21",
}
_PHASE = r"phase|deg|°"
# A flux density of 1 pT goes with a field of 1 / (0.4π) µA/m.
_PICOTESLA_DB = -20 * math.log10(0.4 * math.pi)


def read_term(path: Path, kind: TermKind, frequency_unit: str = "") -> CorrectionTerm:
    """Read a table of frequency, decibels and perhaps phase, or S21 from a Touchstone file.

    `frequency_unit` is for a table that states none.
    """
    term = _from_touchstone(path, kind) if is_touchstone(path) else None
    term = term or _from_table(read_table(path), path.stem, kind, frequency_unit)
    if kind == "loss" and np.median(term.values_db) < -0.05:
        raise InputError(
            f"{path.name} gives a negative loss. Add it as a gain if it is an amplifier, or a "
            "cable written as negative decibels."
        )
    return term


def _from_touchstone(path: Path, kind: TermKind) -> CorrectionTerm:
    if kind not in ("loss", "gain"):
        raise InputError(
            f"{path.name} holds S-parameters, which give a loss or a gain. A probe factor comes "
            "from a table, or from a three-antenna calibration."
        )
    network = read_touchstone(path).renormalised()
    s21, frequencies_hz = network.parameter(2, 1), network.frequencies_hz
    if not s21.any():
        raise InputError(f"{path.name} has no S21: it is zero throughout.")
    values_db = to_level_db(s21) * (1 if kind == "gain" else -1)
    phase_deg = _unwrapped(frequencies_hz, np.angle(s21, deg=True))
    return CorrectionTerm(path.stem, kind, frequencies_hz, values_db, phase_deg)


def _from_table(table: Table, name: str, kind: TermKind, frequency_unit: str) -> CorrectionTerm:
    frequencies_hz = columns.frequencies_hz(table, frequency_unit)
    value_column, phase_column = _value_columns(table, kind)
    values_db = _in_own_terms(table, value_column, kind)
    rising, first, place = np.unique(frequencies_hz, return_index=True, return_inverse=True)
    if (clash := values_db != values_db[first][place]).any():
        where = format_frequency(frequencies_hz[clash][0])
        raise InputError(f"{table.name} gives two different values for {where}. Keep one.")
    phase_deg = None
    if phase_column is not None:
        phase_deg = _unwrapped(rising, columns.phases_deg(table, phase_column)[first])
    return CorrectionTerm(name, kind, rising, values_db[first], phase_deg)


def _value_columns(table: Table, kind: TermKind) -> tuple[int, int | None]:
    phases = columns.matching(table, _PHASE)
    others = [
        column
        for column in range(len(table.columns))
        if column not in (columns.frequency_column(table), *phases)
    ]
    numeric = [c for c in others if table.is_numeric(c) and np.isfinite(table.numbers(c)).any()]
    named = [column for column in columns.matching(table, _HEADERS[kind]) if column in others]
    candidates = named or numeric or others
    if len(candidates) != 1:
        raise InputError(
            f"{table.name} needs one column for the {TERM_KINDS[kind][0]}, but has "
            f"{len(candidates)} that could be it. Keep frequency, decibels and, headed 'Phase "
            "(deg)', any phase."
        )
    return candidates[0], phases[0] if phases else None


def _in_own_terms(table: Table, column: int, kind: TermKind) -> FloatArray:
    """Convert what the header shows to be another convention, and refuse another quantity."""
    values_db, header = columns.finite(table, column), table.headers[column].lower()
    stated = None
    if re.search(r"s/m|pt/", header):
        stated = "magnetic-factor"
    elif re.search(r"db\W*(1/)?m\b", header) and re.search(r"factor|\baf\b", header):
        stated = "electric-factor"
    if "dbi" in header or (stated is not None and stated != kind):
        raise InputError(
            f"The column '{table.headers[column]}' of {table.name} is no {TERM_KINDS[kind][0]} in "
            f"{TERM_KINDS[kind][1]}. Add it as another kind of term, or convert it."
        )
    if "pt/" in header:
        return values_db + _PICOTESLA_DB
    return -values_db if kind == "loss" and "s21" in header else values_db


def _unwrapped(frequencies_hz: FloatArray, phase_deg: FloatArray) -> FloatArray:
    """Unwrap phases that stay within one turn and jump; others are unwrapped already."""
    if len(phase_deg) < 2 or np.ptp(phase_deg) > 360 or np.abs(np.diff(phase_deg)).max() <= 180:
        return phase_deg
    return unwrap_falling_deg(frequencies_hz, np.exp(1j * np.radians(phase_deg)))
