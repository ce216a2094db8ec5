"""The Scan page's frequency, for the pages that work on it."""

import math

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QToolButton, QWidget

from ..analysis.scan import Scan
from ..analysis.summary import nearest_frequency_index
from .kit.controls import with_tip
from .kit.fields import QuantityEdit
from .kit.layouts import row
from .kit.notices import Caption


class FrequencyChooser(QWidget):
    #: Carries the index of a frequency of the scan.
    chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self._scan: Scan | None = None
        self._index = 0
        caption = Caption("The field on the Scan tab, at")
        caption.setWordWrap(False)
        self.edit = QuantityEdit("Hz", tooltip="The nearest measured frequency is taken")
        self.edit.setFixedWidth(112)
        self.previous_button = self._stepper(Qt.ArrowType.LeftArrow, -1, "The frequency below")
        self.next_button = self._stepper(Qt.ArrowType.RightArrow, 1, "The frequency above")
        self.setLayout(row(caption, self.previous_button, self.edit, self.next_button))
        self.edit.committed.connect(self._on_typed)

    def show_frequency(self, scan: Scan, index: int) -> None:
        is_other = self._scan is None or (index, scan.name) != (self._index, self._scan.name)
        self._scan, self._index, count = scan, index, len(scan.frequencies_hz)
        self.previous_button.setEnabled(index > 0)
        self.next_button.setEnabled(index < count - 1)
        self.edit.setEnabled(count > 1)
        if is_other or not self.edit.isModified():
            self._show_value()

    def _show_value(self) -> None:
        frequency_hz = float(self._scan.frequencies_hz[self._index]) if self._scan else math.nan
        self.edit.set_value(None if math.isnan(frequency_hz) else float(f"{frequency_hz:.7g}"))

    def _stepper(self, arrow: Qt.ArrowType, step: int, tip: str) -> QToolButton:
        stepper = with_tip(QToolButton(autoRaise=True), tip)
        stepper.setArrowType(arrow)
        stepper.clicked.connect(lambda: self.chosen.emit(self._index + step))
        return stepper

    def _on_typed(self) -> None:
        if self._scan and (frequency_hz := self.edit.optional_value()):
            index = nearest_frequency_index(self._scan, frequency_hz)
            if index != self._index:
                self.chosen.emit(index)
        self._show_value()
