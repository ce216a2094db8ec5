"""From the numbers in a file to linear amplitudes in a known unit."""

import numpy as np

from ...analysis.arrays import FloatArray, Values
from ...analysis.errors import InputError
from ..import_options import ImportOptions
from ..table_parsing.spelling import Measure, measure_of

UNIT_EXAMPLES = "dBm (or dBuV, dBuV/m, dB, V/m, A/m, a.u. ...)"

# Instruments fill unused points with numbers such as -2147.48, -999 and 9.91E37.
_LARGEST_LEVEL_DB = 900.0
_LARGEST_SIZE = 1e30


def given_measure(options: ImportOptions, stated: Measure | None = None) -> Measure | None:
    """Return the unit that the user gave, or else `stated`.

    Whether values are in decibels is never overruled where the file states it.
    """
    if not options.unit:
        return stated
    given = measure_of(options.unit)
    if given is None or given.unit is None:
        raise InputError(
            f"'{options.unit}' is not a known unit. Use one like dBm, dBuV, dBuV/m, V/m, A/m or dB."
        )
    return Measure(stated.kind, unit=given.unit) if stated else given


def unit_notes(options: ImportOptions) -> tuple[str, ...]:
    return (f"The unit was given as {options.unit}.",) if options.unit else ()


def to_linear(numbers: FloatArray, measure: Measure | None) -> FloatArray:
    """Return amplitudes, with NaN where a number is infinite or stands for "no data"."""
    if measure and measure.kind == "level":
        usable = (np.abs(numbers) < _LARGEST_LEVEL_DB) | (numbers == -np.inf)
        return np.exp(np.where(usable, numbers, np.nan) * (np.log(10) / 20))
    numbers = np.where(np.abs(numbers) < _LARGEST_SIZE, numbers, np.nan)
    if measure and measure.kind == "power":
        return np.sqrt(np.where(numbers >= 0, numbers, np.nan))
    return numbers


def with_phase(amplitudes: FloatArray, phase_deg: FloatArray) -> Values:
    phase = np.radians(to_linear(phase_deg, None))
    return from_parts(amplitudes * np.cos(phase), amplitudes * np.sin(phase))


def from_parts(real: FloatArray, imaginary: FloatArray) -> Values:
    values = np.empty(real.shape, dtype=complex)
    values.real, values.imag = to_linear(real, None), to_linear(imaginary, None)
    return values
