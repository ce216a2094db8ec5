"""Writing a report, with its pages previewed as the notes are typed."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QImage
from PySide6.QtWidgets import (
    QDialog,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QWidget,
)

from ...analysis.progress import Progress
from ...analysis.scan import Notes
from ...files.report.build import build_report, check_report_path, write_report
from ...files.report.document import Report
from ...files.report.inputs import ReportInputs
from ...files.report.pages import page_images
from ...workers.tasks import TaskRunner
from ..kit.controls import button
from ..kit.layouts import column, form, row, widget_of
from ..kit.notices import Notice
from ..kit.task_bar import TaskBar
from .naming import ask_output_path
from .page_preview import PAGE_WIDTH_PX, PagePreview
from .report_parts import ReportParts

_SIDE_WIDTH_PX = 320
# As high as the screen allows, up to a whole page.
_LOWEST_PX, _HIGHEST_PX, _SCREEN_SHARE = 660, 1100, 0.85
_TYPING_PAUSE_MS = 400


class ReportDialog(QDialog):
    """`notes()` holds what the user typed, to keep with the scan; `sources` are never replaced."""

    #: Carries the `Path` of a report that was written.
    saved = Signal(object)

    def __init__(
        self, inputs: ReportInputs, sources: Sequence[Path] = (), parent: QWidget | None = None
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Report")
        self._inputs, self._sources = inputs, tuple(sources)
        self._report: Report | None = None
        # Previews have a runner of their own, so that typing never cancels a file being written.
        self.runner, self.preview_runner = TaskRunner(self), TaskRunner(self)
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self._make_widgets(inputs.notes or (inputs.scans[0].notes if inputs.scans else Notes()))
        self._lay_out()
        self._connect()
        room_px = round(_SCREEN_SHARE * self.screen().availableGeometry().height())
        self.resize(1120, min(max(room_px, _LOWEST_PX), _HIGHEST_PX))
        self._build()

    def notes(self) -> Notes:
        lines = (edit.text() for edit in (self.title_edit, self.device_edit, self.operator_edit))
        return Notes(*lines, text=self.text_edit.toPlainText())

    def save_to(self, path: Path) -> None:
        if self._report is None:
            return
        report, sources = replace(self._report, notes=self.notes()), self._sources

        def write(progress: Progress) -> None:
            check_report_path(path, sources)
            write_report(report, path, progress)

        self.notice.clear()
        self.runner.submit(write, lambda _: self._on_saved(path))

    def done(self, result: int) -> None:
        self._pause.stop()
        self.runner.discard()
        self.preview_runner.discard()
        super().done(result)

    def _make_widgets(self, notes: Notes) -> None:
        self.title_edit = QLineEdit(notes.title)
        self.device_edit = QLineEdit(notes.device, placeholderText="Model and serial number")
        self.operator_edit = QLineEdit(notes.operator)
        self.text_edit = QPlainTextEdit(notes.text, tabChangesFocus=True)
        self.text_edit.setPlaceholderText("The device's state, what was changed, what you conclude")
        self.parts = ReportParts(self._inputs)
        self.preview, self.notice = PagePreview(), Notice()
        self.task_bar = TaskBar(self.runner)
        self.pdf_button = button("Save PDF…")
        self.html_button = button(
            "Save HTML…", "One file with its figures inside, for a browser or an e-mail"
        )
        self.close_button = button("Close")
        self._page_count = QLabel()

    def _lay_out(self) -> None:
        lines = form(
            ("Title", self.title_edit),
            ("Device", self.device_edit),
            ("Operator", self.operator_edit),
        )
        side = widget_of(column(lines, "Notes", (self.text_edit, 1), self.parts, self.notice))
        side.setFixedWidth(_SIDE_WIDTH_PX)
        buttons = self.pdf_button, self.html_button, self.close_button
        footer = row(self._page_count, (self.task_bar, 3), None, *buttons)
        self.setLayout(column((row(side, (self.preview, 1)), 1), footer, margin=10))

    def _connect(self) -> None:
        for edit in (self.title_edit, self.device_edit, self.operator_edit, self.text_edit):
            edit.textChanged.connect(lambda *_: self._pause.start())
        self.parts.changed.connect(self._build)
        self._pause.timeout.connect(self._refresh_preview)
        self.runner.busy_changed.connect(self._enable_saving)
        self.runner.failed.connect(self._on_failed)
        self.runner.cancelled.connect(lambda: self._on_failed("Cancelled. Nothing was written."))
        self.preview_runner.failed.connect(self._on_failed)
        self.pdf_button.clicked.connect(lambda: self._ask_and_save("PDF", ".pdf"))
        self.html_button.clicked.connect(lambda: self._ask_and_save("HTML", ".html"))
        self.close_button.clicked.connect(self.reject)

    def _build(self) -> None:
        inputs, self._report = self.parts.inputs(), None
        self.notice.clear()
        self.preview_runner.discard()
        self.runner.submit(lambda progress: build_report(inputs, progress), self._on_built)

    def _on_built(self, report: Report) -> None:
        self._report = report
        self.title_edit.setPlaceholderText(report.default_title)
        self._enable_saving()
        self._refresh_preview()

    def _enable_saving(self) -> None:
        # Another choice of parts would cancel a file that is being written.
        self.parts.setDisabled(self._report is not None and self.runner.busy)
        for saver in (self.pdf_button, self.html_button):
            saver.setEnabled(self._report is not None and not self.runner.busy)

    def _refresh_preview(self) -> None:
        if self._report is None:
            return
        report = replace(self._report, notes=self.notes())
        width_px = round(PAGE_WIDTH_PX * self.devicePixelRatioF())
        self.preview_runner.submit(
            lambda progress: page_images(report, width_px, progress), self._show_pages
        )

    def _show_pages(self, images: list[QImage]) -> None:
        self.preview.show_pages(images)
        self._page_count.setText(f"{len(images)} page{'s' * (len(images) > 1)}")

    def _on_failed(self, message: str) -> None:
        self.notice.show_error(message)
        if self._report is None:
            self._page_count.clear()
            self.preview.show_hint("There is no report to show: see the message on the left.")

    def _ask_and_save(self, kind: str, ending: str) -> None:
        scans = self._inputs.scans
        stem = f"{scans[0].name if scans else 'calibration'}-report"
        if path := ask_output_path(self, stem, kind, ending):
            self.save_to(path)

    def _on_saved(self, path: Path) -> None:
        self.notice.say(f"Saved {path}.", "good")
        self.saved.emit(path)
