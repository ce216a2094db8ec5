"""Small controls that the calibration dialogs share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHeaderView, QPushButton, QToolButton, QWidget

from ...workers.tasks import TaskRunner
from ..kit import file_dialogs
from ..kit.layouts import row
from ..kit.table import ResultTable

W = TypeVar("W", bound=QWidget)

TOUCHSTONE_FILES = "Touchstone (*.s*p *.S*P *.ts);;All files (*)"
TABLE_FILES = "Tables (*.csv *.txt *.tsv *.dat *.xlsx);;All files (*)"

_LABEL_PX = 110


def with_tip(widget: W, tooltip: str) -> W:
    widget.setToolTip(tooltip)
    return widget


def button(text: str, action: Callable[[], object], tooltip: str = "") -> QPushButton:
    """Return a button that Enter in a field does not press."""
    made = with_tip(QPushButton(text, autoDefault=False), tooltip)
    made.clicked.connect(action)
    return made


def fitted_table(stretched_column: int) -> ResultTable:
    """Return a table whose columns fit their text, while one takes the rest."""
    table = ResultTable()
    table.setColumnCount(stretched_column + 1)
    table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    table.horizontalHeader().setSectionResizeMode(stretched_column, QHeaderView.ResizeMode.Stretch)
    table.horizontalHeader().setMinimumSectionSize(72)
    table.horizontalHeader().setHighlightSections(False)
    return table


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
        self.button = button(empty, self._choose, title)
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
