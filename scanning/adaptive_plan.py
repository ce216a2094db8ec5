"""A phase-resolved scan that measures only as many states as each point needs."""

from collections.abc import Iterator
from itertools import islice, zip_longest

import numpy as np

from ..analysis.arrays import Values
from ..analysis.combiner.model import Resolution
from ..analysis.combiner.planner import AdaptivePlanner
from ..analysis.errors import InputError
from ..analysis.progress import Progress
from .plan import Plan, Site, Step


class AdaptivePlan(Plan):
    def steps(self, progress: Progress) -> Iterator[Step]:
        scan, tolerance_deg = self._snapshot(), self._setup.method.phase_tolerance
        if scan.network is None or tolerance_deg is None:
            raise InputError("An adaptive scan needs a network and a phase tolerance.")
        planner = AdaptivePlanner(scan.network, scan.frequencies_hz, tolerance_deg)
        solved: dict[Site, Resolution] = {}
        for site, following in zip_longest(self._sites(), islice(self._sites(), 1, None)):
            if following in self._taken:
                continue
            neighbours = self._neighbours(site)
            solved = {
                other: solved.get(other) or planner.result(self._traces(other))
                for other in neighbours
            }
            while state := planner.next_state(self._traces(site), list(solved.values())):
                yield self._step(site, state)

    def _neighbours(self, site: Site) -> list[Site]:
        width = self._planes[site.plane].grid.x.count
        column = site.node % width
        offsets = [-width, width] + [-1] * (column > 0) + [1] * (column < width - 1)
        beside = (site._replace(node=site.node + offset) for offset in offsets)
        return [other for other in beside if other in self._taken]

    def _traces(self, site: Site) -> dict[str, Values]:
        scan = self._snapshot()
        return {
            state: scan.traces.row(index) * (np.nan if scan.readings.flags[index] else 1)
            for state, index in self._taken.get(site, {}).items()
        }
