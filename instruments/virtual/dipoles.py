"""The exact fields of small dipoles in free space.

Nothing here comes from the analysis code, so that the two check each other.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...analysis.arrays import ComplexArray, FloatArray

_SPEED_OF_LIGHT = 299_792_458.0
_PERMEABILITY = 1.25663706212e-6
_IMPEDANCE = _PERMEABILITY * _SPEED_OF_LIGHT
# A probe that is driven into a dipole reads a large value rather than an infinite one.
_NEAREST_M = 2e-4
_NEXT, _PREVIOUS = np.array([1, 2, 0]), np.array([2, 0, 1])


@dataclass(frozen=True, eq=False)
class Dipoles:
    """Dipoles of one kind, with `positions_m` and `moments` both `[dipole, (x, y, z)]`.

    Moments are RMS phasors: current times length (A·m) if electric, current times area (A·m²)
    if `magnetic`. `weights` is `[tone, dipole]` and multiplies the moments at each tone.
    """

    positions_m: FloatArray
    moments: ComplexArray
    weights: ComplexArray
    magnetic: bool

    def field(self, kind: str, frequencies_hz: FloatArray, points_m: FloatArray) -> ComplexArray:
        """Return the field `E`, `H` or `B` at `points_m[point, 3]`, as `[point, tone, 3]`.

        Under exp(+jωt), with g = exp(-jkr)/(4πr) and n the direction from dipole to point, an
        electric dipole p has

            E = η g [(3n(n·p) - p)(1/r + 1/(jkr²)) - jk(p - n(n·p))]
            H = g (jk + 1/r) p × n

        A loop m is the dual: its H is jk/η times that E, and its E is -jkη times that H.
        """
        jk = (2j * math.pi / _SPEED_OF_LIGHT) * frequencies_hz[:, None]
        offsets = points_m[:, None, :] - self.positions_m
        r = np.maximum(np.sqrt((offsets * offsets).sum(axis=2)), _NEAREST_M)
        n, p = offsets / r[:, :, None], self.moments
        r = r[:, None, :]
        g = np.exp(-jk * r) * (self.weights / (4 * math.pi * r))
        if self.magnetic:
            g *= jk
        if (kind == "E") != self.magnetic:
            along = n * (n * p).sum(axis=2, keepdims=True)
            near = (1 + 1 / (jk * r)) / r
            field = (g * near) @ (3 * along - p) - (g * jk) @ (p - along)
            scale = 1.0 if self.magnetic else _IMPEDANCE
        else:
            across = p[:, _NEXT] * n[:, :, _PREVIOUS] - p[:, _PREVIOUS] * n[:, :, _NEXT]
            field = (g * (jk + 1 / r)) @ across
            scale = -_IMPEDANCE if self.magnetic else 1.0
        return field * (scale * _PERMEABILITY if kind == "B" else scale)
