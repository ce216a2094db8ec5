"""Finding the columns of small tables over frequency."""

import re

import numpy as np

from ...analysis.arrays import ComplexArray, FloatArray
from ...analysis.errors import InputError
from ...analysis.quantities import SCALES
from ...analysis.units import to_amplitude
from ..tables import Table

FREQUENCY_UNITS = ("Hz", "kHz", "MHz", "GHz")

_FREQUENCY_UNIT = re.compile(r"([kmg]?hz)(?![a-z])", re.IGNORECASE)
# No table in kHz or larger units holds numbers this great.
_SURELY_HERTZ = 1e8


def matching(table: Table, pattern: str) -> list[int]:
    """Return the columns whose header contains `pattern`, in any case."""
    return [index for index, name in enumerate(table.headers) if re.search(pattern, name, re.I)]


def required(table: Table, pattern: str, example: str) -> int:
    if not (found := matching(table, pattern)):
        raise InputError(f"{table.name} has no column like '{example}'.")
    return found[0]


def finite(table: Table, column: int) -> FloatArray:
    """Return a column that has a number in every row."""
    values = table.numbers(column)
    if not (usable := np.isfinite(values)).all():
        name = table.headers[column] or column + 1
        raise InputError(
            f"{table.name} has no number for '{name}' in data row {usable.argmin() + 1}."
        )
    return values


def frequency_column(table: Table) -> int:
    return (matching(table, r"freq|hz\b|^f$") or [0])[0]


def frequencies_hz(table: Table, unit: str = "") -> FloatArray:
    """Return the frequencies, in the unit that their header states, or else in `unit`."""
    column = frequency_column(table)
    values = finite(table, column)
    if stated := _FREQUENCY_UNIT.search(table.headers[column]):
        unit = stated[1]
    if not unit and values.max() < _SURELY_HERTZ:
        raise InputError(
            f"{table.name} does not say what unit its frequencies are in. Head that column like "
            "'Frequency (MHz)'."
        )
    if (values < 0).any():
        raise InputError(f"{table.name} has a negative frequency.")
    return (values * SCALES["Hz"][unit.lower() or "hz"]).round(4)


def complex_values(table: Table, prefix: str = "", example: str = "") -> ComplexArray:
    """Return real and imaginary parts, or a level and a phase, from the columns after `prefix`."""

    def column(ending: str) -> FloatArray | None:
        found = matching(table, rf"^\W*{prefix}[\W_]*({ending})(?![a-z])")
        return finite(table, found[0]) if found else None

    real, imaginary = column("re|real"), column("im|imag|imaginary")
    if real is not None and imaginary is not None:
        return real + 1j * imaginary
    level_db, magnitude = column(r"((level|mag\w*)[\W_]*)?db\w*"), column("mag|magnitude")
    size = magnitude if level_db is None else to_amplitude(level_db)
    phase_deg = column(r"(phase[\W_]*)?deg\w*|phase(?![\W_]*rad)")
    if size is None or phase_deg is None:
        raise InputError(
            f"{table.name} needs the columns {example}real and {example}imag, or "
            f"{example}level_db and {example}phase_deg."
        )
    return np.multiply(size, np.exp(1j * np.radians(phase_deg)))


def phases_deg(table: Table, column: int) -> FloatArray:
    values = finite(table, column)
    return np.degrees(values) if "rad" in table.headers[column].lower() else values
