"""A scan that covers the area thinly, fills in, and stops when the image has settled."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..analysis.arrays import IntArray
from ..analysis.imaging.quick_stop import judge_round
from ..analysis.progress import Progress
from ..analysis.scan import Scan
from .plan import Plan, Site, Step
from .quick_path import quick_rounds
from .setup import Setup


class QuickPlan(Plan):
    """With `more`, each component gets at least that many times its present points again."""

    def __init__(
        self, setup: Setup, states: Sequence[str], snapshot: Callable[[], Scan], more: float = 0.0
    ) -> None:
        super().__init__(setup, states, snapshot)
        self._more = more
        self._rounds = quick_rounds(setup.area.grid)

    def steps(self, progress: Progress) -> Iterator[Step]:
        for component in self._setup.signal.components:
            present = sum(site.component == component for site in self._taken)
            covered = 0
            for nodes in self._rounds:
                sites = [Site(component, 0, node) for node in nodes.tolist()]
                # A round that was begun before an interruption had been judged necessary.
                is_due = not covered or covered < present * (1 + self._more)
                if not is_due and self._has_settled(component, progress):
                    break
                yield from self._missing(sites)
                covered += len(sites)

    def _has_settled(self, component: str, progress: Progress) -> bool:
        scan = self._snapshot()
        return all(
            judge_round(scan, index, component, progress).is_done
            for index in range(len(scan.frequencies_hz))
        )

    def _order(self, plane: int) -> IntArray:
        return np.concatenate(self._rounds)
