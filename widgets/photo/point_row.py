"""The fields that say where one of a photo's points lies."""

from PySide6.QtWidgets import QLabel

from ...analysis.photo import Point
from ..kit.controls import button
from ..kit.fields import QuantityEdit


class PointRow:
    def __init__(self, number: int) -> None:
        self.label = QLabel(f"Point {number}")
        self.x = QuantityEdit("m", tooltip=f"x of point {number} on the scan's axes, in mm")
        self.y = QuantityEdit("m", tooltip=f"y of point {number} on the scan's axes, in mm")
        self.x.setPlaceholderText("x (mm)")
        self.y.setPlaceholderText("y (mm)")
        self.probe_button = button(
            "Use probe position", "Jog the probe over this spot of the device, then press this"
        )
        self.widgets = (self.label, self.x, self.y, self.probe_button)

    def position_m(self) -> Point | None:
        x_m, y_m = self.x.optional_value(), self.y.optional_value()
        return None if x_m is None or y_m is None else (x_m, y_m)

    def set_position(self, position_m: Point) -> None:
        self.x.set_value(position_m[0])
        self.y.set_value(position_m[1])
