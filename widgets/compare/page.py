"""Before and after: scans side by side, and the reductions that a change achieved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHeaderView, QLabel, QSplitter, QTabWidget, QWidget

from ...analysis.errors import InputError
from ...analysis.imaging.comparison import (
    DIFFERENCE_RANGE_DB,
    Comparison,
    Region,
    compare_images,
    matching_frequency_hz,
)
from ...analysis.imaging.image import SourceImage, form_image
from ...analysis.progress import Progress
from ...analysis.recovery import Recovery, recover_field, recoveries_for
from ...analysis.scan import Scan
from ...files.loading import load_scan
from ...workers.tasks import TaskRunner
from ..kit.controls import button
from ..kit.fields import Choice
from ..kit.file_dialogs import ask_open_paths
from ..kit.heatmap import MM
from ..kit.layouts import column, row, widget_of
from ..kit.notices import FindingsList, Notice
from ..kit.table import ResultTable
from ..kit.task_bar import TaskBar
from .maps import CompareMaps

_MOST_SCANS = 7
_HINT = "Add the scan from before a change, and then one or more from after it."
_METHODS = {
    None: "Best method",
    Recovery.TWIN_FREE: "Twin-free",
    Recovery.HOLOGRAPHY: "Published holography",
    Recovery.MAGNITUDE: "Magnitude map",
}


@dataclass(frozen=True, eq=False)
class _Entry:
    """A scan on its way to an image: a file not yet read, then a scan, then its image."""

    name: str
    source: Path | Scan
    frequency_hz: float | None = None
    image: SourceImage | None = None


class ComparePage(QWidget):
    """Give it the open scan with `set_current`; `comparison` and `scans` are for a report."""

    comparison_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.comparison: Comparison | None = None
        self.runner = TaskRunner(self)
        self._entries: list[_Entry] = []
        self._wanted: list[_Entry] = []
        self._current: _Entry | None = None
        self._build_controls()
        self._build_views()
        self._connect()
        self._enable()

    @property
    def scans(self) -> tuple[Scan, ...]:
        """The scans being compared, in the order of the comparison's images."""
        return tuple(entry.source for entry in self._entries if isinstance(entry.source, Scan))

    def set_current(
        self, scan: Scan | None, image: SourceImage | None = None, frequency_hz: float | None = None
    ) -> None:
        """Name the scan that "Add current scan" adds, with its image if that has been formed."""
        if image is not None and image.field.frequency_hz > 0:
            frequency_hz = image.field.frequency_hz
        self._current = scan and _Entry(scan.name, scan, frequency_hz, image)
        self._enable()
        if scan and self.isVisible() and any(_is_outdated(one, scan) for one in self._wanted):
            self._compare(
                [
                    replace(one, source=scan, image=None) if _is_outdated(one, scan) else one
                    for one in self._wanted
                ]
            )

    def add_scans(self, scans: Sequence[Scan]) -> None:
        """Add those of `scans` that are not being compared yet."""
        present = [
            entry.source.readings for entry in self._wanted if isinstance(entry.source, Scan)
        ]
        current = self._current
        frequency_hz = current.frequency_hz if current else None
        new = [_Entry(s.name, s, frequency_hz) for s in scans if s.readings not in present]
        # Scans that come together are imaged alike; the open one alone comes as it is shown.
        if new and current and len(scans) == 1 and current.source is scans[0]:
            self._add_current()
        else:
            self._compare([*self._wanted, *new])

    def add_files(self, paths: Sequence[Path]) -> None:
        self._compare([*self._wanted, *(_Entry(path.stem, path) for path in paths)])

    def _build_controls(self) -> None:
        self.add_current_button = button("Add current scan", "Add the scan that is open")
        self.add_files_button = button("Add files…", "Add scan files or measured tables")
        self.remove_button = button("Remove", "Remove the scan selected in the table")
        self.first_button = button("Make first", "Measure reductions from the selected scan")
        self.region_button = button("Region", "Also compare within a rectangle: drag on a map")
        self.region_button.setCheckable(True)
        self.method = Choice(_METHODS, "How scans are imaged, where their readings allow it")
        ranges = {float(span): f"{span} dB range" for span in (10, 20, 30, 40, 60)}
        self.range = Choice(ranges, "The colour scale's span below the highest peak, in dB")
        self.range.set_value(DIFFERENCE_RANGE_DB)

    def _build_views(self) -> None:
        self.maps = CompareMaps(_HINT)
        self.table = ResultTable()
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.setToolTip(
            "Power is 10 log10 of the sum of |image|² dx dy, in metres. A cut is the reduction "
            "from the first scan, in dB. Select a scan to see its change."
        )
        self.checks = FindingsList()
        self.notice = Notice()
        self.readout = QLabel()
        self.readout.setTextFormat(Qt.TextFormat.PlainText)
        self.readout.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.readout.setMinimumSize(480, self.fontMetrics().height() + 6)
        self.tabs = QTabWidget()
        self.doubt = Notice()
        self.tabs.addTab(widget_of(column(self.doubt, (self.table, 1))), "Reductions")
        self.tabs.addTab(self.checks, "Checks")
        self.tabs.setCornerWidget(self.readout)
        splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        splitter.addWidget(self.maps)
        splitter.addWidget(self.tabs)
        splitter.setStretchFactor(0, 1)
        splitter.setSizes([450, 140])
        buttons = (self.add_current_button, self.add_files_button, self.remove_button)
        tools = row(*buttons, self.first_button, None, self.region_button, self.method, self.range)
        self.setLayout(column(tools, self.notice, TaskBar(self.runner), (splitter, 1), margin=6))

    def _connect(self) -> None:
        self.add_current_button.clicked.connect(self._add_current)
        self.add_files_button.clicked.connect(self._ask_for_files)
        self.remove_button.clicked.connect(self._remove)
        self.first_button.clicked.connect(self._make_first)
        self.region_button.toggled.connect(self._toggle_region)
        self.method.currentIndexChanged.connect(self._image_again)
        self.range.currentIndexChanged.connect(self._draw)
        self.table.itemSelectionChanged.connect(self._draw)
        self.maps.region_changed.connect(self._apply_region)
        self.maps.hovered.connect(self._read_out)
        self.runner.failed.connect(self._on_failed)
        self.runner.cancelled.connect(self._on_failed)
        self.runner.busy_changed.connect(self._enable)

    def _selected(self) -> int | None:
        rows = self.table.selectionModel().selectedRows()
        return rows[0].row() if rows and rows[0].row() < len(self._entries) else None

    def _enable(self) -> None:
        selected = None if self.runner.busy else self._selected()
        self.add_current_button.setEnabled(self._current is not None)
        self.remove_button.setEnabled(selected is not None)
        self.first_button.setEnabled(bool(selected))
        self.region_button.setEnabled(self.comparison is not None)

    def _add_current(self) -> None:
        if self._current is not None:
            is_as_shown = self.method.value() is None
            entry = self._current if is_as_shown else replace(self._current, image=None)
            self._compare([*self._wanted, entry])

    def _ask_for_files(self) -> None:
        if paths := ask_open_paths(self, "Add scans to compare"):
            self.add_files(paths)

    def _remove(self) -> None:
        self._compare([one for n, one in enumerate(self._entries) if n != self._selected()])

    def _make_first(self) -> None:
        chosen = self._entries[self._selected() or 0]
        self._compare([chosen, *(one for one in self._entries if one is not chosen)])

    def _image_again(self) -> None:
        self._compare([replace(entry, image=None) for entry in self._wanted])

    def _compare(self, entries: list[_Entry]) -> None:
        if len(entries) > _MOST_SCANS:
            self.notice.show_error(f"At most {_MOST_SCANS} scans fit side by side. Remove one.")
            return
        self.notice.clear()
        self._wanted, method = entries, self.method.value()
        self.runner.submit(lambda progress: _compared(entries, method, progress), self._show)

    def _on_failed(self, message: str = "") -> None:
        self._wanted = self._entries
        self.notice.show_error(message)

    def _show(self, result: tuple[list[_Entry], Comparison | None]) -> None:
        self._entries, self.comparison = result
        self._wanted = self._entries
        self.table.clearSelection()
        findings = self.comparison.findings if self.comparison else ()
        self.tabs.setTabText(1, f"Checks ({len(findings)})" if findings else "Checks")
        more = f" Checks has {len(findings) - 1} more." * (len(findings) > 1)
        self.doubt.say(f"{findings[0].message}{more}" if findings else "", "warning")
        if self.comparison is None:
            self.region_button.setChecked(False)
            self.checks.clear()
        else:
            self.checks.set_findings(findings)
        self._apply_region()
        self._draw()

    def _draw(self) -> None:
        if self.comparison is None:
            self.maps.clear()
        else:
            self.maps.show_comparison(self.comparison, self._selected() or -1, self.range.value())
            self.maps.show_photos([scan.photo for scan in self.scans])
        self._enable()

    def _toggle_region(self, wanted: bool) -> None:
        self.maps.set_region(self.comparison.first_region() if wanted and self.comparison else None)
        self._apply_region()

    def _apply_region(self) -> None:
        region: Region | None = self.maps.region
        if self.comparison is not None:
            try:
                self.comparison = self.comparison.within(region)
                self.notice.clear()
            except InputError as error:
                self.comparison = self.comparison.within(None)
                self.notice.say(str(error), "warning")
        self.table.set_rows(*(self.comparison.table() if self.comparison else ([], [])))
        self.comparison_changed.emit()

    def _read_out(self, x_m: float, y_m: float) -> None:
        values = (view.value_at(x_m, y_m) for view in self.maps.shown)
        levels = " | ".join("–" if value is None else f"{value:.1f}" for value in values)
        self.readout.setText(f"x {x_m * MM:.1f}  y {y_m * MM:.1f} mm:  {levels}")


