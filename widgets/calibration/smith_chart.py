"""A reflection coefficient on the Smith chart."""

import numpy as np
import pyqtgraph as pg

from ...analysis.arrays import ComplexArray
from ..kit.line_plot import LinePlot

_GRID_VALUES = (0.2, 0.5, 1.0, 2.0, 5.0)
_GRID_COLOUR = (128, 128, 128)


class SmithChart(LinePlot):
    """The grid is labelled with the resistance and reactance over the line's impedance."""

    def __init__(self, hint: str = "") -> None:
        super().__init__("", hint=hint)
        self.item.showGrid(x=False, y=False)
        for side in ("left", "bottom"):
            self.item.hideAxis(side)
        self.item.setAspectLocked(True)
        self._draw_grid()
        self.fit_view()

    def fit_view(self) -> None:
        self.item.setRange(xRange=(-1.15, 1.15), yRange=(-1.15, 1.15), padding=0)

    def set_reflection(self, reflection: ComplexArray) -> None:
        """Draw the trace, with a dot at its first frequency."""
        self.set_curve("_trace", reflection.real, reflection.imag)
        self.set_curve("_start", reflection.real[:1], reflection.imag[:1], points=True)

    def _draw_grid(self) -> None:
        along = np.r_[np.tan(np.linspace(0, 1.5705, 120)), np.nan]
        both_ways = np.r_[-along[-2::-1], along]
        reactances = [sign * value for value in _GRID_VALUES for sign in (1, -1)]
        impedances = [resistance + 1j * both_ways for resistance in (0, *_GRID_VALUES)]
        impedances += [along + 1j * reactance for reactance in (0, *reactances)]
        with np.errstate(invalid="ignore"):
            grid = _on_chart(np.concatenate(impedances))
        pen = pg.mkPen((*_GRID_COLOUR, 110))
        self.item.addItem(
            pg.PlotCurveItem(grid.real, grid.imag, pen=pen, connect="finite", antialias=True)
        )
        labels = {f"{value:g}": _on_chart(np.array(value)) + 0.04j for value in _GRID_VALUES}
        labels |= {f"{value:+g}j": 1.09 * _on_chart(np.array(1j * value)) for value in reactances}
        for text, place in labels.items():
            label = pg.TextItem(text, color=_GRID_COLOUR, anchor=(0.5, 0.5))
            label.setPos(float(place.real), float(place.imag))
            self.item.addItem(label)


def _on_chart(impedance: ComplexArray) -> ComplexArray:
    return (impedance - 1) / (impedance + 1)
