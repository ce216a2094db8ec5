"""Input fields that take what engineers type."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLineEdit, QToolButton, QWidget

from ...analysis.errors import InputError
from ...analysis.quantities import format_quantity, parse_quantity
from .file_dialogs import ANY_FILE, ask_open_path
from .theme import tone_colour


class QuantityEdit(QLineEdit):
    """A value with a unit; `kind` is as for `parse_quantity`, and values are in SI units.

    Text that cannot be read is outlined in red. `value_changed` follows the typing, and
    `committed` comes with Enter or on leaving the field; both only for readable text.
    """

    value_changed = Signal()
    committed = Signal()

    def __init__(self, kind: str, value: float | None = None, tooltip: str = "") -> None:
        super().__init__()
        # A narrow sweep at tens of gigahertz needs every hertz.
        self._kind, self._digits = kind, 12 if kind == "Hz" else 9
        self.setToolTip(tooltip)
        self.setMinimumWidth(64)
        self.set_value(value)
        self.textChanged.connect(self._on_text)
        self.editingFinished.connect(self._on_finished)

    def value(self) -> float:
        """Return the value, or raise `InputError`."""
        return parse_quantity(self.text(), self._kind)

    def optional_value(self) -> float | None:
        """Return the value, or None for an empty field."""
        return self.value() if self.text().strip() else None

    def set_value(self, value: float | None) -> None:
        """Show a value without emitting a signal."""
        was_blocked = self.blockSignals(True)
        self.setText("" if value is None else format_quantity(value, self._kind, self._digits))
        self.blockSignals(was_blocked)
        self.setStyleSheet("")

    def is_readable(self) -> bool:
        try:
            self.optional_value()
        except InputError:
            return False
        return True

    def _on_text(self) -> None:
        readable = self.is_readable()
        mark_invalid(self, not readable)
        if readable:
            self.value_changed.emit()

    def _on_finished(self) -> None:
        if self.is_readable():
            self.set_value(self.optional_value())
            self.committed.emit()


def mark_invalid(field: QLineEdit, invalid: bool) -> None:
    outline = f"QLineEdit {{ border: 1px solid {tone_colour('error').name()}; padding: 2px; }}"
    field.setStyleSheet(outline if invalid else "")


class Choice(QComboBox):
    """A drop-down list of values, each shown by its label."""

    def __init__(self, labels: Mapping[Any, str] | None = None, tooltip: str = "") -> None:
        super().__init__()
        self._values: list[Any] = []
        self.setToolTip(tooltip)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.set_choices(labels or {})

    def value(self) -> Any:
        return self._values[self.currentIndex()] if self._values else None

    def set_value(self, value: Any) -> None:
        """Select `value`, if it is on offer."""
        if value in self._values:
            self.setCurrentIndex(self._values.index(value))

    def offer_and_set(self, value: Any) -> None:
        """Select `value`, adding it to the list if need be."""
        if value not in self._values:
            self._values.append(value)
            self.addItem(str(value))
        self.set_value(value)

    def set_choices(self, labels: Mapping[Any, str]) -> None:
        """Replace the list without emitting a signal, keeping the selection where it can."""
        if list(labels) == self._values and list(labels.values()) == self._labels():
            return
        selected, was_blocked = self.value(), self.blockSignals(True)
        self._values = list(labels)
        self.clear()
        self.addItems(list(labels.values()))
        self.set_value(selected)
        self.blockSignals(was_blocked)

    def wheelEvent(self, event: QWheelEvent) -> None:
        # Scrolling a panel must not change the settings that pass under the mouse.
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()

    def _labels(self) -> list[str]:
        return [self.itemText(index) for index in range(self.count())]


class FilePicker(QWidget):
    """A path that is typed or browsed for."""

    changed = Signal()

    def __init__(self, title: str = "Choose a file", filters: str = ANY_FILE) -> None:
        super().__init__()
        self._title, self._filters = title, filters
        self.edit = QLineEdit()
        self.button = QToolButton()
        self.button.setText("…")
        self.button.setToolTip(title)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.edit)
        layout.addWidget(self.button)
        self.edit.editingFinished.connect(self.changed)
        self.button.clicked.connect(self._browse)

    def path(self) -> Path | None:
        text = self.edit.text().strip().strip('"')
        return Path(text) if text else None

    def set_path(self, path: Path | None) -> None:
        self.edit.setText(str(path or ""))
        self.changed.emit()

    def _browse(self) -> None:
        if path := ask_open_path(self, self._title, self._filters):
            self.set_path(path)
