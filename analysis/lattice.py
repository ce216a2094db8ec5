"""Finding the even spacing behind positions that have jitter and gaps."""

from dataclasses import dataclass

import numpy as np

from .arrays import FloatArray, IntArray

#: A position counts as on a node when it lies within this share of a step.
NODE_TOLERANCE = 0.25
#: The share of positions that may miss the nodes, such as a robot's parking place.
STRAY_SHARE = 0.01

_EXACT = 0.01
_MOST_NODES_PER_POSITION = 20
_MOST_NODES = 20_000
_MOST_TRIALS = 40
# A lattice is believed if positions at random would fit as well at most this often.
_CHANCE = 0.02


@dataclass(frozen=True)
class Lattice:
    """`count` nodes, of which `used` have a position. `miss` is the largest miss in steps."""

    start_m: float
    step_m: float
    count: int
    used: int
    miss: float


def find_lattices(positions_m: FloatArray) -> list[Lattice]:
    """Return the lattices that the positions fit, from coarse to fine; none if scattered."""
    distinct, weights = np.unique(positions_m, return_counts=True)
    if len(distinct) == 1:
        return [Lattice(float(distinct[0]), 0.0, 1, 1, 0.0)]
    even = _fit(distinct, weights, float(distinct[0]), float(np.diff(distinct).mean()))
    if even and even.miss < _EXACT and even.used == len(distinct):
        return [even]
    found: list[Lattice] = []
    for origin_m, step_m in _periods(distinct, weights):
        lattice = _fit(distinct, weights, origin_m, step_m)
        if lattice is None:
            continue
        # A harmonic has more nodes, but tells no more positions apart.
        if not found or lattice.used > found[-1].used:
            found.append(lattice)
        elif lattice.count < 1.5 * found[-1].count and lattice.miss < found[-1].miss:
            found[-1] = lattice
        if found[-1].miss < _EXACT:
            break
    return found


def _periods(distinct: FloatArray, weights: IntArray) -> list[tuple[float, float]]:
    """Return (origin, step) at each peak of |mean exp(-2πj x / step)|, longest step first.

    That mean is 1 for positions on a lattice, and 2/π with the most jitter that is allowed.
    """
    most_nodes = min(_MOST_NODES_PER_POSITION * len(distinct), _MOST_NODES)
    bins = 1 << int(8 * most_nodes).bit_length()
    bin_m = float(np.ptp(distinct)) / bins
    histogram = np.bincount(np.rint((distinct - distinct[0]) / bin_m).astype(int), weights)
    # Padding to four times the span finds each step to an eighth of a step over the whole span.
    spectrum = np.fft.rfft(histogram, 4 * bins)[: 4 * most_nodes] / weights.sum()
    size = np.abs(spectrum)
    is_peak = (size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]) & (size[1:-1] > 0.55)
    peaks = 1 + np.flatnonzero(is_peak)
    peaks = np.sort(peaks[np.argsort(-np.round(size[peaks], 1), kind="stable")[:_MOST_TRIALS]])
    peaks = np.union1d(peaks, 1 + np.flatnonzero(is_peak)[:3])
    steps_m = 4 * bins * bin_m / peaks
    origins_m = distinct[0] - np.angle(spectrum[peaks]) / (2 * np.pi) * steps_m
    return list(zip(origins_m.tolist(), steps_m.tolist(), strict=True))


def _fit(distinct: FloatArray, weights: IntArray, origin_m: float, step_m: float) -> Lattice | None:
    """Refine a lattice by least squares, and return it if it holds the positions."""
    for reach in (0.4, NODE_TOLERANCE):
        steps = (distinct - origin_m) / step_m
        index = np.rint(steps)
        near = np.abs(steps - index) <= reach
        if not near.any() or np.ptp(index[near]) == 0:
            return None
        index, positions, share = index[near], distinct[near], weights[near] / weights[near].sum()
        mean_index, mean_m = share @ index, share @ positions
        spread = index - mean_index
        step_m = float((share * spread) @ (positions - mean_m) / (share @ spread**2))
        origin_m = float(mean_m - step_m * mean_index)
    steps = (distinct - origin_m) / step_m
    index = np.rint(steps)
    misses = np.abs(steps - index)
    held = misses <= NODE_TOLERANCE
    if weights[~held].sum() > STRAY_SHARE * weights.sum():
        return None
    count, miss = int(index[-1] - index[0]) + 1, float(misses[held].max())
    if count > 2 or len(distinct) > 2:
        # Two positions go into the fit, and each coarser lattice was another try.
        chance = count * (2 * miss) ** max(np.count_nonzero(held) - 2, 1)
        if chance > _CHANCE * (10 if count <= len(distinct) else 1):
            return None
    used = 1 + int(np.count_nonzero(np.diff(index[held])))
    # Among many mostly empty nodes, any position is near one.
    if count > 2 * used and miss > NODE_TOLERANCE * used / count:
        return None
    return Lattice(origin_m + step_m * float(index[0]), step_m, count, used, miss)
