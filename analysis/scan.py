"""The one data model behind every method: a list of readings, and how they were taken."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import BoolArray, ComplexArray, FloatArray, IntArray, TextArray, Values
from .corrections import CorrectionChain
from .errors import InputError
from .field import Field
from .grid import Grid, infer_grid
from .network import Network
from .photo import Photo
from .quantities import format_frequency, format_length
from .traces import Traces
from .units import Unit

# Readings closer in height than this lie on one plane, unless the scan is itself that small.
_PLANE_TOLERANCE_M = 2e-4


class Method(enum.StrEnum):
    """Which readings a scan takes."""

    MAGNITUDE = "magnitude"
    HOLOGRAPHY = "holography"
    STEPPED = "stepped"
    PHASE_RESOLVED = "phase-resolved"
    ESM = "esm"
    MULTI_PLANE = "multi-plane"


class Flag(enum.IntFlag):
    """Why a stored reading is kept out of maps and images."""

    OVERLOAD = 1
    NO_DATA = 2
    #: A return to the monitor point, to watch the device's drift.
    MONITOR = 4


@dataclass(frozen=True, eq=False)
class Readings:
    """Where, what and when, one entry for each reading in the order measured.

    `positions_m` is `[reading, (x, y, z)]`. A component is `Ex` ... `Bz`, or "" if unknown.
    A state is "" without a switched reference. `times_s` counts bench time from the start, and
    is NaN if unknown. `flags` holds `Flag` bits.
    """

    positions_m: FloatArray
    components: TextArray
    states: TextArray
    times_s: FloatArray
    flags: IntArray

    @classmethod
    def at(cls, positions_m: Any, components: Any, states: Any = "") -> "Readings":
        """Make untimed readings; one component or state stands for all of them."""
        positions_m = np.asarray(positions_m, dtype=float).reshape(-1, 3)
        count = len(positions_m)
        return cls(
            positions_m,
            np.broadcast_to(np.asarray(components, dtype=str), count),
            np.broadcast_to(np.asarray(states, dtype=str), count),
            np.full(count, np.nan),
            np.zeros(count, dtype=int),
        )

    def __len__(self) -> int:
        return len(self.positions_m)


@dataclass(frozen=True)
class Notes:
    """The user's own words about a scan."""

    title: str = ""
    device: str = ""
    operator: str = ""
    text: str = ""


@dataclass(frozen=True)
class Provenance:
    """Where a scan came from. Everything here is plain JSON data.

    `setup` is the set-up as its TOML file has it; `instruments` maps each role to its identity
    and the settings that it really used; `events` are lines such as faults and pauses.
    `virtual_sources_m` are the true sources' (x, y), strongest first, on the virtual bench.
    """

    origin: str = ""
    started: str = ""
    setup: Mapping[str, Any] = field(default_factory=dict)
    instruments: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    events: tuple[str, ...] = ()
    readings_planned: int | None = None
    #: "completed", "stopped" or "failed"; "" for an import, or a scan that was cut off.
    outcome: str = ""
    is_virtual: bool = False
    virtual_sources_m: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True, eq=False)
class Plane:
    """The grid of the readings at one height."""

    height_m: float
    grid: Grid


