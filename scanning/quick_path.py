"""The quick scan's path: the whole area thinly at first, and then ever more densely."""

from functools import lru_cache

import numpy as np

from ..analysis.arrays import ComplexArray, IntArray
from ..analysis.grid import Grid
from ..analysis.imaging.quick_stop import round_ends

# Longer rounds are so dense that sweeping in bands is nearly as short as any tour.
_MOST_POINTS_TO_SHORTEN = 400
_MOST_SHORTENING_SWEEPS = 8


def quick_rounds(grid: Grid) -> list[IntArray]:
    """Return each round's flat node indices (row × columns + column), in the order to visit.

    Together the rounds hold every node once. Each takes one node at random from each of many
    equal patches: that leaves no wide gap, yet has no period that would alias. The path is the
    same for the same grid, on any machine, and each round starts near the last one's end.
    """
    return list(_rounds(grid.shape, (grid.y.step_m, grid.x.step_m)))


@lru_cache(maxsize=4)
def _rounds(shape: tuple[int, int], steps_m: tuple[float, float]) -> tuple[IntArray, ...]:
    rows, columns = np.divmod(np.arange(shape[0] * shape[1]), shape[1])
    places = columns * steps_m[1] + 1j * rows * steps_m[0]
    unvisited = np.argsort(_hilbert_index(rows, columns))
    rounds: list[IntArray] = []
    # Unlike those of `Generator`, a bit generator's raw values never change between versions.
    bits = np.random.PCG64(0)
    for count in np.diff([0, *round_ends(len(places))]):
        borders = np.arange(count + 1) * len(unvisited) // count
        chosen = borders[:-1] + (bits.random_raw(count) >> 32).astype(np.int64) % np.diff(borders)
        nodes, unvisited = unvisited[chosen], np.delete(unvisited, chosen)
        here = complex(places[rounds[-1]][-1]) if rounds else 0j
        rounds.append(nodes[_tour(places[nodes], here)])
        rounds[-1].setflags(write=False)
    return tuple(rounds)


def _hilbert_index(rows: IntArray, columns: IntArray) -> IntArray:
    """Return each node's place along a Hilbert curve, any stretch of which is a compact patch."""
    x, y = columns.astype(np.int64), rows.astype(np.int64)
    index = np.zeros_like(x)
    for bit in reversed(range(int(max(x.max(), y.max())).bit_length())):
        right, upper = (x >> bit) & 1, (y >> bit) & 1
        index += ((3 * right) ^ upper) << (2 * bit)
        flip = np.where(right > upper, -1, 0)
        x, y = np.where(upper, x, y ^ flip), np.where(upper, y, x ^ flip)
    return index


def _tour(places: ComplexArray, here: complex) -> IntArray:
    """Order points, given as x + jy, for short travel from `here`."""
    x_m, y_m = places.real - places.real.min(), places.imag - places.imag.min()
    # Bands √3 times as wide as the points' spacing make the shortest sweep.
    width_m = np.sqrt(3 * x_m.max() * y_m.max() / len(places)) or 1.0
    band = (y_m // width_m).astype(int)
    sweeps = [np.lexsort((y_m, x_m * side * (-1) ** band, band)) for side in (1, -1)]
    order = min(*sweeps, *(s[::-1] for s in sweeps), key=lambda s: abs(places[s[0]] - here))
    return _shortened(places, order, here) if len(places) <= _MOST_POINTS_TO_SHORTEN else order


def _shortened(places: ComplexArray, order: IntArray, here: complex) -> IntArray:
    """Reverse stretches of an open path while that shortens it (2-opt)."""
    # Whole micrometres keep the choices clear of rounding differences between machines.
    points = np.r_[here, places]
    apart = np.zeros((len(points) + 1,) * 2, np.int64)
    apart[:-1, :-1] = np.rint(1e6 * np.abs(points[:, None] - points))
    path = np.r_[0, order + 1, len(points)]
    for _ in range(_MOST_SHORTENING_SWEEPS):
        unchanged = path.copy()
        for first in range(1, len(path) - 2):
            lasts, nexts = path[first:-1], path[first + 1 :]
            added = apart[path[first - 1], lasts] + apart[path[first], nexts] - apart[lasts, nexts]
            stretch = slice(first, first + int(added.argmin()) + 1)
            path[stretch] = path[stretch][::-1]
        if np.array_equal(path, unchanged):
            break
    return path[1:-1] - 1
