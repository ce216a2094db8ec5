"""The four panes of the Scan page, with their common cursor, zoom and look."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from ..kit.layouts import column
from .image_view import ImageView
from .map_view import Look
from .measured_view import MeasuredView
from .results import Results
from .side_view import SideView
from .spectrum_view import SpectrumView


class ScanPanes(QWidget):
    #: Carries the position under the mouse with the values there, as text.
    read_out = Signal(str)
    cursor_moved = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.measured, self.image = MeasuredView(), ImageView()
        self.spectrum, self.side, self.results = SpectrumView(), SideView(), Results()
        #: Where the user last clicked, in metres.
        self.cursor_m: tuple[float, float] | None = None
        self._read_at_m: tuple[float, float] | None = None
        self.lower_tabs = QTabWidget()
        self.lower_tabs.addTab(self.spectrum, "Spectrum")
        self.lower_tabs.addTab(self.side, "Side view")
        self.splitters = {
            "maps": _split(Qt.Orientation.Horizontal, self.measured, self.image, (1, 1)),
            "lower": _split(Qt.Orientation.Horizontal, self.lower_tabs, self.results, (1, 1)),
        }
        upper, lower = self.splitters.values()
        self.splitters["rows"] = _split(Qt.Orientation.Vertical, upper, lower, (5, 3))
        self.setLayout(column(self.splitters["rows"], margin=4))
        self.measured.heatmap.link_view(self.image.heatmap)
        for view in (self.measured, self.image):
            view.heatmap.hovered.connect(self._read_out)
            view.redrawn.connect(self._read_out_again)
            view.heatmap.clicked.connect(self.set_cursor)
        self.results.source_chosen.connect(self.set_cursor)
        self.image.display.changed.connect(self._set_look)

    def set_has_maps(self, has_maps: bool) -> None:
        """A single trace has nothing to map, and leaves the whole page to its spectrum."""
        self.splitters["maps"].setVisible(has_maps)
        self.results.setTabVisible(0, has_maps)
        self.results.setTabVisible(1, has_maps)
        self.lower_tabs.setTabVisible(1, has_maps)
        self.results.setMaximumWidth(16_000 if has_maps else 300)
        self.results.setCurrentIndex(0 if has_maps else 2)

    def set_cursor(self, x_m: float, y_m: float) -> None:
        self.place_cursor((x_m, y_m))
        self._read_out(x_m, y_m)
        self.cursor_moved.emit()

    def place_cursor(self, position_m: tuple[float, float] | None) -> None:
        self.cursor_m = self._read_at_m = position_m
        for view in (self.measured, self.image):
            view.heatmap.set_cursor(position_m)

    def _set_look(self, look: Look) -> None:
        for view in (self.measured, self.image, self.side):
            view.set_look(look)

    def _read_out_again(self) -> None:
        if self._read_at_m:
            self._read_out(*self._read_at_m)

    def _read_out(self, x_m: float, y_m: float) -> None:
        self._read_at_m = x_m, y_m
        values = {"map": self.measured.read_out(x_m, y_m), "image": self.image.read_out(x_m, y_m)}
        parts = [f"{name} {value}" for name, value in values.items() if value]
        self.read_out.emit(" · ".join([f"Cursor x {1e3 * x_m:.1f}, y {1e3 * y_m:.1f} mm", *parts]))


def _split(
    orientation: Qt.Orientation, first: QWidget, second: QWidget, shares: tuple[int, int]
) -> QSplitter:
    splitter = QSplitter(orientation, childrenCollapsible=False)
    for place, (widget, share) in enumerate(zip((first, second), shares, strict=True)):
        splitter.addWidget(widget)
        splitter.setStretchFactor(place, share)
    splitter.setSizes([1000 * share for share in shares])
    return splitter
