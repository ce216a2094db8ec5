"""From a phase-resolved scan's readings to the probe's wave at each point, and to a field."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, TextArray, Values
from ..errors import InputError
from ..field import Field, Finding
from ..network import Network
from ..progress import Progress
from ..scan import Plane, Scan
from ..units import DBM
from .findings import Tally, missing_reading_findings
from .model import Combiner, Resolution
from .solve import SolveOptions, solve

# Readings solved at a time, which bounds the memory that a large scan needs.
_CHUNK_READINGS = 2_000_000


@dataclass(frozen=True, eq=False)
class Points:
    """A scan's readings gathered by place and component, in the order first measured.

    The reading `readings[n]` is the state `states[state_of[n]]` at the point `point_of[n]`.
    """

    positions_m: FloatArray
    components: TextArray
    states: tuple[str, ...]
    readings: IntArray
    point_of: IntArray
    state_of: IntArray

    def gather(self, columns: Values) -> FloatArray:
        """Turn `[reading, tone]` into `[point, state, tone]`, averaging repeated readings."""
        shape = (len(self.positions_m), len(self.states), columns.shape[1])
        values = np.abs(columns[self.readings]).astype(float)
        cell = (self.point_of * shape[1] + self.state_of)[:, None] * shape[2] + np.arange(shape[2])
        known, size = np.isfinite(values), int(np.prod(shape))
        total = np.bincount(cell[known], values[known], size)
        with np.errstate(invalid="ignore"):
            return (total / np.bincount(cell[known], minlength=size)).reshape(shape)


@dataclass(frozen=True, eq=False)
class ResolvedTones:
    """The solution `[point, tone]` for some of a scan's tones, with the readings behind it."""

    points: Points
    frequencies_hz: FloatArray
    amplitudes: FloatArray
    resolution: Resolution


@dataclass(frozen=True, eq=False)
class ToneMaps:
    """One tone of a scan, finished or not. Each map is `[y, x]`, by component.

    `field` is complex, and NaN where the phase is unresolved; `magnitude` keeps the level there
    if that is known. `unresolved` marks points that were measured but have no phase.
    """

    field: Field
    magnitude: Field
    phase_deg: dict[str, FloatArray]
    uncertainty_deg: dict[str, FloatArray]
    unresolved: dict[str, BoolArray]


def resolve_field(
    scan: Scan,
    frequency_index: int,
    plane: Plane | None = None,
    *,
    options: SolveOptions | None = None,
    progress: Progress | None = None,
) -> Field:
    """Return the probe's complex wave at port 2 in √mW, NaN where it is unresolved.

    The scan's correction chain is not applied.
    """
    return tone_maps(scan, frequency_index, plane, options=options, progress=progress).field


def tone_maps(
    scan: Scan,
    frequency_index: int,
    plane: Plane | None = None,
    *,
    options: SolveOptions | None = None,
    progress: Progress | None = None,
) -> ToneMaps:
    """Return one tone's magnitude, phase and uncertainty on a plane, by default the nearest."""
    options, plane = options or SolveOptions(), plane or scan.plane()
    points = gather_points(scan, (plane,))
    tones = _resolve(scan, points, frequency_index, frequency_index + 1, options, progress)
    result, (x_m, y_m, _) = tones.resolution, points.positions_m.T

    def maps(values: Values) -> dict[str, Values]:
        own = {name: points.components == name for name in scan.component_names}
        return {
            name: plane.grid.place(x_m[on], y_m[on], values[on, 0])
            for name, on in own.items()
            if on.any()
        }

    lacking = maps(np.where(result.readings_used > 0, ~result.resolved, np.nan))
    unresolved = {name: share >= 0.5 for name, share in lacking.items()}
    # Scattered points are interpolated, which must not paint a phase over an unresolved one.
    waves = {name: np.where(unresolved[name], np.nan, w) for name, w in maps(result.wave).items()}
    step = (
        f"Phase resolved from {len(points.states)} states of the combining network by the "
        f"{options.solver} solver; values less certain than {options.unresolved_deg:g}° left out"
    )
    where = plane.grid, plane.height_m, float(tones.frequencies_hz[0])
    return ToneMaps(
        Field(*where, waves, DBM, (step,), findings_of(scan, tones, Tally().add(result))),
        Field(*where, maps(result.amplitude), DBM, (step,)),
        {name: np.degrees(np.angle(values)) for name, values in waves.items()},
        maps(result.phase_uncertainty_deg),
        unresolved,
    )


