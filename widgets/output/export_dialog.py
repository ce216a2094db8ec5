"""Choosing what to export and in which format, and writing it in the background."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QDialog, QLayout, QWidget

from ...analysis.field import Finding
from ...analysis.progress import Progress
from ...analysis.quantities import format_frequency, format_length
from ...analysis.recovery import recoveries_for
from ...analysis.scan import Scan
from ...files.exporters.content import Content, ExportRequest, export_content
from ...files.exporters.export import FORMATS, check_target
from ...files.report.wording import RECOVERIES
from ...workers.tasks import TaskRunner
from ..kit.controls import button
from ..kit.fields import Choice
from ..kit.layouts import column, form, row, widget_of
from ..kit.notices import Caption, Notice
from ..kit.task_bar import TaskBar
from .naming import ask_output_path

_CONTENTS = {
    Content.READINGS: ("Raw readings", "As the receiver gave them, without corrections."),
    Content.FIELD: ("Field", "On the scan plane, corrected, with its phase where that is known."),
    Content.IMAGE: ("Source image", "Each component of the field, focused {focus}."),
}
# A solver wants the field, and would take raw readings for it.
_SOLVER_FORMAT = ".nfs"
_WIDTH_PX = 560


class ExportDialog(QDialog):
    """`shown` is the frequency, method and focus on screen; `inputs` are never written over."""

    def __init__(
        self,
        scan: Scan,
        shown: ExportRequest | None = None,
        inputs: Sequence[Path] = (),
        parent: QWidget | None = None,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Export {scan.name}")
        self._scan, self._shown, self._inputs = scan, shown or ExportRequest(), tuple(inputs)
        self.runner = TaskRunner(self)
        self.content_choice = Choice({content: text[0] for content, text in _CONTENTS.items()})
        methods = {way: RECOVERIES[way].capitalize() for way in recoveries_for(scan)}
        self.method_choice = Choice(methods, "How the readings become a field")
        self.frequency_choice = Choice(_frequency_labels(scan))
        self.format_choice = Choice({end: f"{it.name} ({end})" for end, it in FORMATS.items()})
        self.content_caption, self.format_caption, self.notice = Caption(), Caption(), Notice()
        self.task_bar = TaskBar(self.runner, "Exporting…")
        self.export_button = button("Export…")
        self.export_button.setDefault(True)
        self.close_button = button("Close")
        self.content_choice.set_value(self._shown.content)
        self.method_choice.set_value(self._shown.recovery)
        self.frequency_choice.set_value(self._shown.frequency_index)
        self._lay_out()
        self._connect()
        self._describe()

    def request(self) -> ExportRequest:
        shown, index = self._shown, self.frequency_choice.value()
        return replace(
            shown,
            content=self.content_choice.value(),
            frequency_index=index,
            recovery=self.method_choice.value(),
            # The retrieval on screen is of the tone on screen.
            retrieval=shown.retrieval if index == shown.frequency_index else None,
        )

    def export_to(self, path: Path) -> None:
        scan, request, inputs = self._scan, self.request(), self._inputs

        def write(progress: Progress) -> tuple[Finding, ...]:
            check_target(path, inputs)
            return export_content(scan, request, path, progress)

        self.notice.clear()
        self.runner.submit(write, lambda findings: self._on_written(path, findings))

    def done(self, result: int) -> None:
        self.runner.discard()
        super().done(result)

    def _lay_out(self) -> None:
        self._choices = widget_of(
            form(
                ("What", self.content_choice),
                ("", self.content_caption),
                ("Method", self.method_choice),
                ("Frequency", self.frequency_choice),
                ("Format", self.format_choice),
                ("", self.format_caption),
            )
        )
        self._choices.setFixedWidth(_WIDTH_PX)
        buttons = row(None, self.export_button, self.close_button)
        layout = column(self._choices, self.notice, self.task_bar, buttons, margin=12)
        # The dialog grows and shrinks with its messages.
        layout.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        self.notice.setFixedWidth(_WIDTH_PX)
        self.setLayout(layout)

    def _connect(self) -> None:
        self.content_choice.currentIndexChanged.connect(self._describe)
        self.format_choice.currentIndexChanged.connect(self._on_format)
        self.export_button.clicked.connect(self._ask_and_export)
        self.close_button.clicked.connect(self.reject)
        self.runner.busy_changed.connect(self.export_button.setDisabled)
        self.runner.busy_changed.connect(self._choices.setDisabled)
        self.runner.failed.connect(self.notice.show_error)
        self.runner.cancelled.connect(lambda: self.notice.say("Cancelled. Nothing was written."))

    def _on_format(self) -> None:
        is_for_solver = self.format_choice.value() == _SOLVER_FORMAT
        if is_for_solver and self.content_choice.value() is Content.READINGS:
            self.content_choice.set_value(Content.FIELD)
        self._describe()

    def _describe(self) -> None:
        content, plane_m = self.content_choice.value(), self._shown.plane_m
        focus = f"at z = {format_length(plane_m)}, as on screen" if plane_m else "on the device"
        self.content_caption.setText(_CONTENTS[content][1].format(focus=focus))
        self.format_caption.setText(FORMATS[self.format_choice.value()].readers)
        self.method_choice.setEnabled(content is not Content.READINGS)
        self.notice.clear()

    def _ask_and_export(self) -> None:
        ending = self.format_choice.value()
        stem = f"{self._scan.name}-{self.content_choice.value()}"
        if path := ask_output_path(self, stem, FORMATS[ending].name, ending, FORMATS):
            self.export_to(path)

    def _on_written(self, path: Path, findings: tuple[Finding, ...]) -> None:
        lines = [f"Saved {path}.", *(finding.message for finding in findings)]
        self.notice.say("\n".join(lines), "warning" if findings else "good")


def _frequency_labels(scan: Scan) -> dict[int | None, str]:
    tones = [format_frequency(hz) if hz > 0 else "Not stated" for hz in scan.frequencies_hz]
    if len(tones) == 1:
        return {0: tones[0]}
    return {None: f"All {len(tones)} frequencies", **dict(enumerate(tones))}
