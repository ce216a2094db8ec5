"""What a benchmark yields, and how it is timed and printed."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """One measured value beside its target. `what` says how it was measured."""

    what: str
    value: float
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None

    @property
    def holds(self) -> bool:
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )

    def as_row(self) -> str:
        limits = (("≥", self.at_least), ("≤", self.at_most))
        target = ", ".join(f"{sign} {limit:g}" for sign, limit in limits if limit is not None)
        verdict = "" if self.holds else " (**short**)"
        digits = ".0f" if abs(self.value) >= 100 else ".3g"
        return f"| {self.what} | {self.value:{digits}} {self.unit}{verdict} | {target} |"


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """Return the shortest of several timings: the others hold the machine's noise."""
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        timings.append(time.perf_counter() - start)
    return min(timings)


def print_figures(figures: Iterable[Figure]) -> None:
    for figure in figures:
        print(figure.as_row(), flush=True)
