"""A heatmap with the choice of component, and the look that all maps on the page share."""

from dataclasses import dataclass

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ...analysis.maps import TANGENTIAL, TOTAL, Map, colour_limits, highest_point
from ..kit.colour_maps import DIFFERENCE_MAP, LEVEL_MAPS, PHASE_MAP
from ..kit.fields import Choice
from ..kit.heatmap import Heatmap

_CONTOURS_BELOW_PEAK_DB = (3, 10, 20)


@dataclass(frozen=True)
class Look:
    range_db: float = 30.0
    colours: str = LEVEL_MAPS[0]
    opacity: float = 0.8
    contours: bool = False


class MapView(QWidget):
    """Subclasses lay out `heatmap` and `component` among their own controls."""

    redrawn = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.heatmap = Heatmap(hint=" ")
        self.component = Choice(tooltip="The field component on show")
        self.shown: Map | None = None
        self._title = ""
        self._look = Look()
        self.component.hide()
        self.component.currentIndexChanged.connect(self._draw)

    def set_look(self, look: Look) -> None:
        self._look = look
        self.heatmap.set_opacity(look.opacity)
        self._draw()

    def show_map(self, shown: Map, title: str) -> None:
        self.shown, self._title = shown, title
        previous = self.component.count()
        self.component.set_choices({name: name or "Field" for name in shown.values})
        if previous < 2 <= len(shown.values):
            self.component.setCurrentIndex(0)
        self.component.setVisible(len(shown.values) > 1)
        self._draw()

    def show_hint(self, text: str) -> None:
        self.shown = None
        self.component.set_choices({})
        self.component.hide()
        self.heatmap.show_hint(text)

    def read_out(self, x_m: float, y_m: float) -> str:
        """Return the value at a position with its unit, or nothing where there is none."""
        value = self.heatmap.value_at(x_m, y_m)
        if self.shown is None or value is None:
            return ""
        return f"{value:.1f} {self.shown.unit_name(self.component.value())}"

    def _draw(self) -> None:
        shown, look, name = self.shown, self._look, self.component.value()
        if shown is None or name not in shown.values:
            return
        values = shown.values[name]
        low, high = colour_limits(values, shown.scale, look.range_db)
        colours = {"phase": PHASE_MAP, "difference": DIFFERENCE_MAP}.get(shown.scale, look.colours)
        crosses = (shown.unresolved_m or {}).get(name)
        key = "× unresolved" if crosses is not None and len(crosses) else ""
        if shown.scale == "difference":
            key = highest_point(shown, name)
        parts = (self._title, name.lower() if name in (TOTAL, TANGENTIAL) else name, key)
        self.heatmap.set_title(", ".join(filter(None, parts)))
        self.heatmap.set_crosses(crosses)
        self.heatmap.set_map(
            shown.grid, values, shown.unit_name(name), levels=(low, high), colours=colours
        )
        has_contours = look.contours and shown.scale == "level"
        self.heatmap.set_contours([high - drop for drop in _CONTOURS_BELOW_PEAK_DB] * has_contours)
        self.redrawn.emit()
