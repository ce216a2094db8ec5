"""The plots of a contactless calibration, and of the device measured with it."""

import numpy as np
from PySide6.QtWidgets import QTabWidget, QWidget

from ...analysis.calibration.results import ContactlessCalibration, ContactlessResult, Diversity
from ...analysis.calibration.summaries import dynamics_rows
from ...analysis.units import to_level_db
from ..kit.layouts import column, row, widget_of
from ..kit.line_plot import LinePlot
from .planner_page import PlannerPage
from .smith_chart import SmithChart
from .tables import fitted_table

_FREQUENCY = "Frequency (GHz)"
_NO_CALIBRATION = "Measure or load the short, the open and the load, or open a file of voltages."
_NO_DEVICE = "Calibrate, then measure or load the device."
_AXIS_PX = 64
# Unlike any pair's colour, and clear on light and dark.
_METHOD_COLOUR = "#a040d8"


class ContactlessPlots(QTabWidget):
    def __init__(self) -> None:
        super().__init__()
        self.dynamics = LinePlot("", _FREQUENCY, "Re-measured load (dB)", _NO_CALIBRATION)
        self.dynamics.legend.setColumnCount(4)
        self.chosen = LinePlot("The pair that selection keeps", _FREQUENCY)
        self.level = LinePlot("", _FREQUENCY, "Reflection (dB)", _NO_DEVICE)
        self.phase = LinePlot("", _FREQUENCY, "Phase (°)")
        self.smith, self.planner = SmithChart(_NO_DEVICE), PlannerPage()
        self.summary = fitted_table(0)
        for plot in (self.dynamics, self.chosen):
            plot.item.getAxis("left").setWidth(_AXIS_PX)
        self._device_page: QWidget = widget_of(
            row((column((self.level, 1), (self.phase, 1)), 1), (self.smith, 1))
        )
        self.addTab(widget_of(column((self.dynamics, 2), (self.chosen, 1))), "Calibration")
        self.addTab(self._device_page, "Device")
        self.addTab(self.planner, "Planner")

    def show_device(self) -> None:
        self.setCurrentWidget(self._device_page)

    def set_calibration(
        self, calibration: ContactlessCalibration | None, method: Diversity
    ) -> None:
        self.summary.horizontalHeader().setVisible(calibration is not None)
        self.summary.setRowCount(0)
        self.dynamics.clear()
        self.dynamics.show_hint(_NO_CALIBRATION)
        self.chosen.setVisible(calibration is not None)
        if calibration is None:
            return
        self.summary.set_rows(*dynamics_rows(calibration))
        gigahertz, names = calibration.frequencies_hz / 1e9, calibration.pair_names
        self.chosen.set_curve("_chosen", gigahertz, calibration.chosen_pair, points=True)
        self.chosen.item.getAxis("left").setTicks([list(enumerate(names))])
        self.chosen.item.setYRange(-0.5, len(names) - 0.5, padding=0)
        dynamics_db = calibration.solvers[method].dynamics_db
        if np.isnan(dynamics_db).all():
            self.dynamics.show_hint("Measure the load a second time to see the dynamics.")
            return
        for name, curve_db in zip(names, calibration.pair_dynamics_db, strict=True):
            self.dynamics.set_curve(name, gigahertz, curve_db)
        self.dynamics.set_curve(method.capitalize(), gigahertz, dynamics_db, colour=_METHOD_COLOUR)

    def set_result(self, result: ContactlessResult | None) -> None:
        for plot in (self.phase, self.smith):
            plot.setVisible(result is not None)
        if result is None:
            self.level.show_hint(_NO_DEVICE)
            return
        gigahertz = result.frequencies_hz / 1e9
        self.level.set_curve("_level", gigahertz, to_level_db(result.reflection))
        self.phase.set_curve("_phase", gigahertz, np.angle(result.reflection, deg=True))
        self.smith.set_reflection(result.reflection)
