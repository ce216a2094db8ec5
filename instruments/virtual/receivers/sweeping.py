"""A SCPI twin whose sweeps run on the bench clock while it goes on answering."""

import time
from abc import abstractmethod
from collections.abc import Callable, Sequence

from ..scpi import ScpiTwin
from ..signal import Signal


def steps_of(mantissas: Sequence[float], lowest: float, highest: float) -> list[float]:
    """Return a series such as 1, 3, 10, 30 between two limits."""
    values = (float(f"{mantissa}e{power}") for power in range(-1, 9) for mantissa in mantissas)
    return [value for value in values if lowest <= value <= highest]


def nearest_of(steps: Sequence[float]) -> Callable[[float], float]:
    return lambda value: min(steps, key=lambda step: max(step / value, value / step))


class SweepingTwin(ScpiTwin):
    """Until a sweep has ended, the instrument still holds the data of the one before."""

    range_hz: tuple[float, float]

    def __init__(self, identity: str, signal: Signal) -> None:
        super().__init__(identity, signal.clock)
        self.signal = signal
        #: When the running sweep ends, on the bench clock and on the wall clock.
        self._ends_s: tuple[float, float] | None = None
        self.on(":ABORt", lambda _: self.abort())

    @abstractmethod
    def capture(self) -> None:
        """Store the data of the sweep that has just ended."""

    def start(self, seconds: float) -> None:
        real_s = seconds / (self.clock.speed or 1.0)
        self._ends_s = self.clock.now_s() + seconds, time.monotonic() + real_s

    def abort(self) -> None:
        self._ends_s = None

    def finish(self) -> None:
        if self._ends_s is not None:
            remaining_s = self._ends_s[0] - self.clock.now_s()
            if self.clock.speed is None or time.monotonic() < self._ends_s[1]:
                self.spend(remaining_s)
            self._ends_s = None
            self.capture()

    def is_sweeping(self) -> bool:
        """A client may wait on the bench clock or, knowing nothing of it, on the wall clock."""
        if self._ends_s is not None:
            bench_s, real_s = self._ends_s
            if self.clock.now_s() >= bench_s - 1e-9 or time.monotonic() >= real_s:
                self.finish()
        return self._ends_s is not None
