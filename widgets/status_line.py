"""The bottom line of the window: how far the scan is, and what is under the mouse."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtWidgets import QLabel, QProgressBar, QSizePolicy, QStatusBar

from ..analysis.quantities import format_duration
from ..analysis.scan import Scan
from ..analysis.summary import latest_reading, readings_done, seconds_left
from ..workers.tasks import TaskRunner
from .kit.controls import with_tip
from .kit.task_bar import TaskBar


class StatusLine(QStatusBar):
    def __init__(self) -> None:
        super().__init__()
        self.bar = QProgressBar(textVisible=False)
        self.bar.setMaximumSize(110, 10)
        self.scan_label, self.cursor_label = QLabel(), QLabel()
        # Neither may widen the window, nor make it lay itself out again at every reading.
        self.scan_label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.virtual_label = with_tip(QLabel(" VIRTUAL DATA "), "Simulated, not measured")
        self.virtual_label.setStyleSheet(
            "QLabel { background: #7a4fc9; color: white; border-radius: 3px; font-weight: bold; }"
        )
        self.addWidget(self.bar)
        self.addWidget(self.scan_label, 1)
        self.addPermanentWidget(self.cursor_label)
        self.addPermanentWidget(self.virtual_label)
        self.setSizeGripEnabled(False)
        self.show_scan(None)

    def watch(self, runner: TaskRunner, text: str) -> TaskBar:
        """Show a runner's progress, with its Cancel button, while it is busy."""
        task_bar = TaskBar(runner, text)
        task_bar.setMaximumWidth(380)
        task_bar.cancel_button.setMaximumHeight(self.fontMetrics().height() + 4)
        self.insertPermanentWidget(2, task_bar)
        task_bar.hide()
        return task_bar

    def show_scan(
        self, scan: Scan | None, *, is_live: bool = False, is_stored: bool = False, state: str = ""
    ) -> None:
        self.virtual_label.setVisible(scan is not None and scan.provenance.is_virtual)
        if scan is None:
            self.bar.hide()
            self.scan_label.setText(state)
            return
        done, planned = readings_done(scan), scan.provenance.readings_planned
        method = scan.provenance.setup.get("method", {})
        # A quick or adaptive scan's planned number is only a bound, far above where it will end.
        has_end = planned and planned != done and not _may_end_early(method)
        count = f"{done:,} / {planned:,}" if has_end else f"{done:,} reading{'s' * (done != 1)}"
        parts = [state, count]
        self.bar.setVisible(is_live and bool(has_end))
        if is_live:
            self.bar.setRange(0, planned or 1)
            self.bar.setValue(done)
            parts += _live_parts(scan)
        parts.append("saved" if is_stored else "imported; save as a scan file to keep changes")
        self.scan_label.setText(" · ".join(filter(None, parts)))


def _may_end_early(method: Mapping[str, Any]) -> bool:
    return method.get("path") == "quick" or "phase_tolerance" in method


def _live_parts(scan: Scan) -> list[str]:
    method, parts = scan.provenance.setup.get("method", {}), []
    if method.get("path") == "quick":
        parts.append("stops when the image settles")
    elif (left_s := seconds_left(scan)) is not None:
        parts.append(f"{format_duration(left_s)} left")
    if latest := latest_reading(scan):
        parts.append(f"x {1e3 * latest.x_m:.1f}, y {1e3 * latest.y_m:.1f} mm")
        if latest.level_db is not None:
            parts.append(f"{latest.level_db:.1f} {scan.unit.level_name}")
    return parts
