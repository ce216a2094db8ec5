"""Where the probe goes."""

from PySide6.QtCore import Signal

from ..kit.controls import button
from ..kit.layouts import row, widget_of
from . import editors
from .form import SetupSection


class AreaSection(SetupSection):
    teach_requested = Signal()
    photo_requested = Signal()

    def __init__(self) -> None:
        super().__init__("3  Area", is_open=True)
        for axis in "xy":
            self.bind(axis, f"area.{axis}", editors.span("m", f"The area's ends in {axis}, in mm"))
        self.step = self.bind("Step", "area.step", editors.quantity("m", "Between points, in mm"))
        self.bind("Step in y", "area.step_y", editors.quantity("m", "In mm", "the same"))
        self.bind("Height", "area.height", editors.quantity("m", "Above the device, in mm"))
        self.teach_button = button("Teach…", "Jog the probe to two corners")
        self.photo_button = button("Photo…", "Register a photo, and draw the area on it")
        self.add("", widget_of(row(self.teach_button, self.photo_button)))
        self.teach_button.clicked.connect(self.teach_requested)
        self.photo_button.clicked.connect(self.photo_requested)
