"""Arranging a scan's readings as named arrays, for netCDF and MATLAB."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ...analysis.arrays import IntArray, Values
from ...analysis.grid import Axis
from ...analysis.scan import Scan
from .samples import Export

# Readings further from a node than this share of a step keep their own positions, in a list.
_ON_NODE = 0.01
_SAME_PLACE_M = 1e-6
_VALUES_PER_SLAB = 4_000_000


@dataclass(frozen=True, eq=False)
class Coordinate:
    """Labels along one dimension."""

    dimension: str
    values: Values
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Layout:
    """The dimensions after frequency, and for each array its readings and their flat places.

    Readings on one grid give an array `[(state,) z, y, x]` for each component. Any others give
    a single array `[reading]`, so that nothing is averaged, moved or interpolated.
    """

    dimensions: dict[str, int]
    coordinates: dict[str, Coordinate]
    arrays: Mapping[str, tuple[IntArray, IntArray]]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.dimensions.values())

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    def slabs(self, export: Export) -> Iterator[tuple[slice, str, Values]]:
        """Yield some frequencies, an array's name, and its `[frequency, ...]` values there."""
        scan, tones = export.scan, len(export.scan.frequencies_hz)
        count = max(1, _VALUES_PER_SLAB // max(self.size, len(scan.readings)))
        for start in range(0, tones, count):
            export.progress.report(start / tones, "Writing")
            stop = min(start + count, tones)
            columns = export.outgoing(scan.traces.columns(start, stop))
            blank = complex(np.nan, np.nan) if scan.traces.is_complex else np.nan
            for name, (readings, places) in self.arrays.items():
                slab = np.full((stop - start, self.size), blank)
                slab[:, places] = columns[readings].T
                yield slice(start, stop), name, slab.reshape(-1, *self.shape)


def lay_out(scan: Scan) -> Layout:
    """Return the layout of the usable readings."""
    usable = np.flatnonzero(scan.usable())
    return _on_grid(scan, usable) or _as_list(scan, usable)


def _on_grid(scan: Scan, usable: IntArray) -> Layout | None:
    grid = scan.plane().grid
    x_m, y_m, z_m = scan.readings.positions_m[usable].T
    heights_m = np.array([plane.height_m for plane in scan.planes])
    level = np.searchsorted((heights_m[1:] + heights_m[:-1]) / 2, z_m)
    is_off_plane = np.abs(heights_m[level] - z_m) > _SAME_PLACE_M
    if is_off_plane.any() or not (_on_nodes(grid.x, x_m) and _on_nodes(grid.y, y_m)):
        return None
    states, state = np.unique(scan.readings.states[usable], return_inverse=True)
    shape = (len(states), len(heights_m), *grid.shape)
    places = np.ravel_multi_index((state, level, grid.y.nearest(y_m), grid.x.nearest(x_m)), shape)
    arrays = {}
    for name in np.unique(scan.readings.components[usable]).tolist():
        own = scan.readings.components[usable] == name
        if len(np.unique(places[own])) < own.sum():
            return None
        arrays[name or "value"] = usable[own], places[own]
    coordinates = {"state": Coordinate("state", states)} if any(states) else {}
    for name, values in zip(
        "zyx", (heights_m, grid.y.positions_m, grid.x.positions_m), strict=True
    ):
        # Rounded, so that selecting by a typed position such as 0.003 finds its node.
        coordinates[name] = Coordinate(name, np.round(values, 10), "m")
    return Layout({name: len(c.values) for name, c in coordinates.items()}, coordinates, arrays)


def _on_nodes(axis: Axis, positions_m: Values) -> bool:
    miss_m = np.abs(positions_m - axis.positions_m[axis.nearest(positions_m)])
    return bool((miss_m <= max(_ON_NODE * axis.step_m, _SAME_PLACE_M)).all())


def _as_list(scan: Scan, usable: IntArray) -> Layout:
    readings = scan.readings
    coordinates = {
        name: Coordinate("reading", values, "m")
        for name, values in zip("xyz", readings.positions_m[usable].T, strict=True)
    }
    for name, labels in (("component", readings.components), ("state", readings.states)):
        if (labels != "").any():
            coordinates[name] = Coordinate("reading", labels[usable])
    arrays = {"value": (usable, np.arange(len(usable)))}
    return Layout({"reading": len(usable)}, coordinates, arrays)


def reference_phases_deg(scan: Scan, layout: Layout) -> Values | None:
    """Return a stepped reference's phase, `[frequency, entry of the coordinate "state"]`."""
    if not scan.reference_factors or "state" not in layout.coordinates:
        return None
    unknown = np.full(len(scan.frequencies_hz), np.nan)
    states = layout.coordinates["state"].values.tolist()
    return np.angle([scan.reference_factors.get(state, unknown) for state in states], deg=True).T
