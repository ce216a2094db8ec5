"""The far-field page: an estimate of what the scanned device radiates."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QLineEdit,
    QSplitter,
    QTabWidget,
    QWidget,
)

from ...analysis.errors import InputError
from ...analysis.far_field import CAVEAT, FarField, FarFieldOptions, estimate_far_field, parse_range
from ...analysis.far_field_checks import UncalibratedError
from ...analysis.far_field_sweep import FarFieldSweep, LimitLine
from ...analysis.field import Field
from ...analysis.imaging.image import SourceImage
from ...analysis.progress import Progress
from ...analysis.recovery import Recovery
from ...analysis.scan import Scan
from ...files.exporters.export import check_target, distinct_findings
from ...files.far_field_tables import write_pattern
from ...workers.tasks import TaskRunner
from ..kit.controls import button, with_tip
from ..kit.fields import Choice, QuantityEdit
from ..kit.file_dialogs import ask_save_path
from ..kit.layouts import column, row
from ..kit.notices import Caption, FindingsList, Notice
from ..kit.task_bar import TaskBar
from .limit_panel import LimitPanel
from .mask_panel import MaskPanel
from .pattern_plots import PatternMap, PolarCuts

_HINT = "Open or measure a scan with phase to estimate its far field."
_CUTS = "Two cuts through the pattern appear here."
_NO_PROBE = "Press “Choose the probe…” to turn these readings into field strengths."
_NO_ESTIMATE = "No estimate: see the message above."


class FarFieldPage(QWidget):
    """Pattern, cuts, masks and limit line. Nothing is computed while the page is hidden."""

    #: The user wants the probe calibration dialog, because the values are no field strengths.
    calibration_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        #: The estimate on show, for the report.
        self.result: FarField | None = None
        self._field: Field | None = None
        self._image: SourceImage | None = None
        self._is_virtual = self._is_stale = False
        self.runner, self.file_runner = TaskRunner(self), TaskRunner(self)
        self._make_controls()
        self._lay_out()
        self._connect()
        self._show(None)

    @property
    def sweep(self) -> FarFieldSweep | None:
        return self.limit_panel.sweep

    @property
    def limit(self) -> LimitLine | None:
        return self.limit_panel.limit

    def set_scan(self, scan: Scan | None, recovery: Recovery | None = None) -> None:
        """Name the scan, and how its phase is recovered, for the plot over frequency."""
        self._is_virtual = scan is not None and scan.provenance.is_virtual
        self.limit_panel.set_scan(scan, recovery)

    def set_field(self, field: Field | None, image: SourceImage | None = None) -> None:
        """Show the far field of `field`, on the scan plane; `image` offers sources to mask."""
        if field is self._field and image is self._image:
            return
        self._field, self._image = field, image
        self.mask_panel.set_image(image)
        self._estimate(interrupt=False)

    def options(self) -> FarFieldOptions:
        """Return the settings on show, or raise `InputError`."""
        return FarFieldOptions(
            parse_range(self.range_edit.text()),
            self.amplitude_choice.value(),
            self.mask_panel.masks(self._field) if self._field else (),
            self.size_edit.optional_value(),
        )

    def toggle_mask(self, x_m: float, y_m: float) -> None:
        """Mask the listed source nearest to a position in the image, or unmask it."""
        self.mask_panel.toggle_nearest((x_m, y_m))

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self._is_stale:
            self._estimate()

    def _make_controls(self) -> None:
        self.range_edit = with_tip(QLineEdit("3 m"), "The distance from the device, in metres")
        self.amplitude_choice = Choice(
            {"rms": "RMS", "peak": "Peak"},
            "RMS is what a receiver shows for a steady tone. Peak is the sine's crest, 3 dB more.",
        )
        self.size_edit = QuantityEdit("m", None, "The width of what radiates, in mm")
        self.size_edit.setPlaceholderText("from image")
        self.cut_edit = QuantityEdit("deg", None, "The first cut's plane, in degrees from x")
        self.cut_edit.setPlaceholderText("strongest")
        for edit in (self.range_edit, self.size_edit, self.cut_edit):
            edit.setMaximumWidth(90)
        self.export_button = button("Export pattern…")
        self.calibrate_button = button("Choose the probe…", "Its factor turns readings into dBµV/m")
        self.notice = Notice()
        self.pattern, self.cuts = PatternMap(_HINT), PolarCuts(_CUTS)
        self.limit_panel, self.mask_panel = LimitPanel(), MaskPanel()
        self.findings = FindingsList("Reasons to doubt the estimate appear here.")
        self.tabs = QTabWidget()

    def _lay_out(self) -> None:
        self.tabs.addTab(self.mask_panel, "Mask sources")
        self.tabs.addTab(self.findings, "Checks")
        settings = row(
            "Range", self.range_edit, self.amplitude_choice, "Device size", self.size_edit,
            "Cut at φ", self.cut_edit, (TaskBar(self.runner), 2), None,
            self.calibrate_button, self.export_button,
        )  # fmt: skip
        left = _split(Qt.Orientation.Vertical, {self.pattern: 5, self.tabs: 3})
        right = _split(Qt.Orientation.Vertical, {self.cuts: 4, self.limit_panel: 5})
        plots = _split(Qt.Orientation.Horizontal, {left: 4, right: 5})
        self.setLayout(column(settings, self.notice, (plots, 1), Caption(CAVEAT), margin=6))

    def _connect(self) -> None:
        for edit in (self.range_edit, self.size_edit):
            edit.editingFinished.connect(self._estimate)
        self.amplitude_choice.currentIndexChanged.connect(self._on_setting)
        self.mask_panel.changed.connect(self._estimate)
        self.cut_edit.value_changed.connect(self._draw_cuts)
        self.export_button.clicked.connect(self._export)
        self.calibrate_button.clicked.connect(self.calibration_requested)
        self.limit_panel.sweep_changed.connect(self._list_findings)
        self.runner.failed.connect(self._on_failure)
        self.runner.cancelled.connect(self._on_cancelled)
        self.file_runner.failed.connect(self.notice.show_error)

    def _on_setting(self) -> None:
        self._estimate()

    def _estimate(self, *, interrupt: bool = True) -> None:
        field = self._field
        self._is_stale = field is not None and not self.isVisible()
        if field is None or self._is_stale:
            self.runner.discard()
            self._show(None)
            return
        try:
            options = self.options()
        except InputError as error:
            self.runner.discard()
            self._on_failure(str(error))
            return

        def work(progress: Progress) -> FarField | UncalibratedError:
            try:
                return estimate_far_field(field, options, progress)
            except UncalibratedError as error:
                return error

        self.runner.submit(work, self._on_done, interrupt=interrupt)

    def _on_done(self, outcome: FarField | UncalibratedError) -> None:
        if isinstance(outcome, FarField):
            self._show(outcome)
        else:
            self._show(None, _NO_PROBE)
            self.notice.say(str(outcome), "warning")
            self.calibrate_button.show()

    def _on_failure(self, message: str) -> None:
        self._show(None, _NO_ESTIMATE)
        self.notice.show_error(message)

    def _on_cancelled(self) -> None:
        self._show(None, "Cancelled. Press Enter in the range field to estimate again.")

    def _show(self, result: FarField | None, hint: str = _HINT) -> None:
        self.result = result
        self.calibrate_button.hide()
        self.export_button.setEnabled(result is not None)
        if not self._is_stale:
            self.limit_panel.set_current(result, self._field.height_m if self._field else None)
        self._list_findings()
        if result is None:
            self.notice.clear()
            self.pattern.show_hint(hint)
            self.cuts.show_hint(_CUTS)
        else:
            doubted = " See Checks." if result.findings else ""
            self.notice.say(result.summary() + doubted, "warning" if doubted else "info")
            self.pattern.show_result(result)
            self._draw_cuts()

    def _list_findings(self) -> None:
        shown = filter(None, (self.result, self.sweep))
        findings = distinct_findings(found for part in shown for found in part.findings)
        self.tabs.setTabText(1, f"Checks ({len(findings)})" if findings else "Checks")
        if self.result is None:
            self.findings.clear()
        else:
            self.findings.set_findings(findings)

    def _draw_cuts(self) -> None:
        if self.result is None:
            return
        try:
            phi_deg = self.cut_edit.optional_value()
        except InputError:
            phi_deg = None
        strongest = (self.result.unmasked or self.result).strongest
        self.cuts.show_result(self.result, round(strongest.phi_deg if phi_deg is None else phi_deg))

    def _export(self) -> None:
        result, is_virtual = self.result, self._is_virtual
        if result and (path := ask_save_path(self, "Export pattern", "pattern.csv", "CSV (*.csv)")):

            def write(_: Progress) -> None:
                check_target(path)
                write_pattern(path, result, is_virtual)

            self.file_runner.submit(
                write,
                lambda _: self.notice.say(f"{result.summary()} Saved {path}.", "good"),
            )


def _split(orientation: Qt.Orientation, shares: dict[QWidget, int]) -> QSplitter:
    splitter = QSplitter(orientation, childrenCollapsible=False)
    for widget in shares:
        splitter.addWidget(widget)
    splitter.setSizes([1000 * share for share in shares.values()])
    return splitter
