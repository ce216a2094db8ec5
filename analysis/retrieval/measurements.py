"""A scan's readings at one frequency, checked and split into those to fit and those to test."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .. import corrections
from ..arrays import BoolArray, FloatArray, IntArray, Values
from ..errors import InputError
from ..field import Field
from ..grid import Axis
from ..quantities import format_length, wavenumber
from ..scan import Method, Plane, Scan
from ..units import Unit
from .settings import RetrievalSettings

_FEWEST_POINTS_A_SIDE = 3


@dataclass(frozen=True, eq=False)
class MeasuredPlane:
    """One plane's corrected readings, and which of its nodes `[y, x]` are held out of the fit."""

    field: Field
    held: BoolArray

    @property
    def plane(self) -> Plane:
        return Plane(self.field.height_m, self.field.grid)

    def fitted_magnitudes(self, name: str) -> FloatArray:
        """Return one component's magnitudes, NaN where they are missing or held out."""
        return np.where(self.held, np.nan, np.abs(self.field.components.get(name, np.nan)))


@dataclass(frozen=True, eq=False)
class Points:
    """The readings to fit, where they were really taken. `names` indexes the component names."""

    positions_m: FloatArray
    names: IntArray
    planes: IntArray
    values: Values


@dataclass(frozen=True, eq=False)
class Measurements:
    """All that a retrieval works from. `planes` has the nearest first.

    Values are corrected: they are the readings in `raw_unit` times the chain's `gain`.
    """

    planes: tuple[MeasuredPlane, ...]
    points: Points
    names: tuple[str, ...]
    gain: complex
    raw_unit: Unit

    @property
    def nearest(self) -> Field:
        return self.planes[0].field

    @property
    def fitted_planes(self) -> tuple[MeasuredPlane, ...]:
        return tuple(plane for plane in self.planes if not plane.held.all())

    @property
    def has_phase(self) -> bool:
        return bool(np.iscomplexobj(self.points.values))

    @property
    def wavenumber(self) -> float:
        return wavenumber(self.nearest.frequency_hz)

    @property
    def letter(self) -> str:
        """`E`, `H` or `B`; empty if the component was not stated."""
        return self.names[0][:1]

    @property
    def has_directions(self) -> bool:
        return all(len(name) == 2 and name[1] in "xyz" for name in self.names)


def gather(scan: Scan, frequency_index: int, settings: RetrievalSettings) -> Measurements:
    """Take a scan's readings at one frequency, or say why no retrieval can use them."""
    frequency_hz = float(scan.frequencies_hz[frequency_index])
    _check_scan(scan, frequency_hz)
    values = scan.values(frequency_index)
    fields = _plane_fields(scan, values, frequency_hz)
    names = tuple(sorted({name for field in fields for name in field.components}))
    _check_components(names)
    _check_planes(scan, fields)
    gain, corrected = _correction(scan, fields[0])
    factor = gain if scan.traces.is_complex else abs(gain)
    planes = tuple(
        MeasuredPlane(_scaled(field, factor, corrected), held)
        for field, held in zip(fields, _held_nodes(scan, fields, settings), strict=True)
    )
    points = _fitted_points(scan, values * factor, planes, names)
    return Measurements(planes, points, names, factor, scan.unit)


def _check_scan(scan: Scan, frequency_hz: float) -> None:
    if scan.method in (Method.HOLOGRAPHY, Method.STEPPED, Method.PHASE_RESOLVED):
        raise InputError(
            f"{scan.name} was taken with a reference signal added to the probe's, so its levels "
            "are not the field's. Image it, or resolve its phase, instead."
        )
    if not frequency_hz > 0:
        raise InputError(f"{scan.name} states no frequency. Supply it, as in --frequency 50Hz.")


def _plane_fields(scan: Scan, values: Values, frequency_hz: float) -> list[Field]:
    """Return the planes that hold readings, each with the components that it has."""
    known = np.isfinite(values) & scan.usable()
    if not known.any():
        raise InputError(f"{scan.name} has no usable readings at this frequency.")
    if not values[known].any():
        raise InputError(f"Every reading of {scan.name} is zero. Check the probe and the source.")
    fields = []
    for plane in scan.planes:
        on_plane = scan.usable(plane)
        if (known & on_plane).any():
            field = scan.on_grid(values, frequency_hz, plane)
            present = {n: v for n, v in field.components.items() if np.isfinite(v).any()}
            fields.append(replace(field, components=present))
        elif on_plane.any() and len(scan.frequencies_hz) > 1:
            raise InputError(
                f"The plane at {format_length(plane.height_m)} was measured at another frequency "
                "than the rest. All planes must share one frequency."
            )
    return fields


