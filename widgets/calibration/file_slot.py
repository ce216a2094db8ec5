"""A button that holds an optional file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QToolButton, QWidget

from ...workers.tasks import TaskRunner
from ..kit import file_dialogs
from ..kit.controls import button, with_tip
from ..kit.layouts import row

TOUCHSTONE_FILES = "Touchstone (*.s*p *.S*P *.ts);;All files (*)"
TABLE_FILES = "Tables (*.csv *.txt *.tsv *.dat *.xlsx);;All files (*)"

_LABEL_PX = 110


class FileSlot(QWidget):
    """An optional file, read in the background. `value` is what was read, or None."""

    changed = Signal()

    def __init__(
        self, runner: TaskRunner, read: Callable[[Path], Any], empty: str, title: str, filters: str
    ) -> None:
        super().__init__()
        self.value: Any = None
        self._runner, self._read = runner, read
        self._empty, self._title, self._filters = empty, title, filters
        self.button = button(empty, title)
        self.button.clicked.connect(self._choose)
        self.clear_button = with_tip(QToolButton(), "Do without this file")
        self.clear_button.setText("×")
        self.clear_button.clicked.connect(self._clear)
        layout = row((self.button, 1), self.clear_button)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.set_value(None)

    def set_value(self, value: Any, label: str = "") -> None:
        """Hold `value` without emitting a signal."""
        self.value = value
        short = self.fontMetrics().elidedText(label, Qt.TextElideMode.ElideMiddle, _LABEL_PX)
        self.button.setText(self._empty if value is None else short)
        self.button.setToolTip(self._title if value is None else label)
        self.clear_button.setVisible(value is not None)

    def _choose(self) -> None:
        if path := file_dialogs.ask_open_path(self, self._title, self._filters):
            read = self._read
            self._runner.submit(lambda _: read(path), lambda value: self._take(value, path.name))

    def _clear(self) -> None:
        self._take(None, "")

    def _take(self, value: Any, label: str) -> None:
        self.set_value(value, label)
        self.changed.emit()
