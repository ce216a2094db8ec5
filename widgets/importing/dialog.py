"""Importing a file: a preview of its table and its map, and the questions that it leaves open."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QDialog, QSplitter, QStackedWidget, QWidget

from ...analysis.arrays import FloatArray
from ...analysis.errors import EmiscopeError, InputError
from ...analysis.field import Field
from ...analysis.plot_axes import frequency_axis
from ...analysis.progress import Progress
from ...analysis.quantities import format_frequency, format_length
from ...analysis.scan import Scan
from ...analysis.units import to_level_db
from ...files.import_options import ImportOptions, OpenQuestion
from ...files.importers.preview import Preview, preview_file
from ...files.loading import load_scans
from ...files.report.wording import METHODS, counted
from ...workers.tasks import TaskRunner
from ..kit.controls import button
from ..kit.heatmap import Heatmap
from ..kit.layouts import column, row, widget_of
from ..kit.line_plot import LinePlot
from ..kit.notices import Caption, Notice
from ..kit.task_bar import TaskBar
from .form import ImportForm
from .table import ImportTable

# Long enough that a file is not read again for each key typed.
_PAUSE_MS = 250
_MOST_NOTES = 6
_NO_MAP = "The map appears once the file can be read."


@dataclass(frozen=True, eq=False)
class _Result:
    """A scan with what is drawn of it: a map, or the spectrum of its only point."""

    scan: Scan
    field: Field
    levels_db: FloatArray


@dataclass(frozen=True, eq=False)
class _Attempt:
    options: ImportOptions
    preview: Preview | None
    outcome: _Result | EmiscopeError


def _attempt(paths: list[Path], options: ImportOptions, progress: Progress) -> _Attempt:
    preview = None
    try:
        preview = preview_file(paths[0], options, progress)
        scan = load_scans(paths, options, progress)
        field = scan.measured(scan.frequency_index(options.frequency_hz))
    except EmiscopeError as error:
        return _Attempt(options, preview, error)
    values = scan.traces.row(0) if _is_one_trace(scan) else field.total()
    return _Attempt(options, preview, _Result(scan, field, to_level_db(values)))


def _is_one_trace(scan: Scan) -> bool:
    return scan.plane().grid.size == 1 and len(scan.frequencies_hz) > 1


class ImportDialog(QDialog):
    """Reads a file, a folder, or several files as one scan.

    Once it is accepted, `scan` is the result and `options` the answers that gave it.
    """

    def __init__(
        self,
        path: Path | Sequence[Path],
        question: OpenQuestion | None = None,
        options: ImportOptions | None = None,
        parent: QWidget | None = None,
    ) -> None:
        super().__init__(parent)
        self.scan: Scan | None = None
        self.options = options or ImportOptions()
        self._paths = [Path(path)] if isinstance(path, Path | str) else list(path)
        self.setWindowTitle(f"Import {self._paths[0].name}{', …' * (len(self._paths) > 1)}")
        self.runner = TaskRunner(self)
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._build()
        self.form.set_options(self.options)
        self.form.changed.connect(self._on_change)
        self.table.columns_named.connect(self.form.columns.setText)
        self._pause.timeout.connect(self._read)
        self.runner.failed.connect(self.notice.show_error)
        self.runner.cancelled.connect(self._on_cancelled)
        self.finished.connect(self._stop)
        if question:
            self._show_error(question)
        self._read()

    def _build(self) -> None:
        self.form, self.table = ImportForm(), ImportTable()
        self.notice, self.summary, self.assumed = Notice(), Notice(), Caption()
        self._file_caption = Caption()
        self.map = Heatmap(hint=_NO_MAP)
        self.spectrum = LinePlot("Spectrum")
        self._plots = QStackedWidget()
        self._plots.addWidget(self.map)
        self._plots.addWidget(self.spectrum)
        self.import_button, cancel_button = button("Import"), button("Cancel")
        self.import_button.setEnabled(False)
        self.import_button.clicked.connect(self.accept)
        cancel_button.clicked.connect(self.reject)
        side = widget_of(column(self.form, self.notice, self.summary, None))
        side.setFixedWidth(320)
        self.assumed.setFixedWidth(210)
        self.assumed.setAlignment(Qt.AlignmentFlag.AlignTop)
        views = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        views.addWidget(widget_of(column(self._file_caption, (self.table, 1))))
        views.addWidget(widget_of(row((self._plots, 1), self.assumed)))
        views.setSizes([220, 360])
        footer = row((TaskBar(self.runner, "Reading…"), 4), None, self.import_button, cancel_button)
        self.setLayout(column((row(side, (views, 1)), 1), footer, margin=10))
        self.import_button.setDefault(True)
        self.resize(1100, 640)

    def _on_change(self) -> None:
        self.runner.discard()
        self.scan = None
        self.import_button.setEnabled(False)
        self._pause.start()

    def _read(self) -> None:
        try:
            options = self.form.options()
        except InputError as error:
            self._show_error(error)
            return
        self.runner.submit(partial(_attempt, self._paths, options), self._show)

    def _show(self, attempt: _Attempt) -> None:
        self.options = attempt.options
        if preview := attempt.preview:
            self._file_caption.setText(f"The start of {preview.name}")
            self.table.set_preview(preview, attempt.options.columns)
            self.form.set_sheets(preview.sheets)
        if isinstance(attempt.outcome, EmiscopeError):
            self._show_error(attempt.outcome)
        else:
            self._show_result(attempt.outcome)

    def _show_error(self, error: EmiscopeError) -> None:
        if isinstance(error, OpenQuestion):
            by_column = "columns" in error.wanted
            cure = "Name each column in the table's top row." if by_column else "Choose it above."
            self.notice.say(f"{error.cause} {cure}", "warning")
        else:
            self.notice.show_error(str(error))
        self.form.set_wanted(error.wanted if isinstance(error, OpenQuestion) else ())
        self.summary.clear()
        self.assumed.hide()
        self.map.show_hint(_NO_MAP)
        self._plots.setCurrentWidget(self.map)

    def _show_result(self, result: _Result) -> None:
        scan, field = result.scan, result.field
        self.scan = scan
        self.import_button.setEnabled(True)
        self.notice.clear()
        self.form.set_wanted(())
        self.form.show_method(scan.method)
        self.summary.say(_summary(scan), "good")
        events = scan.provenance.events
        self.assumed.setText("\n\n".join(events[:_MOST_NOTES]) + " …" * (len(events) > _MOST_NOTES))
        self.assumed.setToolTip("\n".join(events))
        self.assumed.setVisible(bool(events))
        if _is_one_trace(scan):
            divisor, x_label = frequency_axis(scan.frequencies_hz)
            self.spectrum.set_axis_labels(x_label, f"Level ({scan.unit.level_name})")
            self.spectrum.set_curve("_trace", scan.frequencies_hz / divisor, result.levels_db)
        else:
            self.map.set_title(_map_title(field))
            self.map.set_map(field.grid, result.levels_db, scan.unit.level_name, range_db=50)
        self._plots.setCurrentWidget(self.spectrum if _is_one_trace(scan) else self.map)

    def _on_cancelled(self) -> None:
        self.notice.say("Reading was stopped. Change an answer to read the file again.")

    def _stop(self) -> None:
        self._pause.stop()
        self.runner.discard()


def _map_title(field: Field) -> str:
    names = " and ".join(field.tangential_names) or "Level"
    at = "" if np.isnan(field.frequency_hz) else f" at {format_frequency(field.frequency_hz)}"
    return f"{names}{at}, height {format_length(field.height_m)}"


def _summary(scan: Scan) -> str:
    grid, frequencies_hz = scan.plane().grid, scan.frequencies_hz
    lines = [f"{METHODS[scan.method]}: {counted(len(scan.readings), 'reading')}"]
    if grid.size > 1:
        area = f"{format_length(grid.x.span_m)} × {format_length(grid.y.span_m)}"
        lines.append(f"{grid.x.count} × {grid.y.count} points over {area}")
    if len(scan.planes) > 1:
        lines.append(f"{len(scan.planes)} heights")
    if len(frequencies_hz) > 1:
        lowest, highest = map(format_frequency, frequencies_hz[[0, -1]])
        lines.append(f"{len(frequencies_hz):,} frequencies, {lowest} to {highest}")
    if any(scan.component_names):
        lines.append(", ".join(scan.component_names))
    return "\n".join(lines)
