"""What a reading costs in software, and how soon a stop is heard, with twins on loopback."""

import statistics
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np
from figures import Figure, print_figures

from emiscope.analysis.arrays import ComplexArray, FloatArray
from emiscope.analysis.errors import Cancelled
from emiscope.analysis.progress import Progress
from emiscope.instruments.link import Link
from emiscope.instruments.receivers.connect import connect_receiver
from emiscope.instruments.roles import Receiver, ReceiverSettings
from emiscope.instruments.virtual.clock import BenchClock
from emiscope.instruments.virtual.receivers.catalog import RECEIVER_TWINS
from emiscope.instruments.virtual.server import TwinServer

LINE_HZ = 25.78e9
READINGS = 2000


class OneLine:
    """A constant signal, so that only the driver and its twin are timed."""

    def __init__(self, speed: float | None) -> None:
        self.clock = BenchClock(speed)
        self.noise = np.random.default_rng(1)

    def lines(self) -> tuple[FloatArray, ComplexArray]:
        return np.array([LINE_HZ]), np.array([1e-3 + 0j])


class MessageLink(Link):
    """A socket that is read as GPIB, USB and VXI-11 are: one blocking read for a reply."""

    is_stream = False

    def clear(self) -> None:
        pass


@contextmanager
def analyzer(speed: float | None = None, link_type: type[Link] = Link) -> Iterator[Receiver]:
    signal = OneLine(speed)
    with TwinServer(RECEIVER_TWINS["N9030B"](signal)) as server:
        link = link_type(server.address, clock=signal.clock)
        with closing(connect_receiver(link, Progress())) as receiver:
            yield receiver


def cpu_ms_a_reading() -> float:
    progress = Progress()
    with analyzer() as receiver:
        receiver.configure(
            ReceiverSettings((LINE_HZ,), bandwidth_hz=30, sweep_time_s=0.25), progress
        )
        start = time.process_time()
        for _ in range(READINGS):
            receiver.read(progress)
        return 1e3 * (time.process_time() - start) / READINGS


def stop_delay_ms(receiver: Receiver, sweep_s: float, after_s: float) -> float:
    progress, asked_at = Progress(), []

    def stop() -> None:
        asked_at.append(time.perf_counter())
        progress.cancel()

    receiver.configure(ReceiverSettings((LINE_HZ,), sweep_time_s=sweep_s), progress)
    threading.Timer(after_s, stop).start()
    try:
        receiver.read(progress)
    except Cancelled:
        return 1e3 * (time.perf_counter() - asked_at[0])
    raise RuntimeError("The sweep ended before it was cancelled.")


def measure() -> Iterator[Figure]:
    what = f"CPU for a zero-span reading, X-series driver and twin together, mean of {READINGS}"
    yield Figure(what, cpu_ms_a_reading(), "ms", at_most=1)
    for link_type, name in ((Link, "socket"), (MessageLink, "socket read as a message-based link")):
        with analyzer(1.0, link_type) as receiver:
            delays = [
                stop_delay_ms(receiver, sweep_s, after_s)
                for sweep_s in (0.9, 60)
                for after_s in np.linspace(0.03, 0.07, 6)
            ]
        what = f"From a stop to the end of a 0.9 s or 60 s sweep's wait, {name}"
        yield Figure(f"{what}, median of 12", statistics.median(delays), "ms")
        yield Figure(f"{what}, worst of 12", max(delays), "ms", at_most=30)


if __name__ == "__main__":
    print_figures(measure())
