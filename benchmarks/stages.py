"""What a move costs in software, and how soon a stop reaches the stage."""

import contextlib
import random
import threading
import time
from collections.abc import Iterator

from figures import Figure, print_figures

from emiscope.analysis.errors import Cancelled
from emiscope.analysis.progress import Progress
from emiscope.instruments.link import Link, TrafficListener
from emiscope.instruments.roles import Position, Stage
from emiscope.instruments.stages.connect import connect_stage
from emiscope.instruments.virtual.bench import VirtualBench, VirtualOptions

_MOVES = 2000
_STOPS = 20
_STOP_COMMANDS = (b"!", b"M410\n")


@contextlib.contextmanager
def _stage(options: VirtualOptions, listener: TrafficListener | None = None) -> Iterator[Stage]:
    with VirtualBench(options) as bench:
        link = Link(bench.addresses["stage"], clock=bench.clock, listener=listener)
        with contextlib.closing(connect_stage(link, Progress(), speed_m_per_s=0.05)) as stage:
            yield stage


def _move_ms(firmware: str) -> float:
    with _stage(VirtualOptions(stage=firmware)) as stage:
        start = time.process_time()
        for index in range(_MOVES):
            stage.move_to(Position(0.003 * (index % 71), 0, 0.18), Progress())
        return (time.process_time() - start) / _MOVES * 1e3


def _stop_ms(firmware: str, after_s: float) -> float:
    progress, moments = Progress(), []

    def cancel() -> None:
        moments.append(time.perf_counter())
        progress.cancel()

    def listen(_address: str, _direction: str, data: bytes) -> None:
        if data in _STOP_COMMANDS:
            moments.append(time.perf_counter())

    with _stage(VirtualOptions(stage=firmware, speed=1.0), listen) as stage:
        threading.Timer(after_s, cancel).start()
        with contextlib.suppress(Cancelled):
            stage.move_to(Position(0.4, 0, 0.2), progress)
    return (moments[1] - moments[0]) * 1e3


def measure() -> Iterator[Figure]:
    chance = random.Random(0)
    for name in ("GRBL", "Marlin"):
        yield Figure(
            f"{name}: processor time of one confirmed move, driver and virtual controller together",
            _move_ms(name.lower()),
            "ms",
            at_most=1,
        )
        yield Figure(
            f"{name}: from cancelling a paced move to sending the stop, worst of {_STOPS}",
            max(_stop_ms(name.lower(), chance.uniform(0.05, 0.3)) for _ in range(_STOPS)),
            "ms",
            at_most=100,
        )


if __name__ == "__main__":
    print_figures(measure())
