"""A correction chain's signed terms and their sum, over frequency."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from ...analysis.corrections import CorrectionChain
from ...analysis.plot_axes import frequency_axis
from ..kit.line_plot import LinePlot


class ChainPlot(LinePlot):
    """Shows what each term adds to the level, or with `is_phase` to the phase."""

    def __init__(self, *, is_phase: bool) -> None:
        super().__init__()
        self._is_phase = is_phase
        # Or a flat factor's noise, thousandths of a decibel, would fill the plot.
        self.item.setLimits(minYRange=1.0)
        self._marker = pg.InfiniteLine(pen=pg.mkPen("#999999", style=Qt.PenStyle.DotLine))
        self.item.addItem(self._marker, ignoreBounds=True)

    def set_chain(self, chain: CorrectionChain, marked_hz: float | None) -> None:
        self.clear()
        terms = [term for term in chain.terms if term.phase_deg is not None or not self._is_phase]
        if not terms:
            self.show_hint(
                "No term states a phase."
                if chain.terms
                else "Choose a probe from the library, or add terms from files."
            )
            return
        hertz = np.unique(np.concatenate([term.frequencies_hz for term in chain.terms]))
        scale, x_label = frequency_axis(hertz)
        added = "phase (°)" if self._is_phase else "level (dB)"
        self.set_axis_labels(x_label, f"Added to the {added}")
        parts = {f"{number}. {term.name}": term for number, term in enumerate(terms, 1)}
        for name, part in {"Total": chain, **parts}.items():
            values = part.correction_deg(hertz) if self._is_phase else part.correction_db(hertz)
            is_dot = np.isfinite(values).sum() == 1
            self.set_curve(name, hertz / scale, values, dashed=part is not chain, points=is_dot)
        self._marker.setVisible(marked_hz is not None)
        self._marker.setPos((marked_hz or 0) / scale)
        self.fit_view()
