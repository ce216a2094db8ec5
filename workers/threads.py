"""Threads that are never destroyed while they run."""

from PySide6.QtCore import QThread

from ..analysis.progress import Progress

_LONGEST_WAIT_MS = 15_000
_running: set["WorkerThread"] = set()


class WorkerThread(QThread):
    """A thread with a stop request. It stays alive until it ends, even if its owner does not."""

    def __init__(self, progress: Progress) -> None:
        super().__init__()
        self.progress = progress

    def launch(self) -> None:
        _running.difference_update([thread for thread in _running if thread.isFinished()])
        _running.add(self)
        self.start()


def finish_all_threads() -> bool:
    """Cancel every worker and wait for it, before the program ends. Say whether all ended."""
    for thread in _running:
        thread.progress.cancel()
    _running.difference_update([thread for thread in _running if thread.wait(_LONGEST_WAIT_MS)])
    return not _running
