"""The far field's strongest level over frequency, with the user's limit line."""

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ...analysis.far_field import FarField, FarFieldOptions
from ...analysis.far_field_sweep import FarFieldSweep, LimitLine, far_field_sweep
from ...analysis.plot_axes import frequency_axis
from ...analysis.progress import Progress
from ...analysis.recovery import Recovery, recover_field
from ...analysis.scan import Scan
from ...files.exporters.export import check_target
from ...files.far_field_tables import read_limit_line, write_sweep
from ...workers.tasks import TaskRunner
from ..calibration.file_slot import TABLE_FILES, FileSlot
from ..kit.controls import button
from ..kit.file_dialogs import ask_save_path
from ..kit.layouts import column, row
from ..kit.line_plot import LinePlot
from ..kit.notices import Notice
from ..kit.task_bar import TaskBar
from ..kit.theme import CURVE_COLOURS

_HINT = "The strongest level at each frequency appears here, against a limit line that you load."
_LIMIT_TITLE = "A limit line: a table such as frequency_mhz,limit_dbuv_per_m"


class LimitPanel(QWidget):
    """Shows the frequency in view until the user asks for all of the scan's."""

    sweep_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.sweep: FarFieldSweep | None = None
        self._scan: Scan | None = None
        self._recovery: Recovery | None = None
        self._current: FarField | None = None
        self._height_m: float | None = None
        self.runner, self.file_runner = TaskRunner(self), TaskRunner(self)
        self.plot = LinePlot(hint=_HINT)
        self.notice = Notice()
        self.sweep_button = button(
            "Estimate all frequencies", "Of a whole spectrum, the 64 strongest emissions are taken."
        )
        self.limit_slot = FileSlot(
            self.file_runner, read_limit_line, "Load limit line…", _LIMIT_TITLE, TABLE_FILES
        )
        self.export_button = button("Export levels…")
        buttons = row(self.sweep_button, self.limit_slot, self.export_button, None)
        self.setLayout(column((self.plot, 1), self.notice, TaskBar(self.runner), buttons))
        self.sweep_button.clicked.connect(self._estimate_all)
        self.limit_slot.changed.connect(self._draw)
        self.export_button.clicked.connect(self._export)
        for runner in (self.runner, self.file_runner):
            runner.failed.connect(self.notice.show_error)
        self._draw()

    @property
    def limit(self) -> LimitLine | None:
        return self.limit_slot.value

    def set_scan(self, scan: Scan | None, recovery: Recovery | None) -> None:
        is_same = recovery == self._recovery and _give_same_fields(scan, self._scan)
        self._scan, self._recovery = scan, recovery
        if not is_same:
            self.runner.discard()
            self._set_sweep(None)

    def set_current(self, result: FarField | None, height_m: float | None = None) -> None:
        """Mark the frequency in view. Levels that other settings gave are estimated anew."""
        before = self._current and (self._current.options, self._height_m)
        self._current, self._height_m = result, height_m
        if (self.sweep or self.runner.busy) and before != (result and (result.options, height_m)):
            self.runner.discard()
            self._set_sweep(None)
            self._estimate_all()
        self._draw()

    def _estimate_all(self) -> None:
        if self._scan is None or self._current is None:
            return
        scan, recovery, height_m = self._scan, self._recovery, self._height_m
        options: FarFieldOptions = self._current.options

        def work(progress: Progress) -> FarFieldSweep:
            return far_field_sweep(
                scan,
                lambda n, p: recover_field(scan, n, recovery, distance_m=height_m, progress=p),
                options,
                progress,
            )

        self.runner.submit(work, self._set_sweep)

    def _set_sweep(self, sweep: FarFieldSweep | None) -> None:
        self.sweep = sweep
        self._draw()
        self.sweep_changed.emit()

    def _shown(self) -> FarFieldSweep | None:
        if self.sweep is not None or (current := self._current) is None:
            return self.sweep
        return FarFieldSweep(
            current.options, np.array([current.frequency_hz]), (current.strongest,)
        )

    def _export(self) -> None:
        shown, limit = self._shown(), self.limit
        is_virtual = self._scan is not None and self._scan.provenance.is_virtual
        if shown and (path := ask_save_path(self, "Export levels", "far-field.csv", "CSV (*.csv)")):

            def write(_: Progress) -> None:
                check_target(path)
                write_sweep(path, shown, limit, is_virtual)

            self.file_runner.submit(write, lambda _: self.notice.say(f"Saved {path}.", "good"))

    def _draw(self) -> None:
        shown, scan = self._shown(), self._scan
        self.sweep_button.setEnabled(bool(shown and scan and len(scan.frequencies_hz) > 1))
        self.export_button.setEnabled(shown is not None)
        self.plot.clear()
        self.notice.clear()
        if shown is None:
            self.plot.show_hint(_HINT)
            return
        low_hz, high_hz = shown.frequencies_hz.min() / 1.15, shown.frequencies_hz.max() * 1.15
        scale, x_label = frequency_axis(shown.frequencies_hz)
        self.plot.set_title(f"Strongest level, {shown.options.level_name} (estimate)")
        self.plot.set_axis_labels(x_label, "dBµV/m")
        self.plot.set_curve(
            "_levels", shown.frequencies_hz / scale, shown.levels_dbuv_per_m, points=True
        )
        levels = shown.levels_dbuv_per_m
        if self.limit is not None:
            frequencies_hz, limits = self.limit.outline(low_hz, high_hz, shown.options.range_m)
            self.plot.set_curve(
                self.limit.name, frequencies_hz / scale, limits, colour=CURVE_COLOURS[3]
            )
            is_below = bool((np.nan_to_num(shown.margins_db(self.limit)) >= 0).all())
            self.notice.say(shown.summary(self.limit), "info" if is_below else "warning")
            levels = np.r_[levels, limits]
        shown_db = (np.nanmin(levels) - 5, np.nanmax(levels) + 10)
        self.plot.item.setRange(
            xRange=(low_hz / scale, high_hz / scale), yRange=shown_db, padding=0
        )


def _give_same_fields(one: Scan | None, other: Scan | None) -> bool:
    """Notes or a photo make a new `Scan`, which is no reason to estimate everything again."""
    parts = ("traces", "method", "corrections", "conjugate", "network")
    return all(getattr(one, part, None) is getattr(other, part, None) for part in parts)
