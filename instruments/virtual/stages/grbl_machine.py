"""A virtual GRBL's coordinates, settings and modes: what a line of G-code does."""

import math
from collections.abc import Iterable

from .gantry import ACCELERATION_MM_PER_S2, HIGHEST, LOWEST, SPEED_MM_PER_S, Gantry, Place
from .grbl_gcode import COORDINATE_SYSTEMS, Block, Refused, default_modes

_WHOLE_SETTINGS = {0: 10, 1: 255, 2: 0, 3: 0, 4: 0, 5: 0, 6: 0, 10: 1, 13: 0, 20: 0, 21: 1, 22: 1}
_WHOLE_SETTINGS |= {23: 0, 26: 250, 30: 1000, 31: 0, 32: 0}
_REAL_SETTINGS = {11: 0.01, 12: 0.002, 24: 100.0, 25: 3000.0, 27: 1.0}
# Homing puts machine zero on the upper switches, so that machine space is negative.
_HOMED_ZERO: Place = (*HIGHEST[:3], 0.0)


class SoftLimit(Exception):
    """A G-code move would leave the machine's travel."""


class GrblMachine:
    """Begins as a machine that was homed earlier, with G54's origin on the device's centre."""

    def __init__(self, gantry: Gantry, axes: str) -> None:
        self.gantry, self.axes = gantry, axes
        self.settings: dict[int, float] = {**_WHOLE_SETTINGS, **_REAL_SETTINGS}
        for index in range(len(axes)):
            self.settings[100 + index] = 250.0
            self.settings[110 + index] = SPEED_MM_PER_S * 60
            self.settings[120 + index] = ACCELERATION_MM_PER_S2
            self.settings[130 + index] = min(HIGHEST[index] - LOWEST[index], 360.0 * 4)
        #: The true place at which the step counters read zero.
        self.zero = list(_HOMED_ZERO)
        self.systems = {name: [0.0] * len(axes) for name in COORDINATE_SYSTEMS}
        self.systems["G54"] = [0 - value for value in _HOMED_ZERO[: len(axes)]]
        self.reset()

    def reset(self) -> None:
        self.modes = default_modes()
        self.feed_mm_per_min = 0.0
        self.shift = [0.0] * len(self.axes)

    @property
    def work_offset(self) -> list[float]:
        return [a + b for a, b in zip(self.systems[self.modes["system"]], self.shift, strict=True)]

    def counters(self, place: Place) -> list[float]:
        """Return the machine position that stands for a true place."""
        return [place[index] - self.zero[index] for index in range(len(self.axes))]

    def text(self, lengths_mm: Iterable[float]) -> str:
        if self.settings[13]:
            return ",".join([f"{value / 25.4:z.4f}" for value in lengths_mm])
        return ",".join([f"{value:z.3f}" for value in lengths_mm])

    def setting_lines(self) -> list[str]:
        return [
            f"${number}={value:.{0 if number in _WHOLE_SETTINGS else 3}f}"
            for number, value in sorted(self.settings.items())
        ]

    def store_setting(self, number: int, value: float) -> None:
        if number not in self.settings:
            raise Refused(3)
        if value < 0 or (number >= 100 and value == 0):
            raise Refused(4)
        if number == 20 and value and not self.settings[22]:
            raise Refused(10)
        self.settings[number] = value

    def execute(self, block: Block) -> None:
        """Carry out all of a line but its dwell. A refused line changes nothing."""
        modes = self.modes | block.commands
        action = modes.pop("action", "")
        lengths = self._lengths_mm(block, modes)
        feed = lengths.pop("F", self.feed_mm_per_min)
        if (action == "G4" and "P" not in block.words) or (
            action == "G10" and not {"L", "P"} <= block.words.keys()
        ):
            raise Refused(28)
        if action not in ("G4", "G10") and block.words.keys() & {"L", "P"}:
            raise Refused(36)
        if action in ("G10", "G92"):
            self._set_offsets(action, block, lengths)
        elif action == "G92.1":
            self.shift = [0.0] * len(self.axes)
        elif modes["motion"] == "G1" and not feed and (lengths or "motion" in block.commands):
            raise Refused(22)
        elif lengths:
            target = self._target(lengths, modes, action == "G53")
            self.gantry.queue(target, feed / 60 if modes["motion"] == "G1" else math.inf)
        self.modes, self.feed_mm_per_min = modes, feed

    def jog(self, block: Block) -> None:
        if not set(block.commands.values()) <= {"G20", "G21", "G53", "G90", "G91"}:
            raise Refused(16)
        modes = self.modes | block.commands
        lengths = self._lengths_mm(block, modes)
        if not (feed := lengths.pop("F", 0.0)):
            raise Refused(22)
        try:
            self.gantry.queue(self._target(lengths, modes, "action" in modes), feed / 60)
        except SoftLimit:
            raise Refused(15) from None

    def home(self, axes: str) -> None:
        """Queue the homing moves: Z first, up and away from the device."""
        target = list(self.gantry.place)
        for together in ("Z", "XY"):
            for index in ("XYZ".index(axis) for axis in together if axis in axes):
                target[index] = _HOMED_ZERO[index] - self.settings[27]
                self.zero[index] = _HOMED_ZERO[index]
            self.gantry.queue(tuple(target), self.settings[25] / 60)

    def _lengths_mm(self, block: Block, modes: dict[str, str]) -> dict[str, float]:
        scale = 25.4 if modes["units"] == "G20" else 1.0
        letters = self.axes + "F"
        return {name: value * scale for name, value in block.words.items() if name in letters}

    def _target(self, lengths: dict[str, float], modes: dict[str, str], machine: bool) -> Place:
        target = list(self.gantry.destination)
        for axis, value in lengths.items():
            index = self.axes.index(axis)
            if modes["distance"] == "G91" and not machine:
                value += target[index] - self.zero[index]
            elif not machine:
                value += self.systems[modes["system"]][index] + self.shift[index]
            if self.settings[20] and index < 3 and not -self.settings[130 + index] <= value <= 0:
                raise SoftLimit
            steps_per_mm = self.settings[100 + index]
            target[index] = round(round(value * steps_per_mm) / steps_per_mm + self.zero[index], 9)
        return tuple(target)

    def _set_offsets(self, action: str, block: Block, lengths: dict[str, float]) -> None:
        if not lengths:
            raise Refused(26)
        number, level = int(block.words.get("P", 0)), block.words.get("L", 20)
        if number > len(COORDINATE_SYSTEMS):
            raise Refused(29)
        if level not in (2, 20):
            raise Refused(20)
        system = self.systems[COORDINATE_SYSTEMS[number - 1] if number else self.modes["system"]]
        here = self.counters(self.gantry.destination)
        for axis, value in lengths.items():
            index = self.axes.index(axis)
            if action == "G92":
                self.shift[index] = here[index] - system[index] - value
            else:
                system[index] = value if level == 2 else here[index] - self.shift[index] - value
