"""The far field's pictures: the half space as a disc, and polar cuts."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from ...analysis.arrays import FloatArray
from ...analysis.far_field import FarField
from ...analysis.grid import Axis, Grid
from ...analysis.plot_axes import from_above, from_the_side, levels_from_above
from ..kit.heatmap import MM, Heatmap
from ..kit.line_plot import LinePlot
from ..kit.theme import CURVE_COLOURS

_SHOWN_DB = 40.0
_RING_STEP_DB = 10.0
_GUIDE_COLOUR = "#8890a0"
# A heatmap shows metres as millimetres; here those stand for degrees.
_DISC = Axis(-90 / MM, 0.5 / MM, 361)


class PatternMap(Heatmap):
    """Every direction as seen from above: θ grows from the middle outwards."""

    def __init__(self, hint: str) -> None:
        super().__init__("Pattern (dashed: valid angle)", hint)
        self.set_axis_labels("θ towards x (°)", "θ towards y (°)")
        pen = pg.mkPen("#35e0ff", width=1.5, style=Qt.PenStyle.DashLine)
        self.valid_outline: Any = pg.PlotCurveItem(pen=pen, antialias=True)
        # The line mostly lies on the brightest colours, where it would be lost without this.
        self.valid_outline.setShadowPen(pg.mkPen("#000000c0", width=3))
        self.item.getViewBox().addItem(self.valid_outline, ignoreBounds=True)

    def show_result(self, result: FarField) -> None:
        grid = Grid(_DISC, _DISC)
        levels = levels_from_above(result, *(MM * positions for positions in grid.mesh()))
        top = (result.unmasked or result).strongest.level_dbuv_per_m
        self.set_map(grid, levels, result.options.level_name, levels=(top - _SHOWN_DB, top))
        self.valid_outline.setData(*from_above(result.valid_theta_deg, result.phi_deg))
        x, y = from_above(result.strongest.theta_deg, result.strongest.phi_deg)
        self.set_marks([(x / MM, y / MM)], [f"{result.strongest.level_dbuv_per_m:.1f}"])


class PolarCuts(LinePlot):
    """Two cuts at right angles through the axis, which points up."""

    def __init__(self, hint: str) -> None:
        super().__init__("Cuts (dashed: not valid)", hint=hint)
        self.item.showGrid(x=False, y=False)
        self.item.setAspectLocked(True)
        self.item.setMouseEnabled(x=False, y=False)
        self.item.hideAxis("left")
        self.item.hideAxis("bottom")
        self._ring_labels = []
        arc_deg = np.linspace(-90, 90, 91)
        for radius in np.arange(_SHOWN_DB, 0, -_RING_STEP_DB):
            self._guide(*from_the_side(np.full(len(arc_deg), radius), arc_deg))
            self._ring_labels.append(self._text("", radius, -3))
        for theta_deg in range(-90, 91, 30):
            self._guide(*from_the_side(np.array([0, _SHOWN_DB]), theta_deg))
            if abs(theta_deg) < 90:
                self._text(f"{theta_deg}°", *from_the_side(1.09 * _SHOWN_DB, theta_deg))
        self._text("dBµV/m", -_SHOWN_DB / 2, -3)
        self.fit_view()

    def show_result(self, result: FarField, phi_deg: float) -> None:
        self.clear()
        whole = result.unmasked or result
        top = 5 * np.ceil(max(r.strongest.level_dbuv_per_m for r in (whole, result)) / 5)
        for ring, label in enumerate(self._ring_labels):
            label.setText(f"{top - ring * _RING_STEP_DB:.0f}")
        if result.unmasked is not None:
            self._draw_cut("Unmasked", whole, phi_deg, top, _GUIDE_COLOUR)
        for angle_deg, colour in zip((phi_deg, phi_deg + 90), CURVE_COLOURS, strict=False):
            self._draw_cut(f"φ = {angle_deg % 360:.0f}°", result, angle_deg, top, colour)

    def fit_view(self) -> None:
        # The room on the right is for the legend.
        reach = 1.1 * _SHOWN_DB
        self.item.setRange(xRange=(-reach, 1.6 * reach), yRange=(-6, 1.15 * _SHOWN_DB), padding=0)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self.fit_view()

    def _draw_cut(
        self, name: str, result: FarField, phi_deg: float, top: float, colour: str
    ) -> None:
        theta_deg, levels, valid = result.cut(phi_deg)
        radii = (levels - top + _SHOWN_DB).clip(0, 1.1 * _SHOWN_DB)
        self.set_curve(f"_{name}", *from_the_side(radii, theta_deg), colour=colour, dashed=True)
        solid = from_the_side(np.where(valid, radii, np.nan), theta_deg)
        self.set_curve(name, *solid, colour=colour)

    def _guide(self, x: FloatArray, y: FloatArray) -> None:
        pen = pg.mkPen(f"{_GUIDE_COLOUR}70")
        self.item.getViewBox().addItem(pg.PlotCurveItem(x, y, pen=pen, antialias=True))

    def _text(self, text: str, x: float, y: float) -> Any:
        label = pg.TextItem(text, color=_GUIDE_COLOUR, anchor=(0.5, 0.5))
        label.setPos(x, y)
        self.item.getViewBox().addItem(label)
        return label
