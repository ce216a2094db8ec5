"""A whole scan in one call, for scripts."""

from collections.abc import Callable
from pathlib import Path

from ..analysis.scan import Scan
from ..files.scan_file.reader import read_scan
from .acquisition import Acquisition, ScanJob
from .bench import Bench
from .run_control import ReadingStored, Remark, StateChanged
from .setup import Setup
from .states import State


def run_scan(
    setup: Setup,
    path: Path | str,
    *,
    resume: bool = False,
    position_confirmed: bool = False,
    ask: Callable[[str], object] = input,
    on_reading: Callable[[int, int], object] | None = None,
) -> Scan:
    """Scan into the file `path`, and return the result. A virtual bench runs flat out.

    `ask` gets each request to the operator, and returns once it has been carried out.
    `on_reading` gets the number of readings stored, and the number planned.
    """

    def listen(event: StateChanged | ReadingStored | Remark) -> None:
        if isinstance(event, ReadingStored) and on_reading:
            on_reading(event.done, event.total)
        elif isinstance(event, StateChanged) and event.state is State.WAITING:
            ask(event.message)
            acquisition.control.answer()

    job = ScanJob(flat_out(setup), Path(path), resume, position_confirmed=position_confirmed)
    with Bench(job.setup.bench) as bench:
        acquisition = Acquisition(job, bench, listen)
        acquisition.run()
    return read_scan(job.path)


def flat_out(setup: Setup) -> Setup:
    return setup.changed({"bench.virtual.pace": 0}) if setup.bench.virtual else setup