@dataclass(frozen=True, eq=False)
class Scan:
    """Raw readings with all that is needed to interpret them. Never altered.

    `frequencies_hz` rises; a single NaN stands for a frequency that the file did not state.
    `reference_factors` gives, for a stepped reference, each state's complex reference wave
    relative to the others, over `frequencies_hz`. `conjugate` says that the stored phases follow
    exp(-jωt) and are to be flipped on the way out.
    """

    name: str
    method: Method
    frequencies_hz: FloatArray
    readings: Readings
    traces: Traces
    unit: Unit
    planned_planes: tuple[Plane, ...] = ()
    reference_factors: Mapping[str, ComplexArray] = field(default_factory=dict)
    network: Network | None = None
    corrections: CorrectionChain | None = None
    conjugate: bool = False
    photo: Photo | None = None
    notes: Notes = Notes()
    provenance: Provenance = field(default_factory=Provenance)

    @cached_property
    def component_names(self) -> tuple[str, ...]:
        return tuple(str(name) for name in np.unique(self.readings.components))

    @cached_property
    def planes(self) -> tuple[Plane, ...]:
        """The planes that were planned, or else those that the readings lie on, nearest first."""
        if self.planned_planes or not len(self.readings):
            return self.planned_planes
        x_m, y_m, z_m = self.readings.positions_m.T
        heights = np.unique(z_m)
        width_m = max(np.ptp(x_m), np.ptp(y_m)) or np.inf
        lowest = heights[np.r_[True, np.diff(heights) > min(_PLANE_TOLERANCE_M, width_m / 200)]]
        plane_index = np.searchsorted(lowest, z_m, side="right") - 1
        members = (plane_index == index for index in range(len(lowest)))
        return tuple(
            Plane(float(np.median(z_m[on])), infer_grid(x_m[on], y_m[on])) for on in members
        )

    @property
    def latest_plane_index(self) -> int:
        """Which of the planes the last reading lies on."""
        height_m = self.readings.positions_m[-1, 2]
        return int(np.argmin([abs(plane.height_m - height_m) for plane in self.planes]))

    def plane(self, height_m: float | None = None) -> Plane:
        """Return the plane at `height_m`, by default the nearest to the device."""
        if not self.planes:
            raise InputError(f"{self.name} has no readings.")
        if height_m is None:
            return self.planes[0]
        nearest = min(self.planes, key=lambda plane: abs(plane.height_m - height_m))
        if abs(nearest.height_m - height_m) > _PLANE_TOLERANCE_M:
            heights = ", ".join(format_length(plane.height_m) for plane in self.planes)
            raise InputError(f"No plane at {format_length(height_m)}: the scan has {heights}.")
        return nearest

    def usable(self, plane: Plane | None = None, component: str | None = None) -> BoolArray:
        """Select the unflagged readings, of one plane and one component where given."""
        chosen = self.readings.flags == 0
        if plane is not None and len(self.planes) > 1:
            heights = np.array([other.height_m for other in self.planes])
            borders = (heights[1:] + heights[:-1]) / 2
            own = np.searchsorted(borders, plane.height_m)
            chosen &= np.searchsorted(borders, self.readings.positions_m[:, 2]) == own
        if component is not None:
            chosen &= self.readings.components == component
        return chosen

    def frequency_index(self, frequency_hz: float | None = None) -> int:
        """Return the index of the measured frequency at `frequency_hz`, or of the strongest."""
        frequencies = self.frequencies_hz
        if frequency_hz is None:
            if len(frequencies) == 1:
                return 0
            return int(np.argmax(np.nan_to_num(self.traces.envelope())))
        index = int(np.argmin(np.abs(frequencies - frequency_hz)))
        gaps = np.diff(frequencies[max(index - 1, 0) : index + 2])
        reach = max(1e-3 * frequency_hz, gaps.min() / 2 if len(frequencies) > 100 else 0)
        if not abs(frequencies[index] - frequency_hz) <= reach:
            raise InputError(
                f"{format_frequency(frequency_hz)} was not measured; the nearest frequency in "
                f"{self.name} is {format_frequency(frequencies[index])}."
            )
        return index

    def values(self, frequency_index: int) -> Values:
        """Return every reading's amplitude at one frequency, under exp(+jωt)."""
        column = self.traces.columns(frequency_index, frequency_index + 1)[:, 0]
        column = column.astype(complex if self.traces.is_complex else float)
        return column.conj() if self.conjugate else column

    def measured(self, frequency_index: int, plane: Plane | None = None) -> Field:
        """Return the readings as they stand, on their grid: the hologram, level or field map."""
        return self.on_grid(
            self.values(frequency_index), float(self.frequencies_hz[frequency_index]), plane
        )

    def on_grid(self, values: Values, frequency_hz: float, plane: Plane | None = None) -> Field:
        """Put one value for each reading on a plane's grid, leaving flagged readings out."""
        plane = plane or self.plane()
        x_m, y_m, _ = self.readings.positions_m.T
        components = {}
        for name in self.component_names:
            chosen = self.usable(plane, name)
            if chosen.any():
                components[name] = plane.grid.place(x_m[chosen], y_m[chosen], values[chosen])
        return Field(plane.grid, plane.height_m, frequency_hz, components, self.unit)
