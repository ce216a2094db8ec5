"""The panels of the Bench page side by side."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from ...instruments.traffic import TrafficLog
from ..kit.layouts import column, row
from .motion_panel import MotionPanel
from .spectrum_panel import SpectrumPanel
from .traffic_panel import TrafficPanel


class BenchPage(QWidget):
    def __init__(self, log: TrafficLog) -> None:
        super().__init__()
        self.motion, self.spectrum = MotionPanel(), SpectrumPanel()
        self.traffic = TrafficPanel(log)
        self.motion.setFixedWidth(self.motion.sizeHint().width())
        self.setLayout(
            row(self.motion, (column((self.spectrum, 3), (self.traffic, 2)), 1), margin=6)
        )
        self.setFocusProxy(self.motion)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.setFocus()

    def set_locked(self, locked: bool) -> None:
        """During a scan, only the traffic can be looked at."""
        for widget in (self.motion, self.spectrum, self.traffic.doctor_button):
            widget.setEnabled(not locked)
