"""A scan's readings as maps and spectra, in the units that they are shown in."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .arrays import FloatArray
from .corrections import apply_chain, correct_spectrum
from .field import Field
from .grid import Grid
from .progress import Progress
from .recovery import solve_options
from .scan import Method, Readings, Scan
from .selection import Selection, corrected_levels, raw_levels
from .spectrum import compare_background, point_spectrum
from .traces import ArrayTraces
from .units import Unit, component_unit, to_level_db

TOTAL, TANGENTIAL = "Total", "Tangential"

#: How a map is coloured: down from its peak, over all its values, round the circle, or about zero.
Scale = Literal["level", "whole", "phase", "difference"]


@dataclass(frozen=True, eq=False)
class Map:
    """Real `[y, x]` values for each component, and for `TOTAL` where that means something."""

    grid: Grid
    values: Mapping[str, FloatArray]
    unit: Unit | str
    scale: Scale
    #: For each component, the (x, y) of points that were measured but whose phase is unresolved.
    unresolved_m: Mapping[str, FloatArray] | None = None

    def unit_name(self, component: str) -> str:
        if isinstance(self.unit, str):
            return self.unit
        return component_unit(self.unit, component).level_name


@dataclass(frozen=True, eq=False)
class Spectra:
    """Levels over a scan's frequencies, by the name of each curve."""

    frequencies_hz: FloatArray
    levels_db: Mapping[str, FloatArray]
    unit_name: str


def measured_maps(scan: Scan, selection: Selection, progress: Progress) -> dict[str, Map]:
    """Return the maps that come straight from the readings, by name, the main one first."""
    if scan.method is Method.PHASE_RESOLVED and scan.network and selection.band is None:
        return _resolved_maps(scan, selection, progress)
    raw = raw_levels(scan, selection, progress)
    if scan.method in (Method.HOLOGRAPHY, Method.STEPPED):
        levels = {name: to_level_db(values) for name, values in raw.components.items()}
        return {"Hologram": Map(raw.grid, levels, raw.unit, "whole")}
    maps = field_maps(corrected_levels(scan, selection, raw, progress))
    if selection.background is not None:
        ratio = compare_background(raw, selection.background, selection.band, progress)
        maps["Above background"] = Map(
            ratio.grid, {"": to_level_db(ratio.total())}, "dB", "difference"
        )
    return maps


def field_maps(field: Field) -> dict[str, Map]:
    maps = {"Magnitude": level_map(field)}
    if field.has_phase:
        phases = {name: np.degrees(np.angle(values)) for name, values in field.components.items()}
        maps["Phase"] = Map(field.grid, phases, "degrees", "phase")
    return maps


def level_map(field: Field) -> Map:
    levels = {name: to_level_db(values) for name, values in field.components.items()}
    if not levels:
        return Map(field.grid, levels, field.unit, "level")
    along = field.tangential_names
    every = tuple(name for name in levels if name[:1] == along[0][:1])
    # An image's peak and power are those of the components along the plane, which come first.
    sums = {TOTAL: every} if every == along else {TANGENTIAL: along, TOTAL: every}
    if len(levels) > 1:
        levels = {name: to_level_db(field.total(parts)) for name, parts in sums.items()} | levels
    return Map(field.grid, levels, field.unit, "level")


def spectra(scan: Scan, selection: Selection, position_m: tuple[float, float] | None) -> Spectra:
    """Return the largest level anywhere, the levels at a point, and the background's."""
    is_mixed = scan.method in (Method.HOLOGRAPHY, Method.STEPPED, Method.PHASE_RESOLVED)
    curves = {"Highest reading": scan.traces.envelope()}
    if position_m is not None and scan.method is Method.PHASE_RESOLVED and scan.network:
        curves["Probe at the cursor"] = _resolved_spectrum(scan, position_m)
    elif position_m is not None:
        curves["At the cursor"] = point_spectrum(scan, *position_m, selection.plane_in(scan))
    if (background := selection.background) is not None:
        curves["Background"] = _background_curve(scan, background, position_m)
    unit = scan.unit
    # Readings that contain a reference are no field strength, whatever the probe.
    if scan.corrections and not is_mixed:
        curves, unit = _corrected_curves(scan, curves)
    levels_db = {name: to_level_db(curve) for name, curve in curves.items()}
    return Spectra(scan.frequencies_hz, levels_db, unit.level_name)


