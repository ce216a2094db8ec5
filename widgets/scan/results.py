"""What the image comes to: its sources, the checks, the user's notes and the scan's record."""

import math
from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLabel, QLineEdit, QPlainTextEdit, QTabWidget

from ...analysis.imaging.image import SourceImage
from ...analysis.quantities import format_power
from ...analysis.scan import Notes
from ..kit.layouts import column, form, widget_of
from ..kit.notices import Caption, FindingsList
from ..kit.table import ResultTable


class Results(QTabWidget):
    #: Carries x and y in metres.
    source_chosen = Signal(float, float)
    #: Carries `Notes`.
    notes_edited = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.totals, self.remark = QLabel(wordWrap=True), Caption()
        self.sources = ResultTable()
        self.checks = FindingsList("Reasons to doubt the image appear here.")
        self.title, self.device, self.operator = QLineEdit(), QLineEdit(), QLineEdit()
        self.text = QPlainTextEdit(placeholderText="Notes for the report; kept in the scan file")
        self.text.setTabChangesFocus(True)
        self.record = QPlainTextEdit(readOnly=True, placeholderText="Each step that made the image")
        self._image: SourceImage | None = None
        self._events: Sequence[str] = ()
        fields = form(("Title", self.title), ("Device", self.device), ("Operator", self.operator))
        sources = column(self.totals, self.remark, (self.sources, 1), margin=4)
        self.addTab(widget_of(sources), "Sources")
        self.addTab(self.checks, "Checks")
        self.addTab(widget_of(column(fields, (self.text, 1), margin=4)), "Notes")
        self.addTab(self.record, "Record")
        self.sources.itemSelectionChanged.connect(self._on_selection)
        for edit in (self.title, self.device, self.operator, self.text):
            edit.textChanged.connect(self._on_notes)
        self.set_image(None)

    def set_image(self, image: SourceImage | None) -> None:
        self._image = image
        self._show_record()
        count = len(image.findings) if image else 0
        self.setTabText(1, f"Checks ({count})" if count else "Checks")
        self.sources.setVisible(image is not None)
        self.totals.setText(_totals(image) if image else "")
        self.remark.setText(_remark(image) if image else "The sources are listed here.")
        self.remark.setVisible(bool(self.remark.text()))
        if image is None:
            self.checks.clear()
            return
        self.checks.set_findings(image.findings)
        self._list_sources(image)

    def set_events(self, events: Sequence[str]) -> None:
        if events != self._events:
            self._events = events
            self._show_record()

    def notes(self) -> Notes:
        return Notes(
            self.title.text(), self.device.text(), self.operator.text(), self.text.toPlainText()
        )

    def set_notes(self, notes: Notes) -> None:
        if notes == self.notes():
            return
        self.blockSignals(True)
        self.title.setText(notes.title)
        self.device.setText(notes.device)
        self.operator.setText(notes.operator)
        self.text.setPlainText(notes.text)
        self.blockSignals(False)

    def _list_sources(self, image: SourceImage) -> None:
        header = [
            "Source",
            "x (mm)",
            "y (mm)",
            "z (mm)",
            image.field.unit.level_name,
            "Rel. (dB)",
        ]
        rows = [
            [
                str(number),
                *(_millimetres(each) for each in (source.x_m, source.y_m, -source.depth_m)),
                f"{source.level_db:.1f}",
                f"{source.level_db - image.sources[0].level_db:.1f}",
            ]
            for number, source in enumerate(image.sources, 1)
        ]
        self.sources.set_rows(header, rows)
        self.sources.setColumnHidden(3, all(math.isnan(each.depth_m) for each in image.sources))

    def _show_record(self) -> None:
        lines = [*(self._image.field.steps if self._image else ()), *self._events]
        if self.record.toPlainText() != "\n".join(lines):
            self.record.setPlainText("\n".join(lines))

    def _on_selection(self) -> None:
        line = self.sources.currentRow()
        if self._image and 0 <= line < len(self._image.sources):
            self.source_chosen.emit(self._image.sources[line].x_m, self._image.sources[line].y_m)

    def _on_notes(self) -> None:
        self.notes_edited.emit(self.notes())


def _millimetres(length_m: float) -> str:
    return "–" if math.isnan(length_m) else f"{round(1e3 * length_m, 1) + 0.0:.1f}"


def _totals(image: SourceImage) -> str:
    unit = image.field.unit
    parts = [f"Peak <b>{image.peak_db:.1f} {unit.level_name}</b>"]
    if image.power_w is not None:
        parts.append(f"power <b>{format_power(image.power_w)}</b>")
    elif math.isfinite(image.power_db):
        parts.append(f"power <b>{image.power_db:.1f} dB</b>")
    return " · ".join(parts + ["uncalibrated"] * (not unit.is_field))


def _remark(image: SourceImage) -> str:
    if not image.sources:
        return "Nothing stands out from the noise."
    if not image.field.has_phase:
        return "These are hot spots. A hot spot need not radiate."
    return " ".join(
        f"Source {number} extends over {' × '.join(map(_millimetres, source.size_m))} mm."
        for number, source in enumerate(image.sources, 1)
        if source.size_m
    )
