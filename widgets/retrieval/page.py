"""The retrieval page: run a method, watch it, judge it and use its result."""

import re
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget, QWidget

from ...analysis.field import Finding
from ...analysis.progress import Progress, Update
from ...analysis.retrieval.result import Retrieval
from ...analysis.retrieval.retrieve import retrieve
from ...analysis.retrieval.settings import Start
from ...analysis.scan import Scan
from ...workers.tasks import TaskRunner
from ..kit.file_dialogs import ask_save_path
from ..kit.layouts import column
from ..kit.notices import Notice
from .controls import RetrievalControls
from .dipole_view import DipoleView
from .fit_view import FitView
from .prediction_view import PredictionView

_NO_SCAN = "Open or take a scan on two or more planes, or one with phase."
_ONE_PLANE = (
    "This scan has magnitudes on one plane. Scan at two or more heights with the multi-plane "
    "method, or open one file for each plane."
)
_READY = "Press Run to fit a model of the source to this scan."
_FIELD_FILTERS = "Plain table (*.csv);;IEC XML (*.nfs);;netCDF (*.nc);;MATLAB (*.mat)"


class RetrievalPage(QWidget):
    """`result` is the last finished or stopped retrieval of the scan, or None."""

    #: Carries the `Retrieval` of each run that ends or is stopped.
    retrieved = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.result: Retrieval | None = None
        self._scan: Scan | None = None
        self._frequency_index = self._seed = 0
        self.runner, self.export_runner = TaskRunner(self), TaskRunner(self)
        self.controls = RetrievalControls()
        self.status, self.export_notice = Notice(), Notice()
        self.fit, self.dipoles, self.prediction = FitView(), DipoleView(), PredictionView()
        self.tabs = QTabWidget()
        self.tabs.addTab(self.fit, "Fit")
        self.tabs.addTab(self.dipoles, "Dipoles")
        self.tabs.addTab(self.prediction, "Prediction")
        self.setLayout(
            column(self.controls, self.status, (self.tabs, 1), self.export_notice, margin=6)
        )

        self.controls.run_button.clicked.connect(self.run)
        self.controls.stop_button.clicked.connect(self.runner.cancel)
        self.controls.continue_button.clicked.connect(self.carry_on)
        self.dipoles.export_button.clicked.connect(self._export_dipoles)
        self.prediction.export_button.clicked.connect(self._export_field)
        self.runner.busy_changed.connect(self._update_controls)
        self.runner.progressed.connect(self._on_update)
        self.runner.failed.connect(self.status.show_error)
        self.runner.cancelled.connect(self._on_cancelled)
        self.export_runner.failed.connect(self.export_notice.show_error)
        self._clear()

    def set_scan(self, scan: Scan | None, frequency_index: int = 0) -> None:
        """Take a scan. The result stays if only its photo or notes have changed."""
        is_same = frequency_index == self._frequency_index and _same_readings(scan, self._scan)
        self._scan, self._frequency_index = scan, frequency_index
        for view in (self.dipoles, self.prediction):
            view.map.set_photo(scan.photo if scan else None)
        if not is_same:
            self._clear()

    def run(self) -> None:
        start = self.controls.start.value()
        self._seed += start is Start.RANDOM
        self._submit(start)

    def carry_on(self) -> None:
        self._submit(Start.LAST)

    def _submit(self, start: Start) -> None:
        if (scan := self._scan) is None:
            return
        index, method, previous = self._frequency_index, self.controls.method.value(), self.result
        settings = self.controls.settings(start, self._seed)

        def work(progress: Progress) -> Retrieval:
            return retrieve(
                scan, index, method, settings, previous=previous, live=True, progress=progress
            )

        self.status.say("Starting…")
        self.export_notice.clear()
        self.runner.submit(work, self._on_result)

    def _hint(self) -> str:
        if self._scan is None or not self._scan.planes:
            return _NO_SCAN
        return _READY if len(self._scan.planes) > 1 or self._scan.traces.is_complex else _ONE_PLANE

    def _clear(self) -> None:
        self.runner.discard()
        self.result = None
        for view in (self.fit, self.dipoles, self.prediction):
            view.clear(self._hint())
        if self._scan is not None:
            self.controls.set_scan(self._scan)
        self.status.clear()
        self.export_notice.clear()
        self._update_controls()

    def _update_controls(self) -> None:
        self.controls.set_state(
            can_run=self._hint() == _READY,
            is_running=self.runner.busy,
            has_result=self.result is not None,
        )

    def _on_update(self, update: Update) -> None:
        self.status.say(f"{update.text}…")
        if update.partial is not None:
            self.fit.findings.clear()
            self.fit.set_result(update.partial)

    def _on_cancelled(self) -> None:
        self.status.say("Stopped before the first step.")

    def _on_result(self, result: Retrieval) -> None:
        self.result = result
        for view in (self.fit, self.dipoles, self.prediction):
            view.set_result(result)
        self.fit.findings.set_findings(result.findings)
        is_doubtful = result.is_poor or not result.is_finished
        is_tested = result.held_out_error is not None
        self.status.say(
            result.summary, "warning" if is_doubtful else "good" if is_tested else "info"
        )
        self._update_controls()
        self.retrieved.emit(result)

    def _export_dipoles(self) -> None:
        result, scan = self.result, self._scan
        if result is None or scan is None:
            return

        def write(path: Path, _: Progress) -> tuple[Finding, ...]:
            from ...files.dipole_table import write_dipole_table

            write_dipole_table(result, path, scan.provenance.is_virtual)
            return ()

        self._export(scan, "dipoles", "Table (*.csv)", write)

    def _export_field(self) -> None:
        field, scan = self.prediction.field, self._scan
        if field is None or scan is None:
            return

        def write(path: Path, progress: Progress) -> tuple[Finding, ...]:
            from ...files.exporters.export import export_fields

            return export_fields([field], path, progress, source=scan)

        self._export(scan, "field", _FIELD_FILTERS, write)

    def _export(
        self,
        scan: Scan,
        what: str,
        filters: str,
        write: Callable[[Path, Progress], tuple[Finding, ...]],
    ) -> None:
        stem = re.sub(r"[^\w.-]+", "-", scan.name)
        path = ask_save_path(self, f"Export the {what}", f"{stem}-{what}.csv", filters)
        if path is None:
            return

        def on_done(findings: tuple[Finding, ...]) -> None:
            words = " ".join([f"Saved {path}.", *(finding.message for finding in findings)])
            self.export_notice.say(words, "warning" if findings else "good")

        self.export_runner.submit(lambda progress: write(path, progress), on_done, interrupt=False)


def _same_readings(first: Scan | None, second: Scan | None) -> bool:
    if first is None or second is None:
        return first is second
    return all(
        getattr(first, part) is getattr(second, part)
        for part in (
            "readings",
            "traces",
            "frequencies_hz",
            "unit",
            "corrections",
            "conjugate",
            "method",
        )
    )
