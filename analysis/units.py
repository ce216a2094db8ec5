"""The units that readings and fields come in.

Values are always held as linear RMS amplitudes: a level L has amplitude 10^(L/20).
"""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .arrays import FloatArray
from .errors import InputError

Quantity = Literal["voltage", "E", "H", "B", "ratio"]


@dataclass(frozen=True)
class Unit:
    """A unit by its decibel and linear names.

    An amplitude of 1 is `si_scale` volts (across 50 Ω), V/m, A/m or tesla, by `quantity`.
    """

    level_name: str
    linear_name: str
    quantity: Quantity
    si_scale: float

    @property
    def is_field(self) -> bool:
        """Whether values are calibrated field strengths rather than receiver levels."""
        return self.quantity in ("E", "H", "B")

    def factor_to(self, other: "Unit") -> float:
        """Return what an amplitude in this unit is multiplied by to stand in `other`."""
        if other.quantity != self.quantity:
            raise InputError(f"{self.level_name} cannot be converted to {other.level_name}.")
        return self.si_scale / other.si_scale


DBM = Unit("dBm", "√mW", "voltage", math.sqrt(0.05))
DBV = Unit("dBV", "V", "voltage", 1.0)
DBUV = Unit("dBµV", "µV", "voltage", 1e-6)
VOLT_PER_METRE = Unit("dBV/m", "V/m", "E", 1.0)
DBUV_PER_METRE = Unit("dBµV/m", "µV/m", "E", 1e-6)
AMPERE_PER_METRE = Unit("dBA/m", "A/m", "H", 1.0)
DBUA_PER_METRE = Unit("dBµA/m", "µA/m", "H", 1e-6)
TESLA = Unit("dBT", "T", "B", 1.0)
#: A ratio such as S21, or a level whose unit nobody stated.
RELATIVE = Unit("dB", "a.u.", "ratio", 1.0)

UNITS = (
    DBM,
    Unit("dBW", "√W", "voltage", math.sqrt(50.0)),
    DBV,
    Unit("dBmV", "mV", "voltage", 1e-3),
    DBUV,
    VOLT_PER_METRE,
    Unit("dBmV/m", "mV/m", "E", 1e-3),
    DBUV_PER_METRE,
    AMPERE_PER_METRE,
    Unit("dBmA/m", "mA/m", "H", 1e-3),
    DBUA_PER_METRE,
    TESLA,
    Unit("dBmT", "mT", "B", 1e-3),
    Unit("dBµT", "µT", "B", 1e-6),
    Unit("dBnT", "nT", "B", 1e-9),
    Unit("dBpT", "pT", "B", 1e-12),
    RELATIVE,
)


def _spelling(name: str) -> str:
    name = re.sub("[µμ]", "u", name).lower().replace("_per_", "/")
    return re.sub(r"[\s()\[\]_]", "", name)


_BY_SPELLING = {_spelling(unit.level_name): (unit, True) for unit in UNITS} | {
    _spelling(unit.linear_name): (unit, False) for unit in UNITS
}


def parse_unit(name: str) -> tuple[Unit, bool]:
    """Return the unit that `name` spells, and whether it is the decibel form."""
    try:
        return _BY_SPELLING[_spelling(name)]
    except KeyError:
        raise InputError(
            f"'{name}' is not a known unit. Use one like dBm, dBuV, dBuV/m, V/m, A/m, T or dB."
        ) from None


def field_unit(component: str) -> Unit:
    """Return the SI unit of a component such as `Ex`, or `RELATIVE` if it names no field."""
    return {"E": VOLT_PER_METRE, "H": AMPERE_PER_METRE, "B": TESLA}.get(component[:1], RELATIVE)


def component_unit(unit: Unit, component: str) -> Unit:
    """Return the unit of one component of data in `unit`: a solver's file may hold V/m and A/m."""
    own = field_unit(component)
    return own if own.is_field and unit.is_field and unit.si_scale == 1 else unit


def to_level_db(amplitude: Any) -> FloatArray:
    """Return 20 log10 |amplitude|. Zero gives a very low finite level; NaN stays NaN."""
    return 20 * np.log10(np.maximum(np.abs(amplitude), 1e-30))


def to_amplitude(level_db: Any) -> FloatArray:
    return 10 ** (np.asarray(level_db, dtype=float) / 20)
