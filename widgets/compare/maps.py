"""Several images side by side on one colour scale, with a difference map and one region."""

from collections.abc import Sequence
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from ...analysis.imaging.comparison import Comparison, Region
from ...analysis.photo import Photo
from ...analysis.units import to_level_db
from ..kit.colour_maps import DIFFERENCE_MAP
from ..kit.heatmap import MM, Heatmap

_REGION_COLOUR = "#19c37d"
_MOST_COLUMNS = 3


class CompareMaps(QWidget):
    """A region drawn, moved or resized on any map shows on all."""

    #: The user drew, moved or resized the region.
    region_changed = Signal()
    #: Carries x and y in metres.
    hovered = Signal(float, float)

    def __init__(self, hint: str) -> None:
        super().__init__()
        self.region: Region | None = None
        self.maps: list[Heatmap] = []
        #: Each map's frame round the region.
        self.frames: list[Any] = []
        self._hint = hint
        self._count = 1
        self._layout = QGridLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(2)
        self.clear()

    @property
    def shown(self) -> list[Heatmap]:
        """The images' maps, followed by the difference map if there are several."""
        return self.maps[: self._count]

    def clear(self) -> None:
        self._arrange(1)
        self.maps[0].show_hint(self._hint)

    def show_comparison(self, comparison: Comparison, against: int, range_db: float) -> None:
        """Show every image, and the difference between number `against` and the first."""
        count = len(comparison.names)
        self._arrange(count + (count > 1))
        levels = (comparison.peak_db - range_db, comparison.peak_db)
        for view, name, total in zip(self.maps, comparison.names, comparison.totals, strict=False):
            view.set_title(name)
            unit = comparison.unit.level_name
            view.set_map(comparison.grid, to_level_db(total), unit, levels=levels)
        if count > 1:
            change_db = comparison.difference_db(against, range_db)
            limit = max(float(np.nan_to_num(np.abs(change_db)).max()), 1.0)
            view = self.maps[count]
            view.set_title(f"Change: {comparison.names[against]}")
            view.set_map(
                comparison.grid, change_db, "dB", levels=(-limit, limit), colours=DIFFERENCE_MAP
            )

    def show_photos(self, photos: Sequence[Photo | None]) -> None:
        """Put each scan's own photo under its image; the difference map has none."""
        for view, photo in zip_longest(self.maps, photos[: len(self.maps)]):
            view.set_photo(photo)

    def set_region(self, region: Region | None) -> None:
        """Show a region on every map, without emitting a signal."""
        self.region = region
        for frame in self.frames:
            self._place(frame)

    def _place(self, frame: Any) -> None:
        frame.setVisible(self.region is not None)
        if region := self.region:
            frame.blockSignals(True)
            frame.setPos(region.x0_m * MM, region.y0_m * MM)
            frame.setSize([(region.x1_m - region.x0_m) * MM, (region.y1_m - region.y0_m) * MM])
            frame.blockSignals(False)

    def _arrange(self, count: int) -> None:
        while len(self.maps) < count:
            self._add_map()
        self._count = count
        columns = 2 if count == 4 else min(count, _MOST_COLUMNS + (count > 6))
        for number, view in enumerate(self.maps):
            self._layout.removeWidget(view)
            if number < count:
                self._layout.addWidget(view, *divmod(number, columns))
            view.setVisible(number < count)

    def _add_map(self) -> None:
        view = Heatmap()
        view.setParent(self)
        # Equal cells, whatever size a map had before.
        view.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        for other in self.maps:
            view.link_view(other)
        frame: Any = pg.ROI((0, 0), pen=pg.mkPen(_REGION_COLOUR, width=2), rotatable=False)
        frame.handlePen = pg.mkPen(_REGION_COLOUR, width=2)
        for corner in ((0, 0), (0, 1), (1, 0), (1, 1)):
            frame.addScaleHandle(corner, (1 - corner[0], 1 - corner[1]))
        box = view.item.getViewBox()
        box.addItem(frame, ignoreBounds=True)
        box.mouseDragEvent = partial(self._on_drag, box)
        frame.sigRegionChanged.connect(self._on_frame_moved)
        view.hovered.connect(self._on_hover)
        self.maps.append(view)
        self.frames.append(frame)
        self._place(frame)

    def _on_drag(self, box: Any, event: Any, axis: int | None = None) -> None:
        """Draw a new region while one is in use; otherwise pan as usual."""
        if self.region is None or axis is not None or event.button() != Qt.MouseButton.LeftButton:
            pg.ViewBox.mouseDragEvent(box, event, axis)
            return
        event.accept()
        ends = [box.mapToView(point) for point in (event.buttonDownPos(), event.pos())]
        (x0_m, x1_m), (y0_m, y1_m) = np.sort([[end.x(), end.y()] for end in ends], axis=0).T / MM
        self.set_region(Region(x0_m, y0_m, x1_m, y1_m))
        self.region_changed.emit()

    def _on_frame_moved(self, dragged: Any) -> None:
        low, high = dragged.pos() / MM, (dragged.pos() + dragged.size()) / MM
        self.region = Region(low.x(), low.y(), high.x(), high.y())
        for frame in self.frames:
            if frame is not dragged:
                self._place(frame)
        self.region_changed.emit()

    def _on_hover(self, x_m: float, y_m: float) -> None:
        for view in self.shown:
            view.set_cursor((x_m, y_m))
        self.hovered.emit(x_m, y_m)
