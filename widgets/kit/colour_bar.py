"""A colour bar beside a plot. pyqtgraph's own is a whole second plot, slow to build and draw."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF
from PySide6.QtGui import QBrush, QPainter

_WIDTH_PX = 12
_GAP_PX = 8


class ColourBar(pg.GraphicsWidget):
    """Takes over the plot's right axis, as `axis`, for its scale."""

    def __init__(self, plot_item: Any) -> None:
        super().__init__()
        self.axis: Any = plot_item.getAxis("right")
        self._colours: Any = None
        self._brush: QBrush | None = None
        self.setFixedWidth(_GAP_PX + _WIDTH_PX)
        self.axis.unlinkFromView()
        plot_item.layout.removeItem(self.axis)
        plot_item.layout.addItem(self, 2, 2)
        plot_item.layout.addItem(self.axis, 2, 3)
        self.axis.show()
        self.geometryChanged.connect(self._forget_brush)

    def set_colours(self, colours: Any) -> None:
        self._colours = colours
        self._forget_brush()

    def set_levels(self, low: float, high: float) -> None:
        if [low, high] != list(self.axis.range):
            self.axis.setRange(low, high)

    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        area = self.rect().adjusted(_GAP_PX, 0, 0, 0)
        if self._brush is None and self._colours is not None:
            self._brush = QBrush(self._colours.getGradient(QPointF(0, area.bottom()), QPointF()))
        if self._brush is not None:
            painter.fillRect(area, self._brush)

    def _forget_brush(self) -> None:
        self._brush = None
        self.update()
