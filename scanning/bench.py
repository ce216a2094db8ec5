"""The connected instruments of one bench, with safe moves and recovery from link faults."""

import contextlib
import logging
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from ..analysis.errors import InputError
from ..analysis.network import PathSetting
from ..analysis.progress import Progress
from ..instruments.clock import Clock
from ..instruments.errors import InstrumentError, LinkError
from ..instruments.link import Link, TrafficListener
from ..instruments.roles import Attenuator, Instrument, Position, Receiver, Stage, Supply, Switch
from . import motion
from .bench_setup import BenchSetup
from .connections import connect_role, start_virtual_bench

if TYPE_CHECKING:
    from ..instruments.virtual.bench import VirtualBench

Role = Literal["receiver", "stage", "switch", "attenuator", "supply"]
ROLES: tuple[Role, ...] = ("receiver", "stage", "switch", "attenuator", "supply")

#: Shows a request to the person at the bench, and returns once it has been carried out.
Operator = Callable[[str, Progress], None]

T = TypeVar("T")

_LOGGER = logging.getLogger(__name__)
_PROBE_ANGLES_DEG = {"x": 0.0, "y": 90.0}
# The waits before each new attempt double from here, to outlast a cable that is being replugged.
_FIRST_BACKOFF_S = 0.25
_LONGEST_BACKOFF_S = 8.0


def _nobody(request: str, progress: Progress) -> None:
    raise InputError(f"This needs a person at the bench: {request}")


