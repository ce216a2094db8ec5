"""Mini-Circuits RC switches, ZTM modular switches and RCDAT attenuators, over Telnet."""

import re
import time
from abc import abstractmethod
from collections.abc import Callable, Mapping

from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ..errors import InstrumentError, LinkError
from ..link import Link
from ..roles import Attenuator, Diagnosis, Identity, Instrument, Switch

# Twice what a mechanical switch is said to need.
_SWITCH_SETTLING_S = 0.05
_ATTENUATOR_SETTLING_S = 0.001
_ATTENUATION_TOLERANCE_DB = 0.01
_RC_MODEL = re.compile(r"RC-(\d)SP([D4])T")
_MODULE = re.compile(r"SP([D468])T:\d+[A-Z]?")


def ask_model(link: Link, progress: Progress) -> str | None:
    """Return the answer to `MN?`, skipping the greeting and any stale reply; None if none comes."""
    link.write(b"MN?\r\n")
    deadline = time.monotonic() + link.timeout_s
    while (wait_s := deadline - time.monotonic()) > 0:
        line = link.poll_line(progress, wait_s) or b""
        if match := re.search(rb"MN=([ -~]+)", line):
            return match[1].decode().strip()
    return None


def ask(link: Link, command: str, shape: str, progress: Progress) -> str:
    """Send a command and return its reply, which must match `shape`. Setters get one too."""
    link.write(command.encode("ascii") + b"\r\n")
    reply = link.read_line(progress).decode("latin-1").strip()
    if "Unrecognized Command" in reply:
        raise InstrumentError(f"{link.address} does not know the command '{command}'.")
    if not re.fullmatch(shape, reply, re.ASCII):
        raise LinkError(f"{link.address} gave a garbled reply to '{command}': {reply[:40]!r}.")
    return reply


class _MiniCircuits(Instrument):
    def __init__(self, link: Link, identity: Identity) -> None:
        self.identity = identity
        self._link = link
        self._in_step = True

    def reconnect(self, progress: Progress) -> None:
        self._in_step = False
        self._link.open()
        model = ask_model(self._link, progress)
        if model != self.identity.model:
            raise LinkError(f"{self._link.address} no longer answers as {self.identity.model}.")
        self._in_step = True

    def close(self) -> None:
        self._link.close()

    def _ask(self, command: str, shape: str, progress: Progress) -> str:
        if not self._in_step:
            # An earlier call ended before its reply, which must not answer this one.
            _MiniCircuits.reconnect(self, progress)
        self._in_step = False
        reply = ask(self._link, command, shape, progress)
        self._in_step = True
        return reply

    def _try(self, what: str, trial: Callable[[], object]) -> Diagnosis:
        try:
            return Diagnosis(what, True, str(trial()))
        except InstrumentError as error:
            return Diagnosis(what, False, str(error))


class _Switches(_MiniCircuits, Switch):
    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        self._confirmed: dict[str, int] = {}

    def select(self, ports: Mapping[str, int], progress: Progress) -> None:
        wanted = {name.upper(): port for name, port in ports.items()}
        for name, port in wanted.items():
            count = self._port_count(name)
            if port not in range(1, count + 1):
                raise InputError(f"Switch {name} has ports 1 to {count}, not {port}.")
        before = self._read_ports(wanted, progress)
        changes = {name: port for name, port in wanted.items() if before[name] != port}
        # Mechanical switches wear, so only those that stand wrong are thrown.
        if changes:
            self._throw(changes, progress)
            after = self._read_ports(wanted, progress)
            if stuck := [name for name, port in wanted.items() if after[name] != port]:
                raise InstrumentError(
                    f"Switch {stuck[0]} of {self.identity.model} did not go to port "
                    f"{wanted[stuck[0]]}. Check the box's power supply."
                )
        # A switch that was thrown just before a fault may not have settled yet.
        if changes or not wanted.items() <= self._confirmed.items():
            self._link.clock.sleep(_SWITCH_SETTLING_S, progress)
        self._confirmed |= wanted

    def reconnect(self, progress: Progress) -> None:
        super().reconnect(progress)
        self.select(self._confirmed, progress)

    @abstractmethod
    def _port_count(self, name: str) -> int: ...

    @abstractmethod
    def _read_ports(self, names: Mapping[str, int], progress: Progress) -> dict[str, int]: ...

    @abstractmethod
    def _throw(self, ports: Mapping[str, int], progress: Progress) -> None: ...


