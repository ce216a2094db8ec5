"""Infinitesimal electric and magnetic dipoles, and their exact fields.

With d the offset from a dipole of strength s, and g0, g1, ... from `green_ladder`, a field has one
of two shapes:

    direct   F = (k² g0 + g1) s + g2 (d·s) d     E of an electric dipole, H of a magnetic one
    crossed  F = g1 d × s                        H of an electric dipole, E of a magnetic one

The fits work with strengths; `Dipoles.moments` turns them into A·m and A·m².
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ..quantities import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT
from ..scan import Plane
from ..units import Unit
from .green import green_ladder
from .settings import DipoleKind

_PAIRS_AT_ONCE = 40_000


@dataclass(frozen=True, eq=False)
class Dipoles:
    """Dipoles that make the field `letter` (E, H or B). The arrays are `[dipole, (x, y, z)]`."""

    letter: str
    wavenumber: float
    positions_m: FloatArray
    strengths: ComplexArray
    crossed: BoolArray

    def __len__(self) -> int:
        return len(self.crossed)

    def __getitem__(self, chosen: BoolArray | IntArray) -> "Dipoles":
        arrays = self.positions_m[chosen], self.strengths[chosen], self.crossed[chosen]
        return Dipoles(self.letter, self.wavenumber, *arrays)

    @property
    def kinds(self) -> list[DipoleKind]:
        electric = self.crossed != (self.letter == "E")
        return [DipoleKind.ELECTRIC if one else DipoleKind.MAGNETIC for one in electric]

    def moments(self, unit: Unit) -> ComplexArray:
        """Return current moments in A·m and magnetic ones in A·m², if `unit` is of a field."""
        moments = self.strengths * unit.si_scale
        if self.letter == "E":
            per_moment = np.where(self.crossed, self.wavenumber, 1 / self.wavenumber)
            return moments / (-1j * FREE_SPACE_IMPEDANCE * per_moment[:, None])
        return moments * (SPEED_OF_LIGHT / FREE_SPACE_IMPEDANCE if unit.quantity == "B" else 1)

    def peaks_at(self, height_m: float) -> FloatArray:
        """Return roughly the largest field that each dipole makes on its own at `height_m`."""
        gaps_m = height_m - self.positions_m[:, 2]
        g0, g1 = green_ladder(gaps_m, self.wavenumber, 2)
        size = np.where(self.crossed, np.abs(g1) * gaps_m, np.abs(self.wavenumber**2 * g0 + g1))
        return size * np.linalg.norm(self.strengths, axis=1)

    def field_at(self, points_m: FloatArray) -> ComplexArray:
        """Return `[point, (x, y, z)]` of the field at `[point, (x, y, z)]`."""
        pieces = np.array_split(points_m, 1 + len(points_m) * len(self) // _PAIRS_AT_ONCE)
        return np.concatenate([self._field(piece) for piece in pieces])

    def components_on(self, plane: Plane) -> dict[str, ComplexArray]:
        x_m, y_m = plane.grid.mesh()
        points_m = np.stack([x_m.ravel(), y_m.ravel(), np.full(x_m.size, plane.height_m)], axis=1)
        field = self.field_at(points_m).T.reshape(3, *x_m.shape)
        return {self.letter + axis: values for axis, values in zip("xyz", field, strict=True)}

    def _field(self, points_m: FloatArray) -> ComplexArray:
        """Sum the fields, with d written as point less place so that the sums are products."""
        places_m = self.positions_m
        squares = sum((points_m[:, axis, None] - places_m[:, axis]) ** 2 for axis in range(3))
        g0, g1, g2 = green_ladder(np.sqrt(squares), self.wavenumber, 3)
        direct = self.strengths * ~self.crossed[:, None]
        crossed = self.strengths - direct
        radial = g2 * (points_m @ direct.T - (places_m * direct).sum(axis=1))
        field = (self.wavenumber**2 * g0 + g1) @ direct - radial @ places_m
        field += radial.sum(axis=1)[:, None] * points_m
        return field + np.cross(points_m, g1 @ crossed) - g1 @ np.cross(places_m, crossed)


class Coupling:
    """What probes read of dipoles. Arrays are `[dipole, (x, y, z), probe]`.

    Probes stand at `points_m` and read along the unit vectors `directions`, both `[3, probe]`.
    """

    def __init__(
        self,
        points_m: FloatArray,
        directions: FloatArray,
        places_m: FloatArray,
        crossed: BoolArray,
        wavenumber: float,
    ) -> None:
        self._directions, self._crossed, self._wavenumber = directions, crossed, wavenumber
        self._offsets_m = offsets_m = points_m - places_m[:, :, None]
        self._squares = np.einsum("dap,dap->dp", offsets_m, offsets_m)[:, None]
        self._along_m = np.einsum("dap,ap->dp", offsets_m, directions)[:, None]
        g0, g1, g2 = self._ladder = green_ladder(np.sqrt(self._squares), wavenumber, 3)
        #: The readings for a unit strength along each axis.
        self.responses = (wavenumber**2 * g0 + g1) * directions + g2 * self._along_m * offsets_m
        if crossed.any():
            turned = np.cross(directions[None], offsets_m[crossed], axis=1)
            self.responses[crossed] = g1[crossed] * turned

    def readings(self, strengths: ComplexArray) -> ComplexArray:
        rows = self.responses.reshape(strengths.size, self._directions.shape[1])
        return (strengths.ravel().astype(rows.dtype) @ rows).astype(complex)

    def slopes(self, strengths: ComplexArray) -> ComplexArray:
        """Return the readings' derivatives by the dipoles' positions."""
        _, g1, g2 = self._ladder
        strengths = strengths.astype(g1.dtype)
        offsets_m, directions, crossed = self._offsets_m, self._directions, self._crossed
        g3 = -(5 * g2 + self._wavenumber**2 * g1) / self._squares
        seen, radial = (strengths @ directions)[:, None], strengths[:, None] @ offsets_m
        slopes = ((self._wavenumber**2 * g1 + g2) * seen + g3 * radial * self._along_m) * offsets_m
        slopes += g2 * radial * directions + g2 * self._along_m * strengths[:, :, None]
        if crossed.any():
            turned = np.cross(strengths[crossed][:, :, None], directions[None], axis=1)
            reading = (turned * offsets_m[crossed]).sum(axis=1, keepdims=True)
            slopes[crossed] = g2[crossed] * reading * offsets_m[crossed] + g1[crossed] * turned
        return -slopes
