"""A field on a plane: what every method makes of its readings."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .arrays import FloatArray, Values
from .grid import Grid
from .units import Unit


@dataclass(frozen=True)
class Finding:
    """A reason to doubt a result, with what to do about it. `code` is stable, for programs."""

    code: str
    message: str


@dataclass(frozen=True, eq=False)
class Field:
    """Field components at one frequency on a plane `height_m` above the device.

    `components` maps names such as `Ex` to `[y, x]` RMS amplitudes in `unit`: complex under
    exp(+jωt) where the phase is known, real otherwise, and NaN where nothing is known.
    `steps` lists, in words, each thing that was done to the readings to get here.
    """

    grid: Grid
    height_m: float
    frequency_hz: float
    components: Mapping[str, Values]
    unit: Unit
    steps: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()

    @property
    def has_phase(self) -> bool:
        return all(np.iscomplexobj(values) for values in self.components.values())

    @property
    def tangential_names(self) -> tuple[str, ...]:
        """The components along the plane, of one kind of field; all of them if none is."""
        names = [name for name in self.components if name.endswith(("x", "y"))]
        names = names or list(self.components)
        return tuple(name for name in names if name[:1] == names[0][:1])

    def total(self, names: tuple[str, ...] | None = None) -> FloatArray:
        """Return the root sum of squares of `names`, by default the tangential components.

        A point is NaN only where every one of them is unknown.
        """
        power = np.abs([self.components[name] for name in names or self.tangential_names]) ** 2
        return np.where(np.isnan(power).all(axis=0), np.nan, np.sqrt(np.nansum(power, axis=0)))
