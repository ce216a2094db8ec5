"""The one worker that talks to the instruments: for scans, moves and surveys alike."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from PySide6.QtCore import QObject, Signal

from ..analysis.errors import EmiscopeError
from ..analysis.progress import Progress
from ..analysis.scan import Scan
from ..instruments.traffic import TrafficLog
from ..scanning.bench import Bench
from ..scanning.bench_setup import BenchSetup
from ..scanning.run_control import ReadingStored, Remark, StateChanged
from .tasks import TaskRunner

if TYPE_CHECKING:
    from ..scanning.acquisition import Acquisition, ScanJob

T = TypeVar("T")


class BenchWorker(QObject):
    """Keeps the stage connected between jobs, and runs one job at a time in a thread."""

    #: Carries a `StateChanged`.
    state_changed = Signal(object)
    remarked = Signal(str)
    #: A request to the operator outside a scan; reply with `answer`.
    asked = Signal(str)
    #: Carries the probe's `Position`, or None if that is unknown, after each job.
    located = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.runner = TaskRunner(self)
        self.traffic = TrafficLog()
        #: Polled rather than signalled, since readings come faster than the screen.
        self.count = ReadingStored(0, 0)
        self._bench: Bench | None = None
        self._acquisition: Acquisition | None = None
        self._answered = threading.Event()
        self._only_watches = False

    @property
    def is_watching(self) -> bool:
        """Say whether the running job only watches, and so gives way to any other."""
        return self.runner.busy and self._only_watches

    @property
    def is_free(self) -> bool:
        return self.is_watching or not self.runner.busy

    def submit(
        self,
        setup: BenchSetup,
        job: Callable[[Bench, Progress], T],
        on_done: Callable[[T], object],
        *,
        only_watches: bool = False,
    ) -> None:
        """Run `job` on the bench, after cancelling whatever runs now."""
        self._only_watches = only_watches

        def work(progress: Progress) -> T:
            bench = self._bench_for(setup)
            try:
                return job(bench, progress)
            finally:
                bench.rest()
                self.located.emit(bench.known_position)

        self.runner.submit(work, on_done)

    def scan(self, job: "ScanJob", on_done: Callable[[EmiscopeError | None], object]) -> None:
        """Run a scan. `on_done` gets the error that ended it, if one did."""

        def work(bench: Bench, progress: Progress) -> EmiscopeError | None:
            from ..scanning.acquisition import Acquisition

            self._acquisition = Acquisition(job, bench, self._listen, progress)
            try:
                self._acquisition.run()
            except EmiscopeError as error:
                return error
            return None

        self._acquisition, self.count = None, ReadingStored(0, 0)
        self.submit(job.setup.bench, work, on_done)

    def snapshot(self) -> Scan | None:
        return self._acquisition and self._acquisition.snapshot()

    def pause(self) -> None:
        if self._acquisition:
            self._acquisition.control.pause()

    def resume(self) -> None:
        if self._acquisition:
            self._acquisition.control.resume()

    def answer(self) -> None:
        self._answered.set()
        if self._acquisition:
            self._acquisition.control.answer()

    def stop(self) -> None:
        """Stop whatever runs. A moving stage is stopped first."""
        self.runner.cancel()
        if self._acquisition:
            self._acquisition.control.stop()

    def disconnect_bench(self) -> None:
        self._only_watches = False
        self.runner.submit(lambda _: self._close_bench(), lambda _: None)

    def _bench_for(self, setup: BenchSetup) -> Bench:
        if self._bench is None or not self._bench.adopt(setup):
            self._close_bench()
            self._bench = Bench(setup, self.traffic)
            self._bench.operator, self._bench.report = self._ask, self.remarked.emit
        return self._bench

    def _close_bench(self) -> None:
        bench, self._bench = self._bench, None
        if bench is not None:
            bench.close()

    def _ask(self, request: str, progress: Progress) -> None:
        self._answered.clear()
        self.asked.emit(request)
        while not self._answered.wait(0.05):
            progress.check()

    def _listen(self, event: StateChanged | ReadingStored | Remark) -> None:
        if isinstance(event, ReadingStored):
            self.count = event
        elif isinstance(event, Remark):
            self.remarked.emit(event.message)
        else:
            self.state_changed.emit(event)
