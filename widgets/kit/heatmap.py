"""A map over the scan plane, with a colour bar, the device's photo, marks and contours."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QContextMenuEvent, QImage, QPixmap, QTransform
from PySide6.QtWidgets import QGraphicsPixmapItem, QGraphicsRectItem, QMenu

from ...analysis import photo as photos
from ...analysis.arrays import FloatArray
from ...analysis.grid import Grid
from .colour_bar import ColourBar
from .colour_maps import LEVEL_MAPS, colour_map
from .plot import Plot

MM = 1e3
_MARK_COLOUR = "#35e0ff"
# Stands out on both ends of every level map.
_CONTOUR_COLOUR = "#00b4d8"


class Heatmap(Plot):
    """Takes metres and shows millimetres, at equal scale with y upwards. NaN is transparent."""

    #: Both carry x and y in metres.
    hovered = Signal(float, float)
    clicked = Signal(float, float)

    def __init__(self, title: str = "", hint: str = "") -> None:
        super().__init__(title, hint)
        self.grid: Grid | None = None
        self.values: FloatArray | None = None
        #: Context menu entries that act on the position under the mouse, in metres.
        self.position_actions: dict[str, Callable[[float, float], object]] = {}
        self._photo: photos.Photo | None = None
        self._opacity = 0.8
        self._bar_label = ""
        self._colours = LEVEL_MAPS[0]
        self._labels: list[Any] = []

        self.item.setAspectLocked(True)
        self.image: Any = pg.ImageItem(axisOrder="row-major")
        self._photo_item = QGraphicsPixmapItem()
        self._photo_item.setTransformationMode(Qt.TransformationMode.SmoothTransformation)
        self._contours: Any = pg.PlotCurveItem(
            pen=pg.mkPen(_CONTOUR_COLOUR, width=1.5), connect="finite"
        )
        self._marks: Any = pg.ScatterPlotItem(size=15, pen=pg.mkPen(_MARK_COLOUR, width=1.5))
        self._marks.setBrush(None)
        self._crosses: Any = pg.ScatterPlotItem(size=7, symbol="x", pen=None, brush="#888888")
        self._cursor: Any = pg.ScatterPlotItem(size=17, symbol="+", pen="k", brush="w")
        self._ground = QGraphicsRectItem()
        self._ground.setPen(Qt.PenStyle.NoPen)
        overlays = (self._contours, self._crosses, self._marks, self._cursor)
        for part in (self._ground, self._photo_item, self.image, *overlays):
            self.item.getViewBox().addItem(part, ignoreBounds=part is not self.image)
        # Even with nothing to draw, a visible item costs time in every frame.
        for part in overlays:
            part.hide()
        self._bar = ColourBar(self.item)
        self._apply_colours()
        self.set_axis_labels("x (mm)", "y (mm)")
        self.view.scene().sigMouseMoved.connect(self._on_move)
        self.view.scene().sigMouseClicked.connect(self._on_click)

    def set_map(
        self,
        grid: Grid,
        values: FloatArray,
        label: str,
        *,
        levels: tuple[float, float] | None = None,
        range_db: float | None = None,
        colours: str = LEVEL_MAPS[0],
    ) -> None:
        """Show real `values`, `[y, x]`, with `label` (the unit) on the colour bar.

        The scale is `levels`, or else the values' own range, cut to `range_db` below the peak.
        """
        is_new_area = self.grid is None or not _same_area(grid, self.grid)
        is_new_grid = grid != self.grid
        self.grid, self.values = grid, values
        levels = levels or _own_levels(values, range_db)
        if colours != self._colours:
            self._colours = colours
            self._apply_colours()
        if label != self._bar_label:
            self._bar_label = label
            self._style_bar()
        self.image.setImage(values, levels=levels, autoLevels=False)
        if is_new_grid:
            self.image.setRect(_area_mm(grid))
            self._ground.setRect(_area_mm(grid))
        self._bar.set_levels(*levels)
        if is_new_area:
            self.fit_view()
        self.show_plot()

    def value_at(self, x_m: float, y_m: float) -> float | None:
        """Return the value shown at a position, or None outside the map and where unmeasured."""
        if self.grid is None or self.values is None:
            return None
        if not _area_mm(self.grid).contains(x_m * MM, y_m * MM):
            return None
        value = float(self.values[self.grid.y.nearest(y_m), self.grid.x.nearest(x_m)])
        return value if np.isfinite(value) else None

    def set_photo(self, photo: photos.Photo | None) -> None:
        if photo == self._photo:
            return
        self._photo = photo
        self._photo_item.setPixmap(QPixmap.fromImage(_decoded(photo.image)) if photo else QPixmap())
        if photo:
            to_mm = np.diag([MM, MM, 1.0]) @ photos.homography(photo)
            self._photo_item.setTransform(QTransform(*map(float, to_mm.T.ravel())))
        self.set_opacity(self._opacity)
        self._apply_colours()

    def shade_area(self) -> None:
        """Tint the ground behind the map, so that its extent and its palest points show."""
        self._ground.setBrush(QColor(128, 128, 128, 110))

    def set_opacity(self, opacity: float) -> None:
        """Set how much the map covers the photo, from 0 to 1."""
        self._opacity = opacity
        self.image.setOpacity(opacity if self._photo else 1.0)

    def set_marks(
        self, positions_m: Sequence[tuple[float, float]], labels: Sequence[str] = ()
    ) -> None:
        """Ring some positions, each with its label if given."""
        self._marks.setData([x * MM for x, _ in positions_m], [y * MM for _, y in positions_m])
        self._marks.setVisible(len(positions_m) > 0)
        while len(self._labels) < len(labels):
            label = pg.TextItem(color=_MARK_COLOUR, anchor=(-0.45, 1.1), fill=(0, 0, 0, 150))
            label.textItem.document().setDocumentMargin(1.5)
            self.item.getViewBox().addItem(label, ignoreBounds=True)
            self._labels.append(label)
        for index, label in enumerate(self._labels):
            label.setVisible(index < len(labels))
            if index < len(labels):
                label.setText(labels[index])
                label.setPos(positions_m[index][0] * MM, positions_m[index][1] * MM)

    def set_crosses(self, positions_m: FloatArray | None) -> None:
        """Cross out the points `[n, (x, y)]`."""
        self._crosses.setVisible(positions_m is not None)
        if positions_m is not None:
            self._crosses.setData(*positions_m.T * MM)

    def set_contours(self, levels: Sequence[float]) -> None:
        """Draw contours of the values now shown."""
        lines = [np.empty((0, 2))]
        if levels and self.grid and self.values is not None and min(self.grid.shape) > 1:
            from contourpy import contour_generator

            x_mm, y_mm = self.grid.x.positions_m * MM, self.grid.y.positions_m * MM
            tracer = contour_generator(x_mm, y_mm, self.values, line_type="ChunkCombinedNan")
            for level in levels:
                points: Any = tracer.lines(level)[0][0]
                lines += [] if points is None else [points, np.full((1, 2), np.nan)]
        if len(lines) > 1 or self._contours.isVisible():
            self._contours.setData(*np.concatenate(lines).T, connect="finite")
            self._contours.setVisible(len(lines) > 1)

    def set_cursor(self, position_m: tuple[float, float] | None) -> None:
        self._cursor.setData(*(([axis * MM] for axis in position_m) if position_m else ([], [])))
        self._cursor.setVisible(position_m is not None)

    def link_view(self, other: "Heatmap") -> None:
        """Zoom and pan together with `other`."""
        for leader, follower in ((self, other), (other, self)):
            leader.item.getViewBox().sigRangeChangedManually.connect(
                lambda _, leader=leader, follower=follower: follower.item.setRange(
                    leader.item.getViewBox().viewRect(), padding=0
                )
            )

    def fit_view(self) -> None:
        if self.grid is not None:
            self.item.setRange(_area_mm(self.grid), padding=0.01)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self.fit_view()

    def fill_menu(self, menu: QMenu, event: QContextMenuEvent) -> None:
        position_m = self._position_m(self.view.mapToScene(event.pos()))
        for text, act in self.position_actions.items():
            if position_m:
                menu.addAction(text, lambda act=act: act(*position_m))
        menu.addSeparator()
        super().fill_menu(menu, event)

    def _apply_theme(self) -> None:
        super()._apply_theme()
        self._style_bar()

    def _apply_colours(self) -> None:
        colours = colour_map(self._colours, fading=self._photo is not None)
        self.image.setColorMap(colours)
        self._bar.set_colours(colours)

    def _style_bar(self) -> None:
        self._style_axis(self._bar.axis, self._bar_label)

    def _position_m(self, scene_point: QPointF) -> tuple[float, float] | None:
        box = self.item.getViewBox()
        if not box.sceneBoundingRect().contains(scene_point):
            return None
        point = box.mapSceneToView(scene_point)
        return point.x() / MM, point.y() / MM

    def _on_move(self, scene_point: QPointF) -> None:
        if position_m := self._position_m(scene_point):
            self.hovered.emit(*position_m)

    def _on_click(self, event: Any) -> None:
        position_m = self._position_m(event.scenePos())
        if event.double():
            self.fit_view()
        elif position_m and event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(*position_m)


@lru_cache(maxsize=2)
def _decoded(image: bytes) -> QImage:
    return QImage.fromData(image)


def _area_mm(grid: Grid) -> QRectF:
    fallback = max(grid.x.step_m, grid.y.step_m) or 1e-3
    step_x, step_y = grid.x.step_m or fallback, grid.y.step_m or fallback
    return QRectF(
        (grid.x.start_m - step_x / 2) * MM,
        (grid.y.start_m - step_y / 2) * MM,
        step_x * grid.x.count * MM,
        step_y * grid.y.count * MM,
    )


def _same_area(first: Grid, second: Grid) -> bool:
    """Say whether two grids cover about the same ground, as a grid and its refinement do."""
    return all(
        abs(a.start_m - b.start_m) + abs(a.stop_m - b.stop_m) <= 2 * max(a.step_m, b.step_m)
        for a, b in ((first.x, second.x), (first.y, second.y))
    )


def _own_levels(values: FloatArray, range_db: float | None) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    if not known.size:
        return 0.0, 1.0
    low, high = float(known.min()), float(known.max())
    if range_db is not None:
        low = max(low, high - range_db)
    return (low, high) if high > low else (high - 1.0, high)
