"""Running analysis and file work off the GUI thread."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Signal

from ..analysis.errors import Cancelled, EmiscopeError
from ..analysis.progress import Progress, Update
from .threads import WorkerThread

T = TypeVar("T")

# Reports faster than the screen would only queue up.
_REPORT_INTERVAL_S = 0.03


class _TaskThread(WorkerThread):
    updated = Signal(object)

    def __init__(self, work: Callable[[Progress], Any]) -> None:
        super().__init__(Progress(self._report))
        self._work: Callable[[Progress], Any] | None = work
        self._reported_at = 0.0
        self._result: Any = None
        self._error: Exception | None = None

    def run(self) -> None:
        work, self._work = self._work, None
        try:
            self._result = work(self.progress) if work else None
        except Exception as error:
            self._error = error

    def take_outcome(self) -> tuple[Any, Exception | None]:
        outcome = self._result, self._error
        self._result = self._error = None
        return outcome

    def _report(self, update: Update) -> None:
        now = time.monotonic()
        if update.partial is not None or now - self._reported_at >= _REPORT_INTERVAL_S:
            self._reported_at = now
            self.updated.emit(update)


class TaskRunner(QObject):
    """Runs one task at a time in a thread. A new request replaces a waiting one.

    `work` takes a `Progress` and must not touch a widget; `on_done` gets its result on the GUI
    thread. An `EmiscopeError` or `OSError` arrives as the message of `failed`.
    """

    busy_changed = Signal(bool)
    #: Carries an `Update`.
    progressed = Signal(object)
    failed = Signal(str)
    cancelled = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._thread: _TaskThread | None = None
        self._on_done: Callable[[Any], object] | None = None
        self._waiting: tuple[Callable[[Progress], Any], Callable[[Any], object]] | None = None

    @property
    def busy(self) -> bool:
        return self._thread is not None

    def submit(
        self,
        work: Callable[[Progress], T],
        on_done: Callable[[T], object],
        *,
        interrupt: bool = True,
    ) -> None:
        """Run `work` next.

        With `interrupt`, a running task is cancelled and its outcome dropped. Without, it is
        delivered first, which keeps a view moving under a stream of requests.
        """
        if interrupt:
            self.discard()
        self._waiting = work, on_done
        if self._thread is None:
            self._start_waiting()
            self.busy_changed.emit(True)

    def cancel(self) -> None:
        """Stop the running task. If it returns a result all the same, that is delivered."""
        if self._waiting is not None:
            # Whoever waits for it must still hear of its end.
            self._waiting = _cancelled_unstarted, self._waiting[1]
        if self._thread is not None:
            self._thread.progress.cancel()

    def discard(self) -> None:
        """Stop the running task, and report nothing of it."""
        self._on_done = self._waiting = None
        self.cancel()

    def _start_waiting(self) -> None:
        if self._waiting is None:
            return
        (work, self._on_done), self._waiting = self._waiting, None
        self._thread = _TaskThread(work)
        self._thread.updated.connect(self._relay)
        self._thread.finished.connect(self._finish)
        self._thread.launch()

    def _relay(self, update: Update) -> None:
        if self._on_done is not None:
            self.progressed.emit(update)

    def _finish(self) -> None:
        thread, on_done = self._thread, self._on_done
        if thread is None:
            return
        result, error = thread.take_outcome()
        self._thread = self._on_done = None
        self._start_waiting()
        if not self.busy:
            self.busy_changed.emit(False)
        if on_done is None:
            return
        if error is None:
            on_done(result)
        elif isinstance(error, Cancelled):
            self.cancelled.emit()
        elif isinstance(error, EmiscopeError | OSError):
            self.failed.emit(str(error))
        else:
            self.failed.emit(f"Unexpected error: {error!r}")
            raise error


def _cancelled_unstarted(_: Progress) -> None:
    raise Cancelled
