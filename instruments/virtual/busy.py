"""A twin that answers line by line, and is deaf while it spends bench time."""

import time
from collections.abc import Callable

from .clock import BenchClock
from .server import Twin, Wire

# A paced wait spends this much real time at once, so that little is owed if it is cut short.
_SLICE_S = 0.05


class BusyTwin(Twin):
    def __init__(self, clock: BenchClock) -> None:
        self.clock = clock
        self._wire: Wire | None = None
        self._input = b""

    def spend(self, seconds: float) -> None:
        """Be busy for `seconds` of bench time. Commands wait, but a closed wire is noticed."""
        while seconds > 0:
            speed = self.clock.speed
            part = seconds if speed is None else min(seconds, _SLICE_S * speed)
            seconds -= part
            deadline = time.monotonic() + self.clock.spend(part)
            while (wait_s := deadline - time.monotonic()) > 0:
                if self._wire is None:
                    time.sleep(wait_s)
                else:
                    self._input += self._wire.read(wait_s)

    def serve_lines(self, wire: Wire, ending: bytes, respond: Callable[[str], bytes]) -> None:
        self._wire, self._input = wire, b""
        try:
            while True:
                while ending not in self._input:
                    self._input += wire.read()
                line, _, self._input = self._input.partition(ending)
                if reply := respond(line.decode("latin-1")):
                    wire.write(reply)
        finally:
            self._wire = None