class RcSwitch(_Switches):
    """A box of SPDT or SP4T switches, named A, B and so on."""

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        match = _RC_MODEL.match(identity.model)
        if match is None:
            raise InstrumentError(f"{identity.model} is no RC box of SPDT or SP4T switches.")
        self._names = tuple("ABCDEFGH"[: int(match[1])])
        self._throws = 2 if match[2] == "D" else 4
        self._mask = 0

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return _RC_MODEL.match(identity.model) is not None

    def diagnose(self, progress: Progress) -> list[Diagnosis]:
        names = dict.fromkeys(self._names, 0)
        return [self._try("Switch positions (SWPORT?)", lambda: self._read_ports(names, progress))]

    def _port_count(self, name: str) -> int:
        if name not in self._names:
            raise InputError(
                f"{self.identity.model} has no switch '{name}'; it has {', '.join(self._names)}."
            )
        return self._throws

    def _read_ports(self, names: Mapping[str, int], progress: Progress) -> dict[str, int]:
        self._mask = mask = int(self._ask("SWPORT?", r"\d+", progress))
        indices = {name: self._names.index(name) for name in names}
        if self._throws == 2:
            return {name: 1 + (mask >> index & 1) for name, index in indices.items()}
        return {name: (mask >> 4 * index & 15).bit_length() for name, index in indices.items()}

    def _throw(self, ports: Mapping[str, int], progress: Progress) -> None:
        mask = self._mask
        for name, port in ports.items():
            if self._throws == 2:
                self._ask(f"SET{name}={port - 1}", r"\d", progress)
            shift = 4 * self._names.index(name)
            mask = mask & ~(15 << shift) | 1 << shift + port - 1
        if self._throws == 4:
            # This writes every switch, so the others keep the bits that were just read.
            self._ask(f"SETP={mask}", r"\d", progress)


class ModularSwitch(_Switches):
    """A ZTM or RCM frame. A switch is named by its kind and address, such as `SP4T:1`."""

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.model.startswith(("ZTM", "RCM"))

    def diagnose(self, progress: Progress) -> list[Diagnosis]:
        return [self._try("Model (MN?)", lambda: self._ask("MN?", "MN=.+", progress))]

    def _port_count(self, name: str) -> int:
        if (match := _MODULE.fullmatch(name)) is None:
            raise InputError(f"Name a switch of {self.identity.model} like SP4T:1, not '{name}'.")
        return 2 if match[1] == "D" else int(match[1])

    def _read_ports(self, names: Mapping[str, int], progress: Progress) -> dict[str, int]:
        return {name: int(self._ask(f":{name}:STATE?", r"\d", progress)) for name in names}

    def _throw(self, ports: Mapping[str, int], progress: Progress) -> None:
        for name, port in ports.items():
            self._ask(f":{name}:STATE:{port}", r"\d( - [ -~]+)?", progress)


class RcAttenuator(_MiniCircuits, Attenuator):
    """An RCDAT, or one `channel` of an RC4DAT or RC8DAT."""

    def __init__(self, link: Link, identity: Identity, channel: int = 1) -> None:
        super().__init__(link, identity)
        count = int(match[1]) if (match := re.match(r"RC(\d)DAT", identity.model)) else 1
        if channel not in range(1, count + 1):
            raise InputError(f"{identity.model} has no channel {channel}.")
        self._setter = f"CHAN:{channel}:SETATT:" if count > 1 else ":SETATT="
        self._query = f"CHAN:{channel}:ATT?" if count > 1 else ":ATT?"
        self._attenuation_db: float | None = None

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return re.match(r"RC\d?DAT", identity.model) is not None

    def set_attenuation(self, attenuation_db: float, progress: Progress) -> None:
        if not 0 <= attenuation_db < 1000:
            raise InputError(f"An attenuator cannot be set to {attenuation_db:g} dB.")
        # What the setter's reply means is unverified, so the value is read back instead.
        self._ask(f"{self._setter}{attenuation_db:.2f}", r"\d", progress)
        actual_db = self._read(progress)
        if abs(actual_db - attenuation_db) > _ATTENUATION_TOLERANCE_DB:
            raise InstrumentError(
                f"{self.identity.model} set {actual_db:g} dB instead of {attenuation_db:g} dB. "
                "Use a value within its range and on its steps."
            )
        self._attenuation_db = attenuation_db
        self._link.clock.sleep(_ATTENUATOR_SETTLING_S, progress)

    def reconnect(self, progress: Progress) -> None:
        super().reconnect(progress)
        if self._attenuation_db is not None:
            self.set_attenuation(self._attenuation_db, progress)

    def diagnose(self, progress: Progress) -> list[Diagnosis]:
        return [self._try(f"Attenuation ({self._query})", lambda: f"{self._read(progress):g} dB")]

    def _read(self, progress: Progress) -> float:
        return float(self._ask(self._query, r"\d+(\.\d*)?", progress))
