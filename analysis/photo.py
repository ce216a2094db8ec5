"""A picture of the device and where it lies on the scan plane."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import FloatArray
from .errors import InputError
from .grid import Grid

Point = tuple[float, float]

# Three points lie in a line when their triangle is this flat, as height over longest side.
_FLATTEST_TRIANGLE = 0.01
_THINNEST_AREA = 0.05


@dataclass(frozen=True)
class Photo:
    """A PNG or JPEG image, with two or four of its points tied to positions on the device.

    `pixels` are (column, row) from the image's top left corner; `positions_m` are the (x, y)
    of the same points. Two points give scale, turn and shift; four give perspective too.
    """

    image: bytes
    pixels: tuple[Point, ...]
    positions_m: tuple[Point, ...]


@dataclass(frozen=True)
class Area:
    """A rectangle on the scan plane."""

    x_min_m: float
    x_max_m: float
    y_min_m: float
    y_max_m: float

    @classmethod
    def around(cls, positions_m: ArrayLike) -> "Area":
        """Return the smallest area that holds `[point, (x, y)]` positions."""
        x_m, y_m = np.asarray(positions_m, dtype=float).T
        return cls(float(x_m.min()), float(x_m.max()), float(y_m.min()), float(y_m.max()))

    @classmethod
    def of_cells(cls, grid: Grid) -> "Area":
        """Return the ground that a map covers when each node is drawn as a cell."""
        fallback_m = max(grid.x.step_m, grid.y.step_m) or 1e-3
        x, y = grid.x, grid.y
        half_x, half_y = (x.step_m or fallback_m) / 2, (y.step_m or fallback_m) / 2
        return cls(x.start_m - half_x, x.stop_m + half_x, y.start_m - half_y, y.stop_m + half_y)

    @property
    def width_m(self) -> float:
        return self.x_max_m - self.x_min_m

    @property
    def height_m(self) -> float:
        return self.y_max_m - self.y_min_m


def homography(photo: Photo) -> FloatArray:
    """Return the 3 x 3 matrix H that takes pixels to metres: w (x, y, 1) = H (column, row, 1).

    With two points the picture is taken to show the device from the probe's side, unmirrored.
    The sign is such that w > 0 on the device, so w ≤ 0 marks pixels beyond the horizon.
    """
    if len(photo.pixels) not in (2, 4) or len(photo.pixels) != len(photo.positions_m):
        raise InputError("A photo needs two or four points, each with its position.")
    pixels, positions_m = np.array(photo.pixels, float), np.array(photo.positions_m, float)
    _check_spread(pixels, 1.0, "in the picture")
    _check_spread(positions_m, 1e-6, "on the device")
    if len(pixels) == 2:
        return _similarity(pixels, positions_m)
    matrix = _from_basis(positions_m) @ np.linalg.inv(_from_basis(pixels))
    weights = np.column_stack([pixels, np.ones(4)]) @ matrix[2]
    if not (weights > 0).all():
        raise InputError(
            "The four positions do not go round in the same order as the points in the picture. "
            "Check whether two of them are swapped."
        )
    return matrix / weights.mean()


def transform(matrix: FloatArray, points: ArrayLike) -> FloatArray:
    """Apply a homography to `[..., 2]` points. Those beyond its horizon become NaN."""
    mapped = np.asarray(points, dtype=float) @ matrix[:, :2].T + matrix[:, 2]
    return mapped[..., :2] / np.where(mapped[..., 2:] > 0, mapped[..., 2:], np.nan)


def footprint(photo: Photo, width_px: int, height_px: int) -> Area:
    """Return the ground that the picture shows.

    A slanted picture may reach the horizon, so this keeps near the registered points.
    """
    corners = [(0, 0), (width_px, 0), (width_px, height_px), (0, height_px)]
    corners_m = transform(homography(photo), corners)
    tied_m = np.array(photo.positions_m)
    reach_m = np.ptp(tied_m, axis=0).max() * (np.inf if len(tied_m) == 2 else 1.0)
    low_m, high_m = tied_m.min(axis=0) - reach_m, tied_m.max(axis=0) + reach_m
    if np.isnan(corners_m).any():
        return Area.around([low_m, high_m])
    return Area.around(np.clip(corners_m, low_m, high_m))


def first_area(photo: Photo) -> Area:
    """Return the scan area to suggest: that of the registered points, which are often corners."""
    area = Area.around(photo.positions_m)
    # Two points along one edge span no area, so they are given a square.
    if min(area.width_m, area.height_m) < _THINNEST_AREA * max(area.width_m, area.height_m):
        side_m = max(area.width_m, area.height_m)
        return Area(area.x_min_m, area.x_min_m + side_m, area.y_min_m, area.y_min_m + side_m)
    return area


def _check_spread(points: FloatArray, least_gap: float, where: str) -> None:
    if not np.isfinite(points).all():
        raise InputError(f"Every point needs a place {where}.")
    z = points @ np.array([1, 1j])
    for a, b in itertools.combinations(range(len(z)), 2):
        if abs(z[a] - z[b]) < least_gap:
            raise InputError(
                f"Points {a + 1} and {b + 1} are at the same place {where}. Choose them far apart."
            )
    for a, b, c in itertools.combinations(range(len(z)), 3):
        longest = max(abs(z[a] - z[b]), abs(z[b] - z[c]), abs(z[c] - z[a]))
        if abs(((z[b] - z[a]).conjugate() * (z[c] - z[a])).imag) < _FLATTEST_TRIANGLE * longest**2:
            raise InputError(
                f"Points {a + 1}, {b + 1} and {c + 1} lie in a line {where}. "
                "Choose four corners of the device."
            )


def _similarity(pixels: FloatArray, positions_m: FloatArray) -> FloatArray:
    # Rows count downwards and y upwards, hence the conjugate.
    source, target = pixels @ np.array([1, -1j]), positions_m @ np.array([1, 1j])
    gain = (target[1] - target[0]) / (source[1] - source[0])
    shift = target[0] - gain * source[0]
    return np.array(
        [[gain.real, gain.imag, shift.real], [gain.imag, -gain.real, shift.imag], [0, 0, 1]]
    )


def _from_basis(points: FloatArray) -> FloatArray:
    """Return the homography that takes the three unit vectors and (1, 1, 1) to four points."""
    columns = np.vstack([points.T, np.ones(4)])
    return columns[:, :3] * np.linalg.solve(columns[:, :3], columns[:, 3])