class Bench:
    """Connects each instrument when it is first needed. One thread uses it at a time.

    `operator` is asked for what only a person can do; `report` hears of each recovered fault.
    """

    def __init__(self, setup: BenchSetup, listener: TrafficListener | None = None) -> None:
        self.setup = setup
        self.operator: Operator = _nobody
        self.report: Callable[[str], object] = _LOGGER.warning
        self.virtual: VirtualBench | None = setup.virtual and start_virtual_bench(setup.virtual)
        self.clock: Clock = self.virtual.clock if self.virtual else Clock()
        #: Where the probe was last confirmed to be; None after a move that did not end well.
        self.known_position: Position | None = None
        self._listener = listener
        self._connected: dict[Role, Any] = {}
        self._setting = PathSetting()

    def __enter__(self) -> "Bench":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def address(self, role: Role) -> str:
        return self.virtual.addresses.get(role, "") if self.virtual else getattr(self.setup, role)

    def instrument(self, role: Role, progress: Progress) -> Instrument:
        if role not in self._connected:
            if not self.address(role):
                raise InputError(f"The bench has no {role}. Give its address under Bench.")
            link = Link(
                self.address(role),
                baud_rate=self.setup.baud_rate,
                timeout_s=self.setup.timeout,
                clock=self.clock,
                listener=self._listener,
            )
            self._connected[role] = connect_role(role, link, self.setup, self._ask, progress)
        return self._connected[role]

    def receiver(self, progress: Progress) -> Receiver:
        return self._typed("receiver", progress)

    def stage(self, progress: Progress) -> Stage:
        return self._typed("stage", progress)

    def connected(self) -> dict[Role, Instrument]:
        return dict(self._connected)

    def retrying(self, role: Role, action: Callable[[], T], progress: Progress) -> T:
        """Do `action`; after a link fault, reconnect and do it again, a bounded number of times."""
        attempt = 0
        while True:
            try:
                if attempt:
                    self._connected[role].reconnect(progress)
                return action()
            except LinkError as error:
                if attempt == self.setup.retries:
                    raise InstrumentError(
                        f"The {role} failed {attempt + 1} times in a row. {error}"
                    ) from error
                self.report(f"{role.capitalize()}: {error} Reconnecting.")
            if attempt:
                wait_s = min(_FIRST_BACKOFF_S * 2 ** (attempt - 1), _LONGEST_BACKOFF_S)
                self.clock.sleep(wait_s, progress)
            attempt += 1

    def locate(self, progress: Progress) -> Position:
        """Ask the stage where the probe is."""
        stage, self.known_position = self.stage(progress), None
        here = self.retrying("stage", lambda: stage.position(progress), progress)
        self.known_position = None if stage.doubt else here
        return here

    def move_to(self, target: Position, progress: Progress) -> None:
        """Go to `target` by a safe route, and let the probe settle."""
        if target == self.known_position:
            return
        if self.setup.is_manual:
            motion.check_jog(self.setup.limits, target, target)
            self._move(target, progress)
            return
        start = self.known_position or self.locate(progress)
        for corner in motion.route(self.setup.limits, start, target):
            self._move(corner, progress)
        self.clock.sleep(self.setup.settle, progress)

    def jog(self, offset_m: tuple[float, float, float], progress: Progress) -> None:
        """Move in a straight line from where the probe is, within the limits."""
        start = self.locate(progress)
        target = Position(*(here + step for here, step in zip(start, offset_m, strict=True)))
        motion.check_jog(self.setup.limits, start, target)
        self._move(target, progress)

    def command_stage(self, command: Callable[[Stage], object], progress: Progress) -> Position:
        """Home, unlock or set the origin, and return where the probe then is."""
        self.known_position = None
        command(self.stage(progress))
        return self.locate(progress)

    def fit_probe(self, component: str, fitted: str | None, progress: Progress) -> None:
        """Make the probe sense `component` rather than `fitted`, which is None if unknown."""
        stage, axis = self.stage(progress), component[1]
        is_same_probe = fitted is None or (fitted[0] == component[0] and fitted[1] != "z")
        if self.virtual:
            self.virtual.fit_probe(component)
        elif stage.turns_probe and is_same_probe and axis in _PROBE_ANGLES_DEG:
            angle_deg = _PROBE_ANGLES_DEG[axis]
            self.retrying("stage", lambda: stage.turn_probe(angle_deg, progress), progress)
            self.clock.sleep(self.setup.settle, progress)
        else:
            self._ask(f"Turn or change the probe so that it measures {component}.", progress)

    def select(self, setting: PathSetting, progress: Progress) -> None:
        """Put the reference path in a state, sending only what differs from the last one."""
        last, self._setting = self._setting, PathSetting()
        if (ports := setting.switches) and ports != last.switches:
            switch: Switch = self._typed("switch", progress)
            self.retrying("switch", lambda: switch.select(ports, progress), progress)
        if (loss_db := setting.attenuation_db) is not None and loss_db != last.attenuation_db:
            pad: Attenuator = self._typed("attenuator", progress)
            self.retrying("attenuator", lambda: pad.set_attenuation(loss_db, progress), progress)
        if (volts := setting.control_volts) is not None and volts != last.control_volts:
            supply: Supply = self._typed("supply", progress)
            self.retrying("supply", lambda: supply.set_voltage(volts, progress), progress)
        self._setting = setting

    def halt(self) -> None:
        """Stop the stage, if it can still be reached."""
        if "stage" in self._connected:
            self.known_position = None
            with contextlib.suppress(InstrumentError):
                self._connected["stage"].stop()

    def rest(self) -> None:
        """Hand back every instrument but the stage, which a reconnection might reset."""
        self.release("receiver", "switch", "attenuator", "supply")

    def adopt(self, setup: BenchSetup) -> bool:
        """Take on changed settings while at rest, unless they need another stage connection."""
        kept = ("stage", "baud_rate", "turn_axis", "virtual")
        if any(getattr(setup, name) != getattr(self.setup, name) for name in kept):
            return False
        self.setup = setup
        if "stage" in self._connected:
            self._connected["stage"].speed_m_per_s = setup.speed
        return True

    def release(self, *roles: Role) -> None:
        """Disconnect instruments, which restores what was changed on them for a scan."""
        self._setting = PathSetting()
        for role in roles:
            if instrument := self._connected.pop(role, None):
                try:
                    instrument.close()
                except InstrumentError as error:
                    self.report(f"The {role} could not be put back as it was. {error}")

    def close(self) -> None:
        try:
            self.release(*ROLES)
        finally:
            if self.virtual:
                self.virtual.close()

    def _typed(self, role: Role, progress: Progress) -> Any:
        return self.instrument(role, progress)

    def _ask(self, request: str, progress: Progress) -> None:
        self.operator(request, progress)

    def _move(self, target: Position, progress: Progress) -> None:
        stage, self.known_position = self.stage(progress), None
        self.retrying("stage", lambda: stage.move_to(target, progress), progress)
        self.known_position = target
