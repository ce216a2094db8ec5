"""The photo dialog's two views: the picture with its points, and the result with the scan area."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QPixmap, QResizeEvent, QTransform
from PySide6.QtWidgets import QGraphicsPixmapItem

from ...analysis.photo import Area, Photo, Point, footprint, homography
from ..kit.heatmap import MM
from ..kit.plot import Plot

_POINT_COLOUR = "#35e0ff"
_AREA_COLOUR = "#ffb000"
# A dragged area snaps to this, since nobody means 41.2873 mm.
_AREA_DECIMALS_MM = 1


class _PictureView(Plot):
    def __init__(self, title: str, hint: str) -> None:
        super().__init__(title, hint)
        self.box: Any = self.item.getViewBox()
        self.box.setAspectLocked(True)
        self._extent = QRectF(0, 0, 1, 1)
        self._picture = QGraphicsPixmapItem()
        self._picture.setTransformationMode(Qt.TransformationMode.SmoothTransformation)
        self.box.addItem(self._picture, ignoreBounds=True)

    def fit_view(self) -> None:
        self.box.setRange(self._extent, padding=0.03)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.fit_view()


class PointsView(_PictureView):
    """The picture as it was taken, with numbered points that are dragged or clicked into place."""

    moved = Signal()

    def __init__(self) -> None:
        hint = "Load a photo of the device, or a picture of its layout, or drop one here."
        super().__init__("Drag each point onto a known spot", hint)
        self.targets: list[Any] = []
        self.set_axis_labels("", "")
        self.box.invertY(True)
        self.item.hideAxis("left")
        self.item.hideAxis("bottom")
        self.view.scene().sigMouseClicked.connect(self._on_click)
        self.view.setToolTip("Scroll to zoom. A click brings the nearest point there.")

    def set_picture(self, picture: QPixmap) -> None:
        self._picture.setPixmap(picture)
        self._extent = QRectF(picture.rect())
        self.fit_view()
        self.show_plot()

    def pixels(self) -> tuple[Point, ...]:
        return tuple((target.pos().x(), target.pos().y()) for target in self.targets)

    def set_pixels(self, pixels: Sequence[Point]) -> None:
        for target in self.targets:
            self.box.removeItem(target)
        self.targets = [self._add_target(n, pixel) for n, pixel in enumerate(pixels, 1)]

    def _add_target(self, number: int, pixel: Point) -> Any:
        label = {"color": _POINT_COLOUR, "fill": (0, 0, 0, 170), "offset": (12, 0)}
        pen = pg.mkPen(_POINT_COLOUR, width=2)
        target = pg.TargetItem(pixel, 14, pen=pen, label=str(number), labelOpts=label)
        target.sigPositionChanged.connect(self.moved)
        self.box.addItem(target, ignoreBounds=True)
        return target

    def _on_click(self, event: Any) -> None:
        place = self.box.mapSceneToView(event.scenePos())
        is_left = event.button() == Qt.MouseButton.LeftButton
        if is_left and self.targets and self._extent.contains(place):
            distances = [math.dist(pixel, (place.x(), place.y())) for pixel in self.pixels()]
            self.targets[distances.index(min(distances))].setPos(place)


class _DrawingSurface(pg.GraphicsObject):
    """Covers the view, and reports the rectangle that a drag with the left button spans."""

    def __init__(self, on_drag: Callable[[QRectF], None]) -> None:
        super().__init__()
        self._on_drag = on_drag

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewRangeChanged(self) -> None:
        self.prepareGeometryChange()

    def paint(self, painter: Any, option: Any, widget: Any = None) -> None:
        """Draw nothing: the surface is only there to be dragged on."""

    def mouseDragEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            self._on_drag(QRectF(QPointF(event.buttonDownPos()), QPointF(event.pos())).normalized())


class AreaView(_PictureView):
    """The picture squared up with the scan's axes, on which the scan area is drawn."""

    #: Carries the `Area`, when the user has changed it.
    drawn = Signal(object)

    def __init__(self, with_area: bool) -> None:
        title = "Drag to draw the scan area" if with_area else "The photo on the scan's axes"
        super().__init__(title, "The squared-up picture appears here.")
        self.set_axis_labels("x (mm)", "y (mm)")
        self._is_placing, self._with_area = False, with_area
        # Not movable by its inside, so that a drag anywhere draws it afresh.
        self.frame: Any = pg.ROI((0, 0), pen=pg.mkPen(_AREA_COLOUR, width=2), movable=False)
        self.frame.handleSize, self.frame.handlePen = 7, pg.mkPen(_AREA_COLOUR, width=2)
        for x, y in ((0, 0), (0, 1), (1, 0), (1, 1)):
            self.frame.addScaleHandle((x, y), (1 - x, 1 - y))
        self.frame.sigRegionChanged.connect(self._on_frame)
        if with_area:
            self.box.addItem(_DrawingSurface(self._on_drag), ignoreBounds=True)
            self.box.addItem(self.frame, ignoreBounds=True)

    def set_photo(self, photo: Photo, picture: QPixmap) -> None:
        """Show `picture`, the decoded `photo`, or raise `InputError` if its points will not do."""
        to_mm = np.diag([MM, MM, 1.0]) @ homography(photo)
        self._picture.setPixmap(picture)
        self._picture.setTransform(QTransform(*map(float, to_mm.T.ravel())))
        self._extent = _rectangle_mm(footprint(photo, picture.width(), picture.height()))
        self.fit_view()
        self.show_plot()

    def fit_view(self) -> None:
        """Show the frame too, whose corners could not be pulled outside the view."""
        frame = self.frame.parentBounds() if self._with_area else QRectF()
        self.box.setRange(self._extent.united(frame), padding=0.03)

    def set_area(self, area: Area) -> None:
        """Place the frame without emitting a signal."""
        rectangle = _rectangle_mm(area)
        self._is_placing = True
        self.frame.setPos(rectangle.topLeft())
        self.frame.setSize((rectangle.width(), rectangle.height()))
        self._is_placing = False

    def _on_drag(self, rectangle: QRectF) -> None:
        area = _area(rectangle)
        self.set_area(area)
        self.drawn.emit(area)

    def _on_frame(self) -> None:
        if not self._is_placing:
            self.drawn.emit(_area(self.frame.parentBounds()))


def _rectangle_mm(area: Area) -> QRectF:
    return QRectF(area.x_min_m * MM, area.y_min_m * MM, area.width_m * MM, area.height_m * MM)


def _area(rectangle_mm: QRectF) -> Area:
    edges = rectangle_mm.left(), rectangle_mm.right(), rectangle_mm.top(), rectangle_mm.bottom()
    return Area(*(round(edge, _AREA_DECIMALS_MM) / MM for edge in edges))
