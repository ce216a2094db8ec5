"""Jogging, homing, the origin, and teaching the area."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QGridLayout,
    QGroupBox,
    QLabel,
    QLayout,
    QMessageBox,
    QPushButton,
    QWidget,
)

from ...instruments.roles import Position
from ...scanning.motion import describe
from ..kit.controls import button
from ..kit.fields import Choice, QuantityEdit
from ..kit.layouts import column, row
from ..kit.notices import Caption

# Each button's direction, its place in the pad, and its key.
_JOGS = {
    "x −": ((-1, 0, 0), (1, 0), Qt.Key.Key_Left),
    "x +": ((1, 0, 0), (1, 2), Qt.Key.Key_Right),
    "y +": ((0, 1, 0), (0, 1), Qt.Key.Key_Up),
    "y −": ((0, -1, 0), (2, 1), Qt.Key.Key_Down),
    "z up": ((0, 0, 1), (0, 3), Qt.Key.Key_PageUp),
    "z down": ((0, 0, -1), (2, 3), Qt.Key.Key_PageDown),
}
_STEPS_M = {1e-4: "0.1 mm", 1e-3: "1 mm", 5e-3: "5 mm", 1e-2: "10 mm", 5e-2: "50 mm"}


class JogPad(QGroupBox):
    """Keys jog only while the pad itself has the focus, never from a field, and says when."""

    def __init__(self) -> None:
        super().__init__()
        self.keys: dict[Qt.Key, QPushButton] = {}
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._show_focus()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.hasFocus() and (jog := self.keys.get(Qt.Key(event.key()))):
            jog.click()
        else:
            super().keyPressEvent(event)

    def focusInEvent(self, event: QFocusEvent) -> None:
        self._show_focus()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._show_focus()

    def _show_focus(self) -> None:
        keys = "arrow and Page keys are live" if self.hasFocus() else "click here to use the keys"
        self.setTitle(f"Move: {keys}")


class MotionPanel(QWidget):
    #: Carries (x, y, z) in metres.
    jog_requested = Signal(tuple)
    #: Carries the axes, such as `xy`.
    home_requested = Signal(str)
    #: Carries the probe's present height above the device, in metres.
    origin_requested = Signal(float)
    #: Carries the two corners' `Position`s.
    area_taught = Signal(object, object)
    locate_requested = Signal()
    unlock_requested = Signal()
    outline_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.position: Position | None = None
        self.pad = JogPad()
        self.read_out = QLabel()
        self.locate_button = _button("Locate", "Ask the stage where the probe is")
        self.step = Choice(_STEPS_M, "How far one press moves")
        self.step.set_value(1e-3)
        self.jog_buttons: dict[str, QPushButton] = {}
        self.home_xy_button = _button("Home x, y", "Home x and y; z does not move")
        self.home_all_button = _button("Home all…", "Home z too, after asking")
        self.unlock_button = _button("Unlock", "Clear an alarm, once you have checked the position")
        self.gap = QuantityEdit("m", 0.01, "The probe's present height above the device, in mm")
        self.origin_button = _button("Set origin", "Make this point x = 0, y = 0, at that height")
        self.corner_buttons = [_button(f"Corner {n}", "Take the probe's x and y") for n in (1, 2)]
        self.outline_button = _button(
            "Trace outline", "Drive round the area, at the safe height or the scan's if higher"
        )
        self._corners: list[Position | None] = [None, None]
        self._taught = Caption("Jog to two opposite corners, and press each button there.")
        self.pad.setLayout(self._pad())
        origin = column(
            row(self.home_xy_button, self.home_all_button, self.unlock_button),
            row("The probe is", self.gap, "up", self.origin_button),
            margin=6,
        )
        area = column(row(*self.corner_buttons, self.outline_button), self._taught, margin=6)
        self.setLayout(column(self.pad, _group("Origin", origin), _group("Area", area), None))
        self._connect()
        self.show_position(None)

    def show_position(self, position: Position | None) -> None:
        self.position = position
        self.read_out.setText(f"<b>{describe(position)}</b>" if position else "Position unknown")
        for corner in self.corner_buttons:
            corner.setEnabled(position is not None)

    def _pad(self) -> QGridLayout:
        pad = QGridLayout()
        for label, (direction, (line, place), key) in _JOGS.items():
            jog = self.jog_buttons[label] = _button(label, f"Key: {QKeySequence(key).toString()}")
            jog.clicked.connect(lambda _=False, direction=direction: self._jog(direction))
            pad.addWidget(jog, line + 1, place)
            jog.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self.pad.keys[key] = jog
        pad.addWidget(self.read_out, 0, 0, 1, 3)
        pad.addWidget(self.locate_button, 0, 3)
        pad.addWidget(self.step, 2, 1)
        self.locate_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.step.activated.connect(lambda: self.pad.setFocus())
        self.setFocusProxy(self.pad)
        return pad

    def _connect(self) -> None:
        self.locate_button.clicked.connect(self.locate_requested)
        self.unlock_button.clicked.connect(self.unlock_requested)
        self.outline_button.clicked.connect(self.outline_requested)
        self.home_xy_button.clicked.connect(lambda: self.home_requested.emit("xy"))
        self.home_all_button.clicked.connect(self._ask_to_home_z)
        self.origin_button.clicked.connect(self._set_origin)
        for number, corner in enumerate(self.corner_buttons):
            corner.clicked.connect(lambda _=False, number=number: self._take_corner(number))

    def _jog(self, direction: tuple[int, int, int]) -> None:
        self.jog_requested.emit(tuple(sign * self.step.value() for sign in direction))

    def _set_origin(self) -> None:
        if self.gap.is_readable() and (gap_m := self.gap.optional_value()) is not None:
            self._corners = [None, None]
            self.origin_requested.emit(gap_m)

    def _take_corner(self, number: int) -> None:
        self._corners[number] = self.position
        lines = [
            f"Corner {n}: {describe(corner) if corner else 'not taught yet'}"
            for n, corner in enumerate(self._corners, 1)
        ]
        self._taught.setText("\n".join(lines))
        if all(self._corners):
            self.area_taught.emit(*self._corners)

    def _ask_to_home_z(self) -> None:
        buttons = QMessageBox.StandardButton
        answer = QMessageBox.warning(
            self,
            "Home z too?",
            "Homing z ignores your limits. A 3D printer homes z downwards, and would drive the "
            "probe into the device.\n\nIs the way clear?",
            buttons.Yes | buttons.Cancel,
            buttons.Cancel,
        )
        if answer == buttons.Yes:
            self.home_requested.emit("xyz")


def _button(text: str, tip: str) -> QPushButton:
    narrow = button(text, tip)
    narrow.setMinimumWidth(60)
    return narrow


def _group(title: str, layout: QLayout) -> QGroupBox:
    box = QGroupBox(title)
    box.setLayout(layout)
    return box
