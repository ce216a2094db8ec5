"""The plots of a three-antenna calibration."""

from collections.abc import Mapping

import numpy as np
from PySide6.QtWidgets import QTabWidget

from ...analysis.arrays import FloatArray
from ...analysis.calibration.results import ThreeAntennaResult
from ..kit.layouts import column, widget_of
from ..kit.line_plot import LinePlot

_HINT = "Measure or load each step on the left, or open a set-up file."


class ThreeAntennaPlots(QTabWidget):
    def __init__(self) -> None:
        super().__init__()
        self.phase = _plot("Insertion phase (°)")
        self.delay = _plot("Group delay (ns)")
        self.gain = _plot("Realised gain (dBi)")
        self.uncertainty = _plot("From distances (°)")
        self.spread = _plot("Spread of repeats (°)")
        self.near_field = _plot("Near-field minus far-field phase (°)")
        self.balance_level = _plot("Level (dB)")
        self.balance_phase = _plot("Phase (°)")
        for title, plots in {
            "Phase": [self.phase],
            "Delay and gain": [self.delay, self.gain],
            "Uncertainty": [self.uncertainty, self.spread],
            "Near field": [self.near_field],
            "Channel balance": [self.balance_level, self.balance_phase],
        }.items():
            self.addTab(widget_of(column(*plots)), title)

    def set_result(self, result: ThreeAntennaResult | None) -> None:
        for plot in self.findChildren(LinePlot):
            plot.clear()
            plot.show_hint(_HINT)
        if result is None:
            return

        def draw(plot: LinePlot, curves: Mapping[str, FloatArray], otherwise: str = "") -> None:
            plot.show_hint(otherwise)
            for name, values in curves.items():
                plot.set_curve(name, result.frequencies_hz / 1e9, values)

        antennas, balance = result.antennas, result.balance
        pairs = {" and ".join(pair.antennas): pair for pair in result.pairs}
        draw(self.phase, {antenna.name: antenna.phase_deg for antenna in antennas})
        draw(self.delay, {antenna.name: antenna.group_delay_s * 1e9 for antenna in antennas})
        draw(self.gain, {antenna.name: antenna.gain_dbi for antenna in antennas})
        draw(self.uncertainty, {antenna.name: antenna.uncertainty_deg for antenna in antennas})
        draw(
            self.spread,
            {name: pair.spread_deg for name, pair in pairs.items() if pair.repeats > 1},
            "Take two or more sweeps of a pair to see their spread.",
        )
        draw(
            self.near_field,
            {name: p.near_field_deg for name, p in pairs.items() if np.any(p.near_field_deg)},
            "The far-field formula is used. Give a pair a table, or an antenna its pattern.",
        )
        hint = "Measure a probe's second port to see its channel balance."
        ratio = " over ".join(balance.ports) if balance else ""
        draw(self.balance_level, {ratio: balance.level_db} if balance else {}, hint)
        draw(self.balance_phase, {ratio: balance.phase_deg} if balance else {}, hint)


def _plot(y_label: str) -> LinePlot:
    return LinePlot("", "Frequency (GHz)", y_label, _HINT)