def resolve_tones(
    scan: Scan,
    frequency_index: int | None = None,
    options: SolveOptions | None = None,
    progress: Progress | None = None,
) -> Iterator[ResolvedTones]:
    """Solve every point of every plane, some tones at a time: all tones, or just one."""
    progress, points = progress or Progress(), gather_points(scan, scan.planes)
    first, last = 0, len(scan.frequencies_hz)
    if frequency_index is not None:
        first, last = frequency_index, frequency_index + 1
    width = max(1, _CHUNK_READINGS // max(len(points.positions_m) * len(points.states), 1))
    for start in range(first, last, width):
        progress.report((start - first) / (last - first), "Resolving the phase")
        yield _resolve(scan, points, start, min(start + width, last), options, progress)


def findings_of(scan: Scan, tones: ResolvedTones, tally: Tally) -> tuple[Finding, ...]:
    """Return the doubts about the values in `tally`, and name a reading that `tones` lacks."""
    points = tones.points
    missing = missing_reading_findings(
        tones.amplitudes, points.positions_m, points.states, tones.frequencies_hz
    )
    # The last point of a scan under way is always short of readings.
    planned = scan.provenance.readings_planned
    is_under_way = planned is not None and scan.provenance.outcome != "completed"
    is_adaptive = "phase_tolerance" in scan.provenance.setup.get("method", {})
    return (() if is_under_way or is_adaptive else missing) + tally.findings()


def gather_points(scan: Scan, planes: tuple[Plane, ...]) -> Points:
    """Group the unflagged readings on `planes` by place and component."""
    network, readings = _network_of(scan), scan.readings
    places = np.zeros(len(readings), dtype=np.int64)
    chosen = np.zeros(len(readings), dtype=bool)
    for number, plane in enumerate(planes):
        on = scan.usable(plane)
        x_m, y_m, _ = readings.positions_m[on].T
        if plane.grid.holds(x_m, y_m):
            place = plane.grid.y.nearest(y_m) * plane.grid.x.count + plane.grid.x.nearest(x_m)
        else:
            place = np.unique(np.round(x_m + 1j * y_m, 6), return_inverse=True)[1]
        places[on], chosen[on] = place * len(planes) + number, True
    used = np.flatnonzero(chosen)
    component = np.searchsorted(scan.component_names, readings.components[used])
    keys = places[used] * len(scan.component_names) + component
    _, first, point_of = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    names, state_of = np.unique(readings.states[used], return_inverse=True)
    if "" in names:
        raise InputError(
            f"{scan.name} has readings without a state. Resolving the phase needs each "
            "reading's state of the network, in a column named 'state'."
        )
    states = tuple(str(name) for name in names) or tuple(network.states)
    leading = used[first[order]]
    return Points(
        readings.positions_m[leading],
        readings.components[leading],
        states,
        used,
        np.argsort(order)[point_of],
        state_of,
    )


def _network_of(scan: Scan) -> Network:
    if scan.network is None:
        raise InputError(
            f"{scan.name} holds no combining network. Load the network file that it was "
            "measured with (--network on the command line)."
        )
    return scan.network


def _resolve(
    scan: Scan,
    points: Points,
    start: int,
    stop: int,
    options: SolveOptions | None,
    progress: Progress | None,
) -> ResolvedTones:
    if scan.unit.quantity != "voltage":
        raise InputError(
            f"The readings of {scan.name} are in {scan.unit.level_name}, but resolving the phase "
            "needs the analyzer's own levels, such as dBm. State their unit (--unit dBm)."
        )
    frequencies_hz = scan.frequencies_hz[start:stop]
    if np.isnan(frequencies_hz).any():
        raise InputError(f"{scan.name} states no frequency. Supply it (--frequency).")
    combiner = Combiner.of(_network_of(scan), frequencies_hz, points.states)
    amplitudes = points.gather(scan.traces.columns(start, stop)) * scan.unit.factor_to(DBM)
    resolution = solve(combiner, amplitudes, options, progress)
    return ResolvedTones(points, frequencies_hz, amplitudes, resolution)
