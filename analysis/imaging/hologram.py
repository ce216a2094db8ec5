"""A scan's readings as holograms, and their reconstruction as published."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import BoolArray, ComplexArray, FloatArray, IntArray, Values
from ..errors import InputError
from ..field import Field, Finding
from ..grid import Grid
from ..scan import Scan
from .propagation import require_imageable

#: With fewer readings of a component than this, there is nothing to reconstruct.
LEAST_READINGS = 12
_COVERAGE_BLOCKS = 6


@dataclass(frozen=True, eq=False)
class RecoveredField(Field):
    """A field that was fitted to readings, and so looks smoother than it is known.

    `noise_share` is the white noise on every node that would leave the image as uncertain as
    it is, as a share of the field's mean power. `visited` marks, for each component, the part
    of the grid that the scan has reached; beyond it the field is a guess.
    """

    noise_share: float = 0.0
    visited: Mapping[str, BoolArray] | None = None


@dataclass(frozen=True, eq=False)
class Hologram:
    """One component's amplitudes |R·factor + field|, in the order measured.

    `nodes` are flat indices into `grid`; `factors` are all 1 for a fixed reference; `order`
    holds each reading's number in the whole scan.
    """

    grid: Grid
    frequency_hz: float
    nodes: IntArray
    amplitudes: FloatArray
    factors: ComplexArray
    order: IntArray

    def __len__(self) -> int:
        return len(self.nodes)

    def part(self, chosen: slice | BoolArray) -> "Hologram":
        """Return some of the readings."""
        return replace(
            self,
            nodes=self.nodes[chosen],
            amplitudes=self.amplitudes[chosen],
            factors=self.factors[chosen],
            order=self.order[chosen],
        )

    def extends(self, earlier: "Hologram") -> bool:
        """Say whether this is `earlier`, with or without more readings."""
        start = self.part(slice(len(earlier)))
        return (self.grid, self.frequency_hz) == (earlier.grid, earlier.frequency_hz) and all(
            np.array_equal(getattr(start, name), getattr(earlier, name))
            for name in ("nodes", "amplitudes", "factors", "order")
        )

    def levelled_factors(self, levels: Mapping[complex, float]) -> ComplexArray:
        """Return the factors, each multiplied by its entry in `levels` if it has one."""
        factors = self.factors.copy()
        for factor, level in levels.items():
            factors[self.factors == factor] *= level
        return factors

    @property
    def mask(self) -> BoolArray:
        return np.bincount(self.nodes, minlength=self.grid.size).reshape(self.grid.shape) > 0

    @property
    def twin_share(self) -> float:
        """How much of the twin the reference leaves: 1 if fixed, 0 if evenly stepped."""
        return float(abs(np.mean(self.factors**2)) / np.mean(np.abs(self.factors) ** 2))

    def on_grid(self, values: Values) -> ComplexArray:
        """Place one value for each reading, averaging repeats; zero where there is none."""
        size = self.grid.size
        total = np.bincount(self.nodes, np.real(values), size) + 1j * np.bincount(
            self.nodes, np.imag(values), size
        )
        counts = np.maximum(np.bincount(self.nodes, minlength=size), 1)
        return (total / counts).reshape(self.grid.shape)


def holograms_of(scan: Scan, frequency_index: int) -> dict[str, Hologram]:
    """Return the nearest plane's usable readings by component, in the order begun.

    A component that has only just begun is left out.
    """
    plane = scan.plane()
    frequency_hz = float(scan.frequencies_hz[frequency_index])
    require_imageable(plane.grid, frequency_hz)
    amplitudes = np.abs(scan.values(frequency_index))
    factors = _reference_factors(scan, frequency_index)
    x_m, y_m, _ = scan.readings.positions_m.T
    nodes = plane.grid.y.nearest(y_m) * plane.grid.x.count + plane.grid.x.nearest(x_m)
    holograms = {}
    for name in scan.component_names:
        order = np.flatnonzero(
            scan.usable(plane, name) & np.isfinite(amplitudes) & (amplitudes > 0)
        )
        if len(order) >= LEAST_READINGS:
            holograms[name] = Hologram(
                plane.grid, frequency_hz, nodes[order], amplitudes[order], factors[order], order
            )
    if not holograms:
        raise InputError(
            f"{scan.name} has too few usable readings to image: a hologram needs at least "
            f"{LEAST_READINGS}, spread over the area."
        )
    return dict(sorted(holograms.items(), key=lambda item: item[1].order[0]))


def _reference_factors(scan: Scan, frequency_index: int) -> ComplexArray:
    states, state_index = np.unique(scan.readings.states, return_inverse=True)
    used = set(scan.readings.states[scan.usable()].tolist())
    if not scan.reference_factors and len(used) <= 1:
        return np.ones(len(state_index), complex)
    if unknown := sorted(used - set(scan.reference_factors)):
        raise InputError(
            f"The reference's phase is not known in state '{unknown[0]}'. Give each state's "
            "phase (a reference_phase_deg column), or the combining network."
        )
    known = scan.reference_factors
    table = np.array([known[s][frequency_index] if s in used else 1 for s in states], complex)
    if not (np.abs(table) > 0).all():
        raise InputError(
            "A reference state has no level at this frequency. Check its S-parameters."
        )
    return table[state_index]


def published_field(hologram: Hologram) -> tuple[ComplexArray, float]:
    """Return the field plus its twin, (H / |R|² - 1) R, and the reference's amplitude |R|.

    H is the measured power, and its mean stands for |R|². Unmeasured points are zero, and the
    others are weighted up to make good the gaps between them.
    """
    power = hologram.amplitudes**2
    weights = np.abs(hologram.factors) ** 2
    reference = float(np.sqrt(power.mean() / weights.mean()))
    values = (power / (reference**2 * weights) - 1) * reference * hologram.factors
    return hologram.on_grid(values) / sampling_density(hologram.mask), reference


def measured_extent(mask: BoolArray) -> tuple[int, int]:
    """Return the rows and columns of the smallest rectangle round the measured nodes."""
    rows, columns = (int(np.ptp(np.flatnonzero(mask.any(axis=axis)))) + 1 for axis in (1, 0))
    return rows, columns


def visited_part(mask: BoolArray) -> BoolArray:
    """Mark the smallest rectangle round the measured nodes."""
    rows, columns = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
    visited = np.zeros_like(mask)
    visited[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] = True
    return visited


def sampling_density(mask: BoolArray) -> float:
    """Return the share of nodes measured within the part of the grid that has been visited."""
    return float(mask.sum() / np.prod(measured_extent(mask)))


def coverage_finding(masks: Mapping[str, BoolArray]) -> Finding | None:
    """Return a finding if a component leaves a whole part of the area unmeasured."""
    for name, mask in masks.items():
        # Blocks are made large enough for a thin scan to have several readings in each.
        count = int(np.clip(np.sqrt(mask.sum() / 6), 2, _COVERAGE_BLOCKS))
        blocks = [
            block.any()
            for band in np.array_split(mask, min(count, mask.shape[0]))
            for block in np.array_split(band, min(count, mask.shape[1]), axis=1)
        ]
        if np.mean(blocks) < 0.9:
            return Finding(
                "incomplete",
                f"Only about {np.mean(blocks):.0%} of the area has readings of "
                f"{name or 'the field'}, so the image is blurred and its levels are estimates. "
                "Finish the scan.",
            )
    return None
