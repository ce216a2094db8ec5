"""The scan that is open, and keeping the user's additions to it in its file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QTimer, Signal

from ..analysis.scan import Scan
from ..files.scan_file.writer import update_scan
from ..workers.tasks import TaskRunner

T = TypeVar("T")

# Notes are stored when the typing pauses.
_SAVE_DELAY_MS = 600


class Document(QObject):
    """`sources` are the files that it came from; only a scan file (`is_stored`) keeps edits."""

    #: Another scan, or none, is open.
    replaced = Signal()
    #: The same scan has more readings or an edit, or has ended.
    changed = Signal()
    save_failed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.scan: Scan | None = None
        self.sources: Sequence[Path] = ()
        self.is_stored = False
        self.is_live = False
        self.saver = TaskRunner(self)
        self._edits: dict[str, Any] = {}
        self._openings = 0
        self._unsaved: dict[Path, Scan] = {}
        self._timer = QTimer(self, singleShot=True, interval=_SAVE_DELAY_MS)
        self._timer.timeout.connect(self.save)
        self.saver.failed.connect(self.save_failed)
        self.saver.busy_changed.connect(self.save)

    @property
    def path(self) -> Path | None:
        return self.sources[0] if self.sources else None

    @property
    def is_saving(self) -> bool:
        return bool(self._unsaved) or self.saver.busy

    @property
    def has_unstored_edits(self) -> bool:
        return bool(self._edits) and not self.is_stored

    def while_open(self, act: Callable[[T], object]) -> Callable[[T], object]:
        """Wrap `act` for a result that comes later, so that it never reaches the next scan."""
        opening = self._openings
        return lambda result: opening == self._openings and act(result)

    def open(
        self,
        scan: Scan | None,
        sources: Sequence[Path] = (),
        *,
        is_stored: bool = False,
        is_live: bool = False,
    ) -> None:
        self.save()
        if scan and is_stored and self.is_stored and sources[0] == self.path and not is_live:
            # The same file may have been read again before the last edits reached it.
            scan = replace(scan, **self._edits)
        self.scan, self.sources, self.is_stored, self.is_live = scan, sources, is_stored, is_live
        self._edits, self._openings = {}, self._openings + 1
        self.replaced.emit()

    def keep_in(self, path: Path) -> None:
        """Take a scan file that was written of an imported scan as its home."""
        self.sources, self.is_stored = [path, *self.sources], True
        self._schedule_save()
        self.changed.emit()

    def grow(self, snapshot: Scan, *, is_live: bool) -> None:
        """Take a later state of the running scan."""
        self.scan, self.is_live = replace(snapshot, **self._edits), is_live
        if self._edits and not is_live:
            self._schedule_save()
        self.changed.emit()

    def edit(self, **changes: Any) -> None:
        """Change notes, photo, corrections, network, method or phase convention."""
        if self.scan is not None:
            self._edits |= changes
            self.scan = replace(self.scan, **changes)
            self._schedule_save()
            self.changed.emit()

    def save(self) -> None:
        if self._unsaved and not self.saver.busy:
            path, scan = self._unsaved.popitem()
            self.saver.submit(lambda _: update_scan(scan, path), lambda _: None)

    def _schedule_save(self) -> None:
        if self.is_stored and self.path and self.scan:
            self._unsaved[self.path] = self.scan
            self._timer.start()
