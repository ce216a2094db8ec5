"""Bench time: the wall clock on a real bench, a simulated one on the virtual bench."""

import time

from ..analysis.progress import Progress


class Clock:
    """The wall clock. Drivers wait through it, so that the virtual bench can skip the wait."""

    def now_s(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float, progress: Progress) -> None:
        progress.sleep(seconds)
