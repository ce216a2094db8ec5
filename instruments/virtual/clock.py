"""The bench clock: what the moves and sweeps would have taken on real hardware."""

import threading
import time

from ...analysis.progress import Progress
from ..clock import Clock

# Sleeping for less than this costs more in wake-up delay than it is worth.
_SHORTEST_SLEEP_S = 0.004


class BenchClock(Clock):
    """Counts simulated seconds. `speed` of them pass in one real second; None is flat out."""

    def __init__(self, speed: float | None = None) -> None:
        self.speed = speed
        self._lock = threading.Lock()
        self._elapsed_s = 0.0
        self._due = time.monotonic()

    def now_s(self) -> float:
        return self._elapsed_s

    def spend(self, seconds: float) -> float:
        """Add `seconds` of bench time, and return the real seconds to wait for them."""
        with self._lock:
            self._elapsed_s += seconds
            if self.speed is None:
                return 0.0
            now = time.monotonic()
            # A little credit is kept, so that the program's own time counts towards the pace.
            self._due = max(self._due, now - 2 * _SHORTEST_SLEEP_S) + seconds / self.speed
            wait = self._due - now
        return wait if wait >= _SHORTEST_SLEEP_S else 0.0

    def sleep(self, seconds: float, progress: Progress) -> None:
        progress.sleep(self.spend(seconds))
