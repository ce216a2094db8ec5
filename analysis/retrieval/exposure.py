"""Reading a predicted field against a limit."""

import math
import re
from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, Values
from ..errors import InputError
from ..field import Field
from ..quantities import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT, parse_quantity
from ..units import UNITS, Unit, parse_unit, to_amplitude, to_level_db
from .result import Profile

_PERMEABILITY = FREE_SPACE_IMPEDANCE / SPEED_OF_LIGHT
_LIMIT = re.compile(r"\s*([+\-−]?[\d.,]+(?:[eE][+-]?\d+)?)\s*(.*)")
_HIGHEST_LEVEL_DB = 600


@dataclass(frozen=True)
class Scale:
    """How amplitudes in `unit` are shown: field strengths linear, as limits are, others in dB."""

    unit: Unit
    shown_unit: Unit

    @classmethod
    def suiting(cls, field: Field) -> "Scale":
        """Choose the largest multiple of the field's unit in which its peak is at least 1."""
        unit, peak = field.unit, float(np.nanmax(total_of(field)))
        if not unit.is_field:
            return cls(unit, unit)
        multiples = [other for other in UNITS if other.quantity == unit.quantity]
        multiples.sort(key=lambda other: -other.si_scale)
        return cls(
            unit, next((m for m in multiples if peak * unit.factor_to(m) >= 1), multiples[-1])
        )

    @property
    def is_linear(self) -> bool:
        return self.unit.is_field

    @property
    def label(self) -> str:
        return self.shown_unit.linear_name if self.is_linear else self.unit.level_name

    def shown(self, amplitudes: Values | float) -> FloatArray:
        if self.is_linear:
            return np.abs(amplitudes) * self.unit.factor_to(self.shown_unit)
        return to_level_db(amplitudes)

    def parse(self, text: str) -> float:
        """Return a limit such as `100 µT` as an amplitude. A bare number is in the shown unit."""
        match = _LIMIT.fullmatch(text)
        if match is None:
            raise InputError(f"'{text}' is not a level like 5 {self.label}.")
        number = parse_quantity(match[1], "")
        unit, is_level = parse_unit(match[2]) if match[2] else (self.shown_unit, not self.is_linear)
        if not (abs(number) < _HIGHEST_LEVEL_DB if is_level else number > 0):
            raise InputError(f"'{text}' is not a level that a field can have.")
        amplitude = float(to_amplitude(number)) if is_level else number
        if {unit.quantity, self.unit.quantity} == {"B", "H"}:
            in_air = _PERMEABILITY if unit.quantity == "H" else 1 / _PERMEABILITY
            return amplitude * unit.si_scale * in_air / self.unit.si_scale
        return amplitude * unit.factor_to(self.unit)


def total_of(field: Field) -> FloatArray:
    """Return the root sum of squares of all components, which is what limits apply to."""
    return field.total(tuple(field.components))


def peak_position_m(field: Field) -> tuple[float, float]:
    row, column = np.unravel_index(np.nanargmax(total_of(field)), field.grid.shape)
    return float(field.grid.x.positions_m[column]), float(field.grid.y.positions_m[row])


def clear_height_m(profile: Profile, limit: float) -> float | None:
    """Return the height from which the total stays under `limit`; None if it ends above it."""
    total, heights_m = profile.total, profile.heights_m
    over = np.flatnonzero(total > limit)
    if not len(over):
        return float(heights_m[0])
    last = over[-1]
    if last == len(total) - 1:
        return None
    share = math.log(total[last] / limit) / math.log(total[last] / max(total[last + 1], 1e-300))
    return float(heights_m[last] + share * (heights_m[last + 1] - heights_m[last]))
