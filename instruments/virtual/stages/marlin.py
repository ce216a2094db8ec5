"""A virtual printer that runs Marlin."""

import math
import re
import time
from collections.abc import Callable

from ...stages.marlin import ORIGIN_MARK
from ..server import Twin, Wire
from .gantry import HIGHEST, LOWEST, SPEED_MM_PER_S, Gantry

_COMMAND = re.compile(r"([GM]\d+)(.*)")
# Marlin reads no exponents: the E of X1e-3 would begin the next word.
_WORD = re.compile(r"([A-Z]) *([-+]?(?:\d+\.?\d*|\.\d+))?")
_STEPS_PER_MM = 80
_IDLE_WAIT_S = 0.2
_HOMING_LIFT_MM = 4.0
# The end stops close this far inside the frame. Z homes towards the device.
_MARGIN_MM = 5.0
_HOME = (*(value + _MARGIN_MM for value in LOWEST[:3]), 0.0)

Words = dict[str, float | None]


class MarlinTwin(Twin):
    """Begins as a printer that was homed earlier, and given its origin at the device's centre."""

    def __init__(self, gantry: Gantry, axes: str = "XYZ", emergency_parser: bool = True) -> None:
        self._gantry, self._axes = gantry, axes
        self._emergency_parser = emergency_parser
        self._received = b""
        self._lines: list[str] = []
        self._replies: list[str] = []
        self._power_failed = False
        self._boot()
        # The true place where the counters read zero, and what G92 has added to the counters.
        self._zero = list(_HOME)
        self._shift = list(_HOME)
        self._extruder = ORIGIN_MARK

    def cycle_power(self) -> None:
        """Restart, with the position at zero wherever the machine stands."""
        self._power_failed = True

    def serve(self, wire: Wire) -> None:
        wait_s = 0.0
        while True:
            if replies := self.exchange(wire.read(wait_s)):
                wire.write(replies)
            has_news = self._waiting or self._gantry.tripped
            wait_s = self._gantry.advance() or (0.0 if has_news else _IDLE_WAIT_S)

    def exchange(self, data: bytes) -> bytes:
        """Take bytes from the host, perhaps none, and return what the printer says by now."""
        if self._power_failed:
            self._power_failed = False
            self._boot()
            self._replies += ["start", "echo:Marlin 2.1.2", "echo:SD card ok"]
        *lines, self._received = re.split(rb"[\r\n]", self._received + data)
        for raw in lines:
            line = raw.decode("latin-1").split(";")[0].strip()
            if self._emergency_parser and line in ("M410", "M112") and not self._halted:
                self._obey(line)
            if line:
                self._lines.append(line)
        self._run()
        replies, self._replies = self._replies, []
        return "".join([f"{line}\n" for line in replies]).encode("latin-1")

    def _boot(self) -> None:
        self._gantry.halt()
        self._lines.clear()
        self._zero, self._shift = list(self._gantry.place), [0.0] * 4
        self._commanded = list(self._gantry.place)
        self._extruder = 0.0
        self._feed_mm_per_min = 1500.0
        self._relative = self._waiting = self._reports_arrival = self._halted = False
        self._soft_limits = True
        self._busy_due, self._keep_alive_s = 0.0, 2.0
        #: After this long at rest the motors let go; zero is never.
        self.motor_timeout_s = 120.0

    def _run(self) -> None:
        while not self._halted:
            self._gantry.advance()
            if self._gantry.tripped:
                self._gantry.tripped = False
                self._quick_stop({})
                self._replies.append(f"echo:endstops hit:  X:{self._logical(0):.2f}")
            if self._waiting and self._gantry.busy:
                if time.monotonic() >= self._busy_due:
                    self._busy_due += self._keep_alive_s
                    self._replies.append("echo:busy: processing")
                return
            if self._waiting:
                if self._reports_arrival:
                    self._report_position({})
                self._waiting = self._reports_arrival = False
                self._replies.append("ok")
            if not self._lines:
                return
            self._obey(self._lines.pop(0))
            if not (self._waiting or self._halted):
                self._replies.append("ok")

    def _obey(self, line: str) -> None:
        match = _COMMAND.fullmatch(line)
        if match is None or match[1] not in _HANDLERS:
            self._replies.append(f'echo:Unknown command: "{line}"')
            return
        given = {name: float(text) if text else None for name, text in _WORD.findall(match[2])}
        _HANDLERS[match[1]](self, given)

    def _logical(self, index: int) -> float:
        return self._commanded[index] - self._zero[index] + self._shift[index]

    def _axis_values(self, given: Words) -> list[tuple[int, float]]:
        values = ((index, given.get(axis)) for index, axis in enumerate(self._axes))
        return [(index, value) for index, value in values if value is not None]

    def _move(self, given: Words) -> None:
        self._feed_mm_per_min = given.get("F") or self._feed_mm_per_min
        for index, value in self._axis_values(given):
            place = self._commanded[index] + value - (0 if self._relative else self._logical(index))
            if self._soft_limits and index < 3:
                # The limits lie about the true home, as after homing and G92.
                place = min(max(place, _HOME[index]), HIGHEST[index] - _MARGIN_MM)
            self._commanded[index] = round(place, 9)
        target = tuple(round(value * _STEPS_PER_MM) / _STEPS_PER_MM for value in self._commanded)
        self._gantry.queue(target, self._feed_mm_per_min / 60)

    def _home(self, given: Words) -> None:
        named = [axis for axis in "XYZ" if axis in given] or list("XYZ")
        lift_mm = given.get("R")
        if lift_mm := _HOMING_LIFT_MM if lift_mm is None else lift_mm:
            self._commanded[2] = max(self._commanded[2], self._zero[2] + lift_mm)
        self._gantry.queue(tuple(self._commanded), SPEED_MM_PER_S)
        for index in map("XYZ".index, named):
            self._commanded[index] = self._zero[index] = _HOME[index]
            self._shift[index] = 0.0
            self._gantry.queue(tuple(self._commanded), SPEED_MM_PER_S)
        self._finish_moves({})
        self._reports_arrival = True

    def _set_position(self, given: Words) -> None:
        for index, value in self._axis_values(given):
            self._shift[index] += value - self._logical(index)
        if (extruder := given.get("E")) is not None:
            self._extruder = extruder
        self._report_position(given)

    def _report_position(self, given: Words) -> None:
        axes = list(enumerate(self._axes))
        target = " ".join([f"{axis}:{self._logical(index):z.2f}" for index, axis in axes])
        steps = [
            (a - b) * _STEPS_PER_MM for a, b in zip(self._gantry.place, self._zero, strict=True)
        ]
        counts = " ".join([f"{axis}:{steps[index]:z.0f}" for index, axis in axes])
        self._replies.append(f"{target} E:{self._extruder:.2f} Count {counts}")

    def _identify(self, given: Words) -> None:
        self._replies += [
            "FIRMWARE_NAME:Marlin 2.1.2 PROTOCOL_VERSION:1.0 MACHINE_TYPE:Virtual printer "
            "EXTRUDER_COUNT:1",
            "Cap:EEPROM:1",
            f"Cap:EMERGENCY_PARSER:{self._emergency_parser:d}",
        ]

    def _finish_moves(self, given: Words) -> None:
        self._waiting, self._busy_due = True, time.monotonic() + self._keep_alive_s

    def _dwell(self, given: Words) -> None:
        self._gantry.clock.spend(given.get("S") or (given.get("P") or 0.0) / 1000)
        self._finish_moves(given)

    def _quick_stop(self, given: Words) -> None:
        self._gantry.halt()
        self._commanded = list(self._gantry.place)

    def _kill(self, given: Words) -> None:
        self._gantry.halt()
        self._halted, self._waiting = True, False
        self._replies.append("Error:Printer halted. kill() called!")

    def _set_motor_timeout(self, given: Words) -> None:
        # Without S the motors are switched off now, and a hand or gravity may move the axes.
        seconds = given.get("S")
        self.motor_timeout_s = -1.0 if seconds is None else seconds

    def _set_keep_alive(self, given: Words) -> None:
        if (seconds := given.get("S")) is not None:
            self._keep_alive_s = seconds or math.inf

    def _set_soft_limits(self, given: Words) -> None:
        if (on := given.get("S")) is not None:
            self._soft_limits = bool(on)

    def _use_absolute(self, given: Words) -> None:
        self._relative = False

    def _use_relative(self, given: Words) -> None:
        self._relative = True

    def _change_nothing(self, given: Words) -> None:
        """This printer knows only millimetres."""

    def _leave_stopped_state(self, given: Words) -> None:
        self._lines.clear()
        self._replies += ["Resend: 1", "ok"]


_HANDLERS: dict[str, Callable[[MarlinTwin, Words], None]] = {
    "G0": MarlinTwin._move,
    "G1": MarlinTwin._move,
    "G4": MarlinTwin._dwell,
    "G21": MarlinTwin._change_nothing,
    "G28": MarlinTwin._home,
    "G90": MarlinTwin._use_absolute,
    "G91": MarlinTwin._use_relative,
    "G92": MarlinTwin._set_position,
    "M18": MarlinTwin._set_motor_timeout,
    "M84": MarlinTwin._set_motor_timeout,
    "M112": MarlinTwin._kill,
    "M113": MarlinTwin._set_keep_alive,
    "M114": MarlinTwin._report_position,
    "M115": MarlinTwin._identify,
    "M211": MarlinTwin._set_soft_limits,
    "M400": MarlinTwin._finish_moves,
    "M410": MarlinTwin._quick_stop,
    "M999": MarlinTwin._leave_stopped_state,
}
