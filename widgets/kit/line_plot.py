"""Curves over one axis."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt

from .plot import Plot
from .theme import CURVE_COLOURS


class LinePlot(Plot):
    """Named curves with a legend. Put units in the axis labels."""

    def __init__(
        self, title: str = "", x_label: str = "", y_label: str = "", hint: str = ""
    ) -> None:
        super().__init__(title, hint)
        self.curves: dict[str, Any] = {}
        self.legend: Any = self.item.addLegend(offset=(-6, 4), verSpacing=-6)
        self.item.showGrid(x=True, y=True, alpha=0.2)
        self.set_axis_labels(x_label, y_label)

    def set_curve(
        self,
        name: str,
        x: Any,
        y: Any,
        *,
        colour: str | None = None,
        dashed: bool = False,
        points: bool = False,
    ) -> None:
        """Add or update a curve. NaN leaves a gap; a name that starts with `_` has no legend."""
        if name not in self.curves:
            colour = colour or CURVE_COLOURS[len(self.curves) % len(CURVE_COLOURS)]
            line = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
            style: dict[str, Any] = {"pen": pg.mkPen(colour, style=line), "connect": "finite"}
            if points:
                style = {"pen": None, "symbol": "o", "symbolSize": 6, "symbolPen": None}
                style["symbolBrush"] = colour
            self.curves[name] = self.item.plot(name=None if name[:1] == "_" else name, **style)
        # Wide and smoothed lines are slow to draw, so only short curves get them.
        curve, is_short = self.curves[name], len(x) <= 1500
        if pen := curve.opts["pen"]:
            pen.setWidthF(1.6 if is_short else 1.0)
        curve.setData(x, y, antialias=is_short)
        self.show_plot()

    def remove_curve(self, name: str) -> None:
        if name in self.curves:
            self.item.removeItem(self.curves.pop(name))

    def clear(self) -> None:
        for name in list(self.curves):
            self.remove_curve(name)

    def _apply_theme(self) -> None:
        super()._apply_theme()
        backdrop = self.palette().base().color()
        backdrop.setAlpha(190)
        self.legend.setBrush(backdrop)
        self.legend.setLabelTextColor(self._text_colour())
        for _, label in self.legend.items:
            label.setText(label.text)
