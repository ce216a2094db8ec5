"""What the G-code stages share: one move in flight, and knowing when not to trust the position."""

import contextlib
import math
from abc import abstractmethod
from collections.abc import Callable, Iterator

from ...analysis.errors import Cancelled, InputError
from ...analysis.progress import Progress
from ..errors import InstrumentError, LinkError, PositionLost
from ..link import Link
from ..roles import Diagnosis, Identity, Position, Stage
from .greeting import announces_restart, wait_for_boot

#: Work coordinates by axis letter: mm, or degrees for the axis that turns the probe.
Place = dict[str, float]

RESTARTED = "The stage's controller was reset, and may no longer know where the probe is."
RESTARTED_EARLIER = (
    "The stage's controller has just started (opening a USB port restarts many), "
    "so it does not know where the probe is."
)
_CURE = " Home the stage or set its position, or check that the position is right and unlock it."
_TURN_DEG_PER_S = 45.0
_FARTHEST_MM = 99_999.0


class MotorisedStage(Stage):
    """A controller that takes G-code."""

    def __init__(self, link: Link, speed_m_per_s: float, turn_axis: str) -> None:
        self.identity = Identity("", "")
        self.turns_probe = bool(turn_axis)
        self.doubt = ""
        self._link = link
        self.speed_m_per_s = speed_m_per_s
        self._turn_axis = turn_axis
        self._axes = "XYZ" + turn_axis
        # Where the probe was last confirmed, and where a move that is not yet confirmed ends.
        self._place: Place = {}
        self._target: Place | None = None
        # Whether the controller's counters went to zero, so that only `_place` can be right.
        self._zeroed = False
        # False once a call has ended early and may have left replies on the link.
        self._in_step = False
        self._closed = False

    @property
    def _speed_mm_per_s(self) -> float:
        return self.speed_m_per_s * 1e3

    def position(self, progress: Progress) -> Position:
        """Return the best knowledge of the position, even while it is in doubt."""
        with self._conversation(progress):
            self._check_standing(progress)
        if not self._place:
            raise PositionLost(self.doubt + _CURE)
        return Position(*(round(self._place[axis] * 1e-3, 9) for axis in "XYZ"))

    def move_to(self, target: Position, progress: Progress) -> None:
        self._go(place_of(target), self._speed_mm_per_s, progress)

    def turn_probe(self, angle_deg: float, progress: Progress) -> None:
        if not self.turns_probe:
            raise InstrumentError("No axis of this stage is set to turn the probe.")
        if not abs(angle_deg) <= 360:
            raise InputError("The probe's angle must lie within ±360°, for its cable's sake.")
        self._go({self._turn_axis: angle_deg}, _TURN_DEG_PER_S, progress)

    def reconnect(self, progress: Progress) -> None:
        self._in_step = False
        # Reopening a serial port resets most boards, so the open one is tried first.
        if not (self._link.is_serial and self._resumes(progress)):
            self._reopen(progress)
            with self._conversation(progress):
                pass
        self._require_trust()

    def stop(self) -> None:
        if self._closed:
            return
        # The caller's own progress may be cancelled already; every wait here is bounded.
        progress = Progress()
        try:
            self._halt(progress)
        except LinkError:
            self._reopen(progress)
            self._halt(progress)

    def close(self) -> None:
        if self._target is not None:
            with contextlib.suppress(InstrumentError):
                self.stop()
        self._closed = True
        self._link.close()

    @abstractmethod
    def _get_in_step(self, progress: Progress) -> None:
        """Discard stale replies, wait for any move to end, and look for signs of a reset."""

    @abstractmethod
    def _check_standing(self, progress: Progress) -> None:
        """Ask where the machine stands, and pass that to `_accept`."""

    @abstractmethod
    def _travel(self, goal: Place, feed_mm_per_min: float, progress: Progress) -> None:
        """Move, and pass the confirmed place to `_arrive`."""

    @abstractmethod
    def _halt(self, progress: Progress) -> None:
        """Stop any move."""

    @abstractmethod
    def _tolerance(self, axis: str) -> float:
        """Return how far a reported coordinate may lie from the commanded one."""

    def _go(self, goal: Place, speed_per_s: float, progress: Progress) -> None:
        progress.check()
        self._require_trust()
        with self._conversation(progress):
            # A reset since the last move must be heard before the next one is sent.
            self._check_standing(progress)
            self._require_trust()
            progress.check()
            self._target = self._place | goal
            self._travel(goal, speed_per_s * 60, progress)

    @contextlib.contextmanager
    def _conversation(self, progress: Progress) -> Iterator[None]:
        in_step, self._in_step = self._in_step, False
        try:
            if not in_step:
                self._get_in_step(progress)
            yield
        except Cancelled:
            if self._target is not None:
                self.stop()
            raise
        self._in_step = True

    def _resumes(self, progress: Progress) -> bool:
        with contextlib.suppress(LinkError), self._conversation(progress):
            return True
        return False

    def _reopen(self, progress: Progress) -> None:
        self._link.open()
        if announces_restart(wait_for_boot(self._link, progress)):
            self._distrust(RESTARTED)

    def _distrust(self, reason: str) -> None:
        self.doubt = self.doubt or reason

    def _require_trust(self) -> None:
        if self.doubt:
            raise PositionLost(self.doubt + _CURE)

    def _accept(self, place: Place) -> None:
        """Take a reported place, with a doubt unless the last command can have led there."""
        if self._zeroed:
            # A move was cut short at an unknown point, or else the probe is where it was.
            self._place = {} if self._target is not None else self._place
        else:
            expected = (self._place, self._target or self._place)
            if self._place and all(self._differences(place, other) for other in expected):
                self._distrust(
                    f"The stage reports {describe(place)}, but should be at "
                    f"{describe(expected[1])}: something else has moved it or its origin."
                )
            self._place = place
        self._target = None

    def _arrive(self, place: Place) -> None:
        self._place, self._target = place, None

    def _differences(self, place: Place, wanted: Place) -> Place:
        """Return the coordinates of `wanted` that `place` does not agree with."""
        return {
            axis: value
            for axis, value in wanted.items()
            if abs(place[axis] - value) > self._tolerance(axis)
        }

    def _require_known_place(self) -> None:
        if self._zeroed and not self._place:
            raise PositionLost(
                "The controller was reset in the middle of a move, so there is no position to "
                "confirm. Home the stage, or set its position."
            )

    def _try_each(self, trials: dict[str, Callable[[], str]]) -> list[Diagnosis]:
        results = []
        for what, trial in trials.items():
            try:
                results.append(Diagnosis(what, True, trial()))
            except InstrumentError as error:
                results.append(Diagnosis(what, False, str(error)))
        return [*results, Diagnosis("Position can be trusted", not self.doubt, self.doubt)]


def place_of(position: Position) -> Place:
    place = {axis: value * 1e3 for axis, value in zip("XYZ", position, strict=True)}
    if not all(math.isfinite(value) and abs(value) <= _FARTHEST_MM for value in place.values()):
        raise InputError(f"No stage reaches {describe(place)}. Positions are in metres.")
    return place


def words(place: Place) -> str:
    """Write coordinates as G-code, which has no exponents."""
    return " ".join([f"{axis}{value:z.3f}" for axis, value in place.items()])


def describe(place: Place) -> str:
    return ", ".join(f"{axis.lower()} {value:z.3f}" for axis, value in place.items()) + " mm"


def homing_axes(axes: str) -> str:
    """Return the letters of `axes` in capitals and in order, or raise if they are not x, y, z."""
    if not axes or not set(axes.upper()) <= set("XYZ"):
        raise InputError(f"Name the axes to home, such as xy or xyz, not '{axes}'.")
    return "".join(axis for axis in "XYZ" if axis in axes.upper())
