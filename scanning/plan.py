"""Which reading to take next.

A plan looks at what the scan file already holds and skips it, so a resumed scan needs no other
record of where it was.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.arrays import FloatArray, IntArray
from ..analysis.grid import Grid
from ..analysis.progress import Progress
from ..analysis.scan import Flag, Method, Scan
from ..instruments.roles import Position
from .setup import Setup


class Site(NamedTuple):
    """One component at one node (a flat index) of one plane."""

    component: str
    plane: int
    node: int


class Step(NamedTuple):
    site: Site
    position: Position
    state: str


def serpentine(grid: Grid) -> IntArray:
    """Return every node's flat index, row by row, every other row backwards."""
    nodes = np.arange(grid.size).reshape(grid.shape)
    nodes[1::2] = nodes[1::2, ::-1].copy()
    return nodes.ravel()


class Plan:
    """Every node of every plane in a serpentine, with each state that the method needs there.

    `snapshot` returns the scan so far. Tell the plan of each reading through `record`.
    """

    def __init__(self, setup: Setup, states: Sequence[str], snapshot: Callable[[], Scan]) -> None:
        self._setup = setup
        self._planes = setup.planes
        self._states = tuple(states) or ("",)
        self._snapshot = snapshot
        #: For each site, the index of the reading taken in each state.
        self._taken: dict[Site, dict[str, int]] = defaultdict(dict)
        self.done = 0

    @property
    def total(self) -> int:
        """How many readings there will be; at most, if the plan may end early."""
        sites = len(self._setup.signal.components) * sum(plane.grid.size for plane in self._planes)
        return sites * len(self._states_at(Site("", 0, 0)))

    def path_m(self) -> FloatArray:
        """Return every position `[n, (x, y, z)]` that one component may visit, in order."""
        return np.concatenate(
            [self._positions_m(plane, self._order(plane)) for plane in range(len(self._planes))]
        )

    def recall(self) -> None:
        """Take note of the readings that are stored already."""
        readings = self._snapshot().readings
        x_m, y_m, z_m = readings.positions_m.T
        planes = np.abs(z_m[:, None] - [plane.height_m for plane in self._planes]).argmin(axis=1)
        nodes = np.array(
            [
                plane.grid.y.nearest(y_m) * plane.grid.x.count + plane.grid.x.nearest(x_m)
                for plane in self._planes
            ]
        )
        for index in np.flatnonzero((readings.flags & Flag.MONITOR) == 0).tolist():
            plane = int(planes[index])
            site = Site(str(readings.components[index]), plane, int(nodes[plane, index]))
            self.record(site, str(readings.states[index]), index)

    def record(self, site: Site, state: str, index: int) -> None:
        self._taken[site][state] = index
        self.done += 1

    def steps(self, progress: Progress) -> Iterator[Step]:
        return self._missing(self._sites())

    def _order(self, plane: int) -> IntArray:
        return serpentine(self._planes[plane].grid)

    def _sites(self) -> Iterator[Site]:
        components = self._setup.signal.components
        # A field meter reads all its axes at once; a probe is turned as seldom as possible.
        passes = [components] if self._setup.bench.has_field_meter else [(c,) for c in components]
        for number, together in enumerate(passes):
            # Every other pass starts where the last one ended.
            direction = -1 if number % 2 else 1
            for plane in range(len(self._planes))[::direction]:
                for node in self._order(plane)[::direction].tolist():
                    yield from (Site(component, plane, node) for component in together)

    def _states_at(self, site: Site) -> Sequence[str]:
        if self._setup.method.kind is not Method.STEPPED:
            # Going back through the list at every other point saves a switching.
            return self._states[:: -1 if site.node % 2 else 1]
        row, column = divmod(site.node, self._planes[site.plane].grid.x.count)
        return (self._states[(row + column) % len(self._states)],)

    def _missing(self, sites: Iterable[Site]) -> Iterator[Step]:
        for site in sites:
            for state in self._states_at(site):
                if state not in self._taken.get(site, ()):
                    yield self._step(site, state)

    def _step(self, site: Site, state: str) -> Step:
        plane = self._planes[site.plane]
        x, y = plane.grid.x, plane.grid.y
        row, column = divmod(site.node, x.count)
        x_m, y_m = x.start_m + column * x.step_m, y.start_m + row * y.step_m
        return Step(site, Position(round(x_m, 9), round(y_m, 9), plane.height_m), state)

    def _positions_m(self, plane: int, nodes: IntArray) -> FloatArray:
        x_m, y_m = (axis.ravel()[nodes] for axis in self._planes[plane].grid.mesh())
        return np.column_stack([x_m, y_m, np.full(len(nodes), self._planes[plane].height_m)])
