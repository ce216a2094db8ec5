"""A virtual GRBL 1.1: its conversation, states and alarms."""

import math
import re

from ..server import Twin, Wire
from .gantry import HIGHEST, LOWEST, Gantry
from .grbl_gcode import Refused, parse_block
from .grbl_machine import GrblMachine, SoftLimit

_REAL_TIME = re.compile(rb"([?!~\x18\x80-\xff])")
_LINE_END = re.compile(rb"[\r\n]")
_IGNORED = re.compile(r"\(.*?\)|;.*|[\x00- ]")
_LINE_BUFFER = 80
_RECEIVE_BUFFER = 128
_REPORTS_BETWEEN_OFFSETS = 10
_DWELL_TICK_S = 0.05
_IDLE_WAIT_S = 0.2


class GrblTwin(Twin):
    """`axes` beyond XYZ and `homes_single_axes` are build options of the firmware and its forks.

    `name` is the text that `$I` gives after the version.
    """

    def __init__(
        self, gantry: Gantry, axes: str = "XYZ", homes_single_axes: bool = False, name: str = ""
    ) -> None:
        self._name = name
        self.machine = GrblMachine(gantry, axes)
        self._gantry = gantry
        self._homes_single_axes = homes_single_axes
        self._received = b""
        self._replies: list[str] = []
        # "Alarm", "Jog" or "Home"; the other states follow from the gantry.
        self._mode = ""
        # After a limit alarm nothing but a reset is heard.
        self._deaf = False
        # A line whose `ok` is still owed, and which holds up the lines behind it.
        self._owes_ok = False
        self._owes_status = False
        self._power_failed = False
        self._reports = 0
        self._reported_offset: list[float] | None = None

    def cycle_power(self) -> None:
        """Restart, with the step counters at zero wherever the machine stands."""
        self._power_failed = True

    def serve(self, wire: Wire) -> None:
        wait_s = 0.0
        while True:
            data = wire.read(wait_s)
            replies = self.exchange(data)
            if replies:
                wire.write(replies)
            wait_s = self._gantry.advance() or (0.0 if self._has_news() else _IDLE_WAIT_S)

    def exchange(self, data: bytes) -> bytes:
        """Take bytes from the host, perhaps none, and return what the controller says by now."""
        if self._power_failed:
            self._power_up()
        for index, part in enumerate(_REAL_TIME.split(data)):
            if index % 2:
                self._real_time(part)
            else:
                self._received += part
            self._run()
        self._received = self._received[:_RECEIVE_BUFFER]
        replies, self._replies = self._replies, []
        return "".join([f"{line}\r\n" for line in replies]).encode()

    @property
    def state(self) -> str:
        if self._mode:
            return self._mode
        if self._gantry.held:
            return "Hold:1" if self._gantry.moving else "Hold:0"
        return "Run" if self._gantry.busy else "Idle"

    def _has_news(self) -> bool:
        arrived = self._owes_ok and not (self._deaf or self._gantry.held)
        return arrived or self._gantry.tripped

    def _run(self) -> None:
        while not self._deaf:
            self._gantry.advance()
            self._follow_motion()
            end = _LINE_END.search(self._received)
            if end is None or self._owes_ok or self._gantry.held or self._deaf:
                return
            line, self._received = self._received[: end.start()], self._received[end.end() :]
            try:
                self._obey(_IGNORED.sub("", line.decode("ascii")).upper())
            except Refused as refusal:
                self._replies.append(f"error:{refusal.code}")
            except SoftLimit:
                self._owes_ok = True
                self._limit_alarm(2)
            else:
                if not self._owes_ok:
                    self._replies.append("ok")

    def _follow_motion(self) -> None:
        gantry = self._gantry
        if gantry.tripped:
            gantry.tripped = False
            self._limit_alarm(1)
        elif self._mode == "Jog" and not gantry.moving:
            gantry.halt()
            self._mode = ""
        elif self._owes_ok and not (gantry.busy or gantry.held):
            if self._owes_status:
                self._report()
            self._replies.append("ok")
            self._mode, self._owes_ok, self._owes_status = "", False, False

    def _limit_alarm(self, code: int) -> None:
        self._gantry.halt()
        self._mode, self._deaf = "Alarm", True
        self._replies += [f"ALARM:{code}", "[MSG:Reset to continue]"]

    def _real_time(self, byte: bytes) -> None:
        if byte == b"\x18":
            self._soft_reset()
        elif self._deaf:
            return
        elif byte == b"?" and self._mode == "Home":
            self._owes_status = True
        elif byte == b"?":
            self._report()
        elif byte == b"~" and self.state == "Hold:0":
            self._gantry.held = False
        elif (byte == b"!" and not self._mode) or (byte in b"!\x85" and self._mode == "Jog"):
            self._gantry.hold()

    def _soft_reset(self) -> None:
        if self._gantry.moving:
            self._replies.append("ALARM:6" if self._mode == "Home" else "ALARM:3")
            self._mode = "Alarm"
        if self._deaf and self._owes_ok:
            # The firmware acknowledges the line that failed, on its way out.
            self._replies.append("ok")
        self._restart()

    def _power_up(self) -> None:
        self._power_failed = False
        self.machine.zero = list(self._gantry.place)
        self._mode = "Alarm" if self.machine.settings[22] else ""
        self._restart()

    def _restart(self) -> None:
        self._gantry.halt()
        self.machine.reset()
        self._received, self._reported_offset = b"", None
        self._deaf = self._owes_ok = self._owes_status = False
        self._replies += ["", "Grbl 1.1h ['$' for help]"]
        if self._closed_switches():
            self._mode = "Alarm"
            self._replies.append("[MSG:Check Limits]")
        if self._mode == "Alarm":
            self._replies.append("[MSG:'$H'|'$X' to unlock]")

    def _closed_switches(self) -> str:
        places = zip("XYZ", self._gantry.place, LOWEST, HIGHEST, strict=False)
        return "".join(
            [axis for axis, at, low, high in places if not low + 1e-6 < at < high - 1e-6]
        )

    def _report(self) -> None:
        machine = self.machine
        position, offset = machine.counters(self._gantry.place), machine.work_offset
        mask = int(machine.settings[10])
        if not mask & 1:
            position = [a - b for a, b in zip(position, offset, strict=True)]
        fields = [self.state, f"{'MPos' if mask & 1 else 'WPos'}:{machine.text(position)}"]
        if mask & 2:
            fields.append(f"Bf:15,{_RECEIVE_BUFFER - len(self._received)}")
        fields.append(f"FS:{self._gantry.speed_mm_per_s * 60:.0f},0")
        if switches := self._closed_switches():
            fields.append(f"Pn:{switches}")
        self._reports += 1
        if offset != self._reported_offset or self._reports >= _REPORTS_BETWEEN_OFFSETS:
            self._reports, self._reported_offset = 0, offset
            fields.append(f"WCO:{machine.text(offset)}")
        elif self._reports == 1:
            fields.append("Ov:100,100,100")
        self._replies.append(f"<{'|'.join(fields)}>")

    def _obey(self, line: str) -> None:
        if len(line) >= _LINE_BUFFER:
            raise Refused(11)
        if line.startswith("$"):
            self._system_command(line[1:])
        elif line and self._mode:
            raise Refused(9)
        elif line:
            block = parse_block(line, self.machine.axes)
            self.machine.execute(block)
            if block.commands.get("action") == "G4":
                self._gantry.clock.spend(
                    math.ceil(block.words["P"] / _DWELL_TICK_S) * _DWELL_TICK_S
                )
                self._owes_ok = True

    def _system_command(self, command: str) -> None:
        machine = self.machine
        if command == "":
            self._replies.append("[HLP:$$ $# $G $I $N $x=val $Nx=line $J=line $C $X $H ~ ! ?]")
        elif command == "G":
            modes = " ".join(machine.modes.values())
            self._replies.append(f"[GC:{modes} T0 F{machine.feed_mm_per_min:.0f} S0]")
        elif command == "X":
            if self._mode == "Alarm":
                self._mode = ""
                self._replies.append("[MSG:Caution: Unlocked]")
        elif command.startswith("J="):
            if self.state not in ("Idle", "Jog"):
                raise Refused(8)
            machine.jog(parse_block(command[2:], machine.axes))
            self._mode = "Jog"
        elif self.state not in ("Idle", "Alarm"):
            raise Refused(8)
        else:
            self._command_at_rest(command)

    def _command_at_rest(self, command: str) -> None:
        machine = self.machine
        if command == "$":
            self._replies += machine.setting_lines()
        elif command == "I":
            options = "VH" if self._homes_single_axes else "V"
            self._replies += [f"[VER:1.1h.20190830:{self._name}]", f"[OPT:{options},15,128]"]
        elif command == "#":
            nothing = [0.0] * len(machine.axes)
            offsets = {**machine.systems, "G28": nothing, "G30": nothing, "G92": machine.shift}
            self._replies += [f"[{name}:{machine.text(at)}]" for name, at in offsets.items()]
            self._replies += ["[TLO:0.000]", f"[PRB:{machine.text(nothing)}:0]"]
        elif command.startswith("H"):
            if not machine.settings[22]:
                raise Refused(5)
            if command != "H" and not (self._homes_single_axes and command in ("HX", "HY", "HZ")):
                raise Refused(3)
            machine.home(command[1:] or "XYZ")
            self._mode, self._owes_ok = "Home", True
        elif match := re.fullmatch(r"(\d+)=(-?\d+\.?\d*)", command):
            machine.store_setting(int(match[1]), float(match[2]))
        else:
            raise Refused(3)