def _is_outdated(entry: _Entry, scan: Scan) -> bool:
    """Say whether `scan` is the entry's scan after more readings or another correction."""
    old = entry.source
    if not isinstance(old, Scan) or old.name != scan.name:
        return False
    is_same_run = (
        bool(scan.provenance.started) and old.provenance.started == scan.provenance.started
    )
    if not (is_same_run or old.readings is scan.readings):
        return False
    return len(old.readings) != len(scan.readings) or any(
        getattr(old, name) != getattr(scan, name)
        for name in ("method", "corrections", "conjugate", "network")
    )


def _compared(
    entries: list[_Entry], method: Recovery | None, progress: Progress
) -> tuple[list[_Entry], Comparison | None]:
    done: list[_Entry] = []
    images: list[SourceImage] = []
    for number, entry in enumerate(entries):
        progress.report(number / len(entries), f"Imaging {entry.name}")
        scan = entry.source
        if isinstance(scan, Path):
            scan = load_scan(scan, None, progress)
        frequency_hz = entry.frequency_hz
        if images and frequency_hz is None:
            frequency_hz = matching_frequency_hz(scan, images[0].field.frequency_hz)
        images.append(entry.image or _image(scan, frequency_hz, method, progress))
        name = _unused(entry.name, [other.name for other in done])
        done.append(_Entry(name, scan, frequency_hz, images[-1]))
    return done, compare_images(images, [entry.name for entry in done]) if done else None


def _image(
    scan: Scan, frequency_hz: float | None, method: Recovery | None, progress: Progress
) -> SourceImage:
    recovery = method if method in recoveries_for(scan) else None
    field = recover_field(scan, scan.frequency_index(frequency_hz), recovery, progress=progress)
    return form_image(field, progress=progress)


def _unused(name: str, taken: list[str]) -> str:
    candidates = (name, *(f"{name} ({number})" for number in range(2, len(taken) + 2)))
    return next(candidate for candidate in candidates if candidate not in taken)
