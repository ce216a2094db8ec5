"""Virtual switches, step attenuator and DC supply, which set the reference path's state."""

import math
import re
from abc import abstractmethod

from .clock import BenchClock
from .networks import PathState
from .scpi import ScpiTwin, parse_choice
from .server import Twin, Wire

_SERIAL = "VIRTUAL001"
_ATTENUATOR_STEP_DB = 0.5
_RISING_S, _FALLING_S = 0.003, 0.012


class _TelnetTwin(Twin):
    """A Mini-Circuits box: it greets with a line feed, and answers every command."""

    def __init__(self, path: PathState, model: str) -> None:
        self.path, self.model = path, model

    def serve(self, wire: Wire) -> None:
        wire.write(b"\n")
        received = b""
        while True:
            *lines, received = (received + wire.read()).split(b"\n")
            for line in lines:
                wire.write(self.respond(line.decode("latin-1")).encode() + b"\r\n")

    def respond(self, line: str) -> str:
        command = line.strip().upper().removeprefix(":")
        identity = {"MN?": f"MN={self.model}", "SN?": f"SN={_SERIAL}", "FIRMWARE?": "E9"}
        reply = identity.get(command) or self._obey(command)
        return reply or f"-99 Unrecognized Command. Model={self.model} SN={_SERIAL}"

    @abstractmethod
    def _obey(self, command: str) -> str | None:
        """Return the reply, or None for a command that this model lacks."""


class SpdtTwin(_TelnetTwin):
    def __init__(self, path: PathState) -> None:
        super().__init__(path, "RC-4SPDT-A40")

    def _obey(self, command: str) -> str | None:
        if command == "SWPORT?":
            return str(sum((self.path.ports[name] - 1) << bit for bit, name in enumerate("ABCD")))
        if match := re.fullmatch(r"SET([A-D])=([01])", command):
            self.path.ports[match[1]] = int(match[2]) + 1
            return "1"
        return None


class Sp4tTwin(_TelnetTwin):
    """Port 0 stands for all ports open."""

    def __init__(self, path: PathState) -> None:
        super().__init__(path, "RC-2SP4T-40")

    def _obey(self, command: str) -> str | None:
        if command == "SWPORT?":
            ports = self.path.ports
            return str((1 << ports["A"] >> 1) + 16 * (1 << ports["B"] >> 1))
        if match := re.fullmatch(r"SETP=(\d{1,3})", command):
            high, low = divmod(int(match[1]), 16)
            if not {high, low} <= {0, 1, 2, 4, 8}:
                return "0"
            self.path.ports.update(A=low.bit_length(), B=high.bit_length())
            return "1"
        return None


class ModularTwin(_TelnetTwin):
    """A frame with two SP4T modules, at addresses 1 and 2, in place of switches A and B."""

    def __init__(self, path: PathState) -> None:
        super().__init__(path, "ZTM-2SP4T")

    def _obey(self, command: str) -> str | None:
        match = re.fullmatch(r"SP4T:([12]):STATE(?:\?|:([0-4]))", command)
        if match is None:
            return None
        name = "AB"[int(match[1]) - 1]
        if match[2] is None:
            return str(self.path.ports[name])
        self.path.ports[name] = int(match[2])
        return "1"


class AttenuatorTwin(_TelnetTwin):
    def __init__(self, path: PathState) -> None:
        super().__init__(path, "RCDAT-40G-30")

    def _obey(self, command: str) -> str | None:
        if command == "ATT?":
            return f"{self.path.attenuation_db:.2f}"
        if match := re.fullmatch(r"SETATT=(\d{1,4}(?:\.\d*)?)", command):
            wanted_db = round(float(match[1]) / _ATTENUATOR_STEP_DB) * _ATTENUATOR_STEP_DB
            self.path.attenuation_db = min(wanted_db, 30.0)
            return "2" if wanted_db > 30 else "1"
        return None


class SupplyTwin(ScpiTwin):
    """A supply with one output, whose meter shows it settling: slower down than up."""

    def __init__(self, path: PathState, clock: BenchClock) -> None:
        super().__init__(f"Agilent Technologies,E3640A,{_SERIAL},1.8-5.0-1.0", clock)
        self._path = path
        self._changed_s, self._from_volts = clock.now_s(), 0.0
        self.number("[:SOURce]:VOLTage[:LEVel][:IMMediate]", "volts", 0.0, (0, 20))
        self.number("[:SOURce]:CURRent[:LEVel][:IMMediate]", "amperes", 3.0, (0, 3))
        self.switch(":OUTPut[:STATe]", "output", False)
        self.on(":INSTrument:NSELect", lambda text: parse_choice(text, ("1",)) and None)
        self.on(":MEASure[:SCALar]:VOLTage[:DC]?", lambda _: self.number_text(self._metered()))

    def respond(self, message: str) -> bytes:
        reply = super().respond(message)
        volts = self.state["volts"] * self.state["output"]
        if volts != self._path.control_volts:
            self._from_volts, self._changed_s = self._metered(), self.clock.now_s()
            self._path.control_volts = volts
        return reply

    def _metered(self) -> float:
        left = self._from_volts - self._path.control_volts
        elapsed_s = self.clock.now_s() - self._changed_s
        left *= math.exp(-elapsed_s / (_FALLING_S if left > 0 else _RISING_S))
        return round(self._path.control_volts + left, 3)
