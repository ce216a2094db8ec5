"""A cut through the focused field, which shows how deep each source lies."""

from typing import Any

import pyqtgraph as pg

from ...analysis.maps import Map
from ...analysis.quantities import format_length
from ..kit.fields import Choice
from ..kit.heatmap import MM
from ..kit.layouts import column, row
from .map_view import MapView


class SideView(MapView):
    def __init__(self) -> None:
        super().__init__()
        self.along = Choice({"x": "Along x", "y": "Along y"}, "The direction of the cut")
        self.heatmap.item.setAspectLocked(False)
        self._focus_line: Any = pg.InfiniteLine(angle=0, pen=pg.mkPen("w", dash=(4, 4)))
        self.heatmap.item.addItem(self._focus_line, ignoreBounds=True)
        self.setLayout(row((self.heatmap, 1), column(self.along, None), margin=3))

    def show_focus(self, height_m: float) -> None:
        self._focus_line.setValue(height_m * MM)

    def show_cut(self, cut: Map, position_m: tuple[float, float]) -> None:
        along = self.along.value()
        across, across_m = ("y", position_m[1]) if along == "x" else ("x", position_m[0])
        self.heatmap.set_axis_labels(f"{along} (mm)", "z (mm)")
        self.show_map(cut, f"Through {across} = {format_length(round(across_m, 4))}")
