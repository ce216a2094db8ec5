"""Levels over frequency, in the unit of frequency that suits them."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt, Signal

from ...analysis.arrays import FloatArray
from ...analysis.plot_axes import frequency_axis
from .line_plot import LinePlot
from .theme import CURVE_COLOURS

# So few frequencies were chosen one by one, and a line between them would claim too much.
_MOST_SEPARATE_TONES = 100


class SpectrumPlot(LinePlot):
    """`scale_hz` is the frequency that 1 on the axis stands for."""

    #: Carries a frequency in hertz.
    clicked = Signal(float)

    def __init__(self, hint: str = "") -> None:
        super().__init__(hint=hint)
        self.scale_hz = 1.0
        # Inside the plot, the legend would hide the very peaks that are looked for.
        self.item.layout.setContentsMargins(1, 20, 1, 1)
        self.legend.setColumnCount(3)
        self.legend.setParentItem(self.item)
        self.legend.anchor((1, 0), (1, 0), (0, -9))
        self.view.scene().sigMouseClicked.connect(self._on_click)

    def set_spectra(
        self, frequencies_hz: FloatArray, levels_db: Mapping[str, FloatArray], unit_name: str
    ) -> None:
        self.scale_hz, label = frequency_axis(frequencies_hz)
        self.set_axis_labels(label, unit_name)
        are_separate = len(frequencies_hz) <= _MOST_SEPARATE_TONES
        if list(self.curves) != list(levels_db) or are_separate != self._shows_points():
            self.clear()
        for colour, (label, levels) in zip(CURVE_COLOURS, levels_db.items(), strict=False):
            x = frequencies_hz / self.scale_hz
            self.set_curve(label, x, levels, colour=colour, points=are_separate)
        self.item.setDownsampling(auto=not are_separate, mode="peak")

    def _shows_points(self) -> bool:
        return any(curve.opts["symbol"] for curve in self.curves.values())

    def _on_click(self, event: Any) -> None:
        box = self.item.getViewBox()
        if event.double():
            self.fit_view()
        elif event.button() == Qt.MouseButton.LeftButton and box.sceneBoundingRect().contains(
            event.scenePos()
        ):
            self.clicked.emit(box.mapSceneToView(event.scenePos()).x() * self.scale_hz)