def colour_limits(values: FloatArray, scale: Scale, range_db: float) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    if scale == "phase":
        return -180.0, 180.0
    if not known.size:
        return 0.0, 1.0
    low, high = float(known.min()), float(known.max())
    if scale == "difference":
        reach = max(-low, high, 1.0)
        return -reach, reach
    if scale == "level":
        low = max(low, high - range_db)
    return min(low, high - 0.1), high


def highest_point(shown: Map, component: str) -> str:
    """Say how high a map reaches, and where."""
    values = shown.values[component]
    if not np.isfinite(values).any():
        return ""
    x_mm, y_mm = (1e3 * axis.flat[np.nanargmax(values)] for axis in shown.grid.mesh())
    return f"{np.nanmax(values):.1f} {shown.unit_name(component)} at {x_mm:.4g}, {y_mm:.4g} mm"


def nearest_peak(shown: Spectra, frequency_hz: float, reach_hz: float) -> int:
    """Return the index of the highest level within reach, or else of the nearest frequency."""
    away_hz = np.abs(shown.frequencies_hz - frequency_hz)
    near = np.flatnonzero(away_hz <= max(reach_hz, away_hz.min()))
    highest = np.nan_to_num(next(iter(shown.levels_db.values())), nan=-np.inf)
    return int(near[np.argmax(highest[near])])


def _background_curve(
    scan: Scan, background: Scan, position_m: tuple[float, float] | None
) -> FloatArray:
    own = point_spectrum(background, *position_m) if position_m else background.traces.envelope()
    curve = np.interp(scan.frequencies_hz, background.frequencies_hz, own, np.nan, np.nan)
    return curve * background.unit.factor_to(scan.unit)


def _corrected_curves(
    scan: Scan, curves: dict[str, FloatArray]
) -> tuple[dict[str, FloatArray], Unit]:
    assert scan.corrections is not None
    stack, component = np.array(list(curves.values())), scan.component_names[0]
    result = correct_spectrum(scan.frequencies_hz, stack, scan.unit, scan.corrections, component)
    return dict(zip(curves, result.values, strict=True)), result.unit


def _resolved_spectrum(scan: Scan, position_m: tuple[float, float]) -> FloatArray:
    """Return the probe's own level over frequency at the nearest point, components added."""
    from .combiner.field import resolve_tones

    away_m = np.hypot(*(scan.readings.positions_m[:, :2] - position_m).T)
    here = np.flatnonzero(away_m <= away_m.min() + 1e-6)
    readings = Readings(*(column[here] for column in vars(scan.readings).values()))
    traces = ArrayTraces(np.array([scan.traces.row(int(index)) for index in here]))
    parts = resolve_tones(replace(scan, readings=readings, traces=traces))
    return np.concatenate([np.linalg.norm(part.resolution.amplitude, axis=0) for part in parts])


def _resolved_maps(scan: Scan, selection: Selection, progress: Progress) -> dict[str, Map]:
    from .combiner.field import tone_maps

    where = selection.index_in(scan), selection.plane_in(scan)
    tone = tone_maps(scan, *where, options=solve_options(selection.recovery), progress=progress)
    grid = tone.field.grid
    unresolved_m = {name: np.stack(grid.mesh(), -1)[at] for name, at in tone.unresolved.items()}
    phase = field_maps(apply_chain(tone.field, scan.corrections))["Phase"]
    return {
        "Magnitude": level_map(apply_chain(tone.magnitude, scan.corrections)),
        "Phase": replace(phase, unresolved_m=unresolved_m),
        "Phase uncertainty": Map(grid, tone.uncertainty_deg, "degrees", "whole", unresolved_m),
    }
