"""The connected instruments of one bench, with safe moves and recovery from link faults."""

import contextlib
import logging
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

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
        #: The component that the probe was last made to sense.
        self.fitted: str | None = None
        # Where this job has let the probe settle; between jobs, anything may have happened.
        self._settled_at: Position | None = None
        self._listener = listener
        self._links: dict[Role, Link] = {}
        self._connected: dict[Role, Any] = {}
        self._setting = PathSetting()

    def __enter__(self) -> "Bench":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def has_twins(self) -> bool:
        """Whether anything is virtual, also twins that are reached by address."""
        identities = (each.identity for each in self._connected.values())
        return bool(self.virtual) or any(
            "virtual" in f"{identity} {identity.firmware}".lower() for identity in identities
        )

    def address(self, role: Role) -> str:
        return self.virtual.addresses.get(role, "") if self.virtual else getattr(self.setup, role)

    def instrument(self, role: Role, progress: Progress) -> Instrument:
        if role not in self._connected:
            if not self.address(role):
                raise InputError(f"The bench has no {role}. Give its address under Bench.")
            self._links[role] = link = Link(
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
        if target == self._settled_at:
            return
        if self.setup.is_manual:
            motion.check_path(self.setup.limits, np.array([target]))
            self._move(target, progress)
        else:
            start = self.known_position or self.locate(progress)
            for corner in motion.route(self.setup.limits, start, target):
                self._move(corner, progress)
            self.clock.sleep(self.setup.settle, progress)
        self._settled_at = target

    def jog(self, offset_m: tuple[float, float, float], progress: Progress) -> None:
        """Move in a straight line from where the probe is, within the limits."""
        start = self.locate(progress)
        target = Position(*(here + step for here, step in zip(start, offset_m, strict=True)))
        motion.check_jog(self.setup.limits, start, target)
        self._move(target, progress)

    def command_stage(self, command: Callable[[Stage], object], progress: Progress) -> Position:
        """Home, unlock or set the origin, and return where the probe then is."""
        stage = self.stage(progress)
        self.known_position = self._settled_at = None
        try:
            command(stage)
        except LinkError:
            # Such a command is never repeated unasked, but the next try should find a link.
            with contextlib.suppress(InstrumentError):
                stage.reconnect(progress)
            raise
        return self.locate(progress)

    def fit_probe(self, component: str, possible: Collection[str], progress: Progress) -> None:
        """Make the probe sense `component`, when it may now sense any of `possible`."""
        stage, angle_deg = self.stage(progress), _PROBE_ANGLES_DEG.get(component[1])
        turns = stage.turns_probe and angle_deg is not None
        reached = {component[0] + axis for axis in _PROBE_ANGLES_DEG} if turns else {component}
        needs_hand = not set(possible) <= reached
        if (turns or needs_hand) and not self.setup.is_manual:
            here = self.locate(progress)
            if (clear := motion.turning_place(self.setup.limits, here)) != here:
                self._move(clear, progress)
        self._settled_at = None
        if turns and angle_deg is not None:
            # Also before a change by hand, so that the new probe is mounted at the axis's angle.
            self._drive(lambda: stage.turn_probe(angle_deg, progress), progress)
        if self.virtual:
            self.virtual.fit_probe(component)
        elif needs_hand:
            self.fitted = "unknown"  # if the request is cancelled half done
            self._ask(f"Turn or change the probe so that it measures {component}.", progress)
        self.fitted = component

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
        """Stop the stage and see where it stands, if it can still be reached."""
        if stage := self._connected.get("stage"):
            self.known_position = self._settled_at = None
            with contextlib.suppress(InstrumentError):
                stage.stop()
                here = stage.position(Progress())
                self.known_position = None if stage.doubt or self.setup.is_manual else here

    def rest(self) -> None:
        """Hand back every instrument but the stage, which a reconnection might reset."""
        self._settled_at = None
        self.release("receiver", "switch", "attenuator", "supply")

    def adopt(self, setup: BenchSetup) -> bool:
        """Take on changed settings while at rest, unless they need another stage connection."""
        kept = ("stage", "baud_rate", "turn_axis", "virtual")
        if any(getattr(setup, name) != getattr(self.setup, name) for name in kept):
            return False
        self.setup = setup
        if "stage" in self._connected:
            self._connected["stage"].speed_m_per_s = setup.speed
            self._links["stage"].timeout_s = setup.timeout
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
        stage = self.stage(progress)
        self.known_position = self._settled_at = None
        self._drive(lambda: stage.move_to(target, progress), progress)
        self.known_position = target

    def _drive(self, move: Callable[[], None], progress: Progress) -> None:
        try:
            self.retrying("stage", move, progress)
        except BaseException:
            # The driver hears no stop between two attempts, while the move may still run.
            self.halt()
            raise