def _check_components(names: tuple[str, ...]) -> None:
    if len({name[:1] for name in names}) > 1:
        listed = ", ".join(name or "an unnamed component" for name in names)
        raise InputError(
            f"The scan mixes {listed}, which have different units. "
            "Retrieve the components of E, H or B on their own."
        )


def _check_planes(scan: Scan, fields: list[Field]) -> None:
    if len(fields) < 2 and not scan.traces.is_complex:
        raise InputError(
            f"{scan.name} has magnitudes on one plane only, at "
            f"{format_length(fields[0].height_m)}. The phase needs two heights or more; three "
            "are best."
        )
    if min(fields[0].grid.shape) < _FEWEST_POINTS_A_SIDE:
        raise InputError(
            f"The nearest plane, at {format_length(fields[0].height_m)}, is only a line or a "
            f"point. Scan an area at least {_FEWEST_POINTS_A_SIDE} points wide."
        )
    for field in fields:
        if not any(np.nan_to_num(values).any() for values in field.components.values()):
            raise InputError(
                f"Every reading on the plane at {format_length(field.height_m)} is zero. "
                "Measure that plane again, or leave it out."
            )
    first = fields[0]
    for field in fields[1:]:
        if not (_overlap(first.grid.x, field.grid.x) and _overlap(first.grid.y, field.grid.y)):
            raise InputError(
                f"The planes at {format_length(first.height_m)} and "
                f"{format_length(field.height_m)} do not overlap. Check that they share one "
                "origin and one unit of length."
            )
    if not scan.traces.is_complex:
        _check_levels(fields)


def _check_levels(fields: list[Field]) -> None:
    """Catch planes in different units, which differ by factors of a thousand or more."""
    for near, far in pairwise(fields):
        near_peak, far_peak = (np.nanmax(f.total(tuple(f.components))) for f in (near, far))
        if far_peak > 30 * near_peak:
            raise InputError(
                f"The plane at {format_length(far.height_m)} is {far_peak / near_peak:.0f} times "
                f"as strong as the nearer one at {format_length(near.height_m)}. Check that they "
                "are in the same unit, and that height rises away from the device."
            )


def _overlap(first: Axis, second: Axis) -> bool:
    return second.start_m < first.stop_m and first.start_m < second.stop_m


def _correction(scan: Scan, field: Field) -> tuple[complex, Field]:
    """Return the factor of the scan's correction chain, and a field that it was applied to."""
    if scan.corrections is None:
        return 1.0, field
    ones = replace(
        field, components={n: np.ones(field.grid.shape, complex) for n in field.components}
    )
    corrected = corrections.apply_chain(ones, scan.corrections)
    return complex(next(iter(corrected.components.values()))[0, 0]), corrected


def _scaled(field: Field, factor: complex, like: Field) -> Field:
    components = {name: values * factor for name, values in field.components.items()}
    return replace(
        field, components=components, unit=like.unit, steps=like.steps, findings=like.findings
    )


def _held_nodes(scan: Scan, fields: list[Field], settings: RetrievalSettings) -> list[BoolArray]:
    random = np.random.default_rng(settings.seed)
    held = [random.random(field.grid.shape) < settings.hold_out_share for field in fields]
    if len(fields) > 1:
        held[0][:] = False  # the nearest plane carries the unknowns, so it cannot be a test
    if settings.hold_out_height_m is None:
        return held
    height_m = scan.plane(settings.hold_out_height_m).height_m
    further = [field.height_m for field in fields[1:]]
    if height_m not in further:
        raise InputError("Hold out a measured plane beyond the nearest, which the fit needs.")
    if len(fields) < 3 and not scan.traces.is_complex:
        raise InputError(
            "Holding out a plane would leave only one. Hold out a share of the readings instead."
        )
    held[1 + further.index(height_m)][:] = True
    return held


def _fitted_points(
    scan: Scan, values: Values, planes: tuple[MeasuredPlane, ...], names: tuple[str, ...]
) -> Points:
    positions_m = scan.readings.positions_m
    plane_index = np.full(len(values), -1)
    for index, measured in enumerate(planes):
        grid = measured.field.grid
        held = measured.held[grid.y.nearest(positions_m[:, 1]), grid.x.nearest(positions_m[:, 0])]
        plane_index[scan.usable(measured.plane) & ~held] = index
    kept = (plane_index >= 0) & np.isfinite(values)
    name_index = np.searchsorted(names, scan.readings.components[kept])
    chosen = values[kept] if scan.traces.is_complex else np.abs(values[kept])
    return Points(positions_m[kept], name_index, plane_index[kept], chosen)
