"""A stage run by GRBL 1.1, or by a fork that speaks like it."""

import re

from ...analysis.errors import Cancelled
from ...analysis.progress import Progress
from ..errors import InstrumentError, LinkError
from ..link import Link
from ..roles import Diagnosis, Identity, Position
from .grbl_channel import GrblChannel, Interrupted
from .grbl_replies import Status, bracketed, parse_settings
from .motorised import (
    RESTARTED,
    RESTARTED_EARLIER,
    MotorisedStage,
    Place,
    describe,
    homing_axes,
    place_of,
    words,
)

_AXIS_ORDER = "XYZABC"
_LONGEST_HOMING_S = 600.0
# Position and offset are each rounded for a report, to 0.0001 inch at the coarsest.
_REPORT_ROUNDING_MM = 0.004


class GrblStage(MotorisedStage):
    """Moves in the controller's work coordinates, whose origin it keeps in EEPROM."""

    def __init__(self, link: Link, speed_m_per_s: float, turn_axis: str = "") -> None:
        super().__init__(link, speed_m_per_s, turn_axis)
        self.identity = Identity("GRBL", "1.1")
        self._channel = GrblChannel(link, self._distrust)
        self._settings: dict[int, float] = {}
        self._options = ""
        self._state = ""
        # A feed rate is set as a mark: any reset clears it, even one whose banner was lost.
        self._marked = False

    def start(self, restarted: bool, progress: Progress) -> None:
        """Learn the settings and the position, on a link that `greet` has found GRBL on."""
        if restarted:
            self._distrust(RESTARTED_EARLIER)
        with self._conversation(progress):
            if not self.doubt:
                self._mark(progress)

    def home(self, axes: str, progress: Progress) -> None:
        axes = homing_axes(axes)
        with self._conversation(progress):
            self._wake(progress)
            commands = self._homing_commands(axes)
            self._check_standing(progress)
            doubt, known = self.doubt, self._place
            self.doubt = ""
            try:
                for command in commands:
                    self._run_homing(command, progress)
            finally:
                self.doubt = self.doubt or doubt
            self._channel.send("G92.1", progress=progress)
            kept = {axis: value for axis, value in known.items() if axis not in axes}
            self._shift_to(kept, progress)
            if axes == "XYZ" or not doubt:
                self._trust(progress)

    def set_position(self, here: Position, progress: Progress) -> None:
        place = place_of(here)
        with self._conversation(progress):
            self._clear_alarm(progress)
            for line in ("G21 G54 G92.1", f"G10 L20 P1 {words(self._place | place)}"):
                # One at a time: bytes that arrive while the EEPROM is written are lost.
                self._channel.send(line, progress=progress)
            self._channel.offset = None
            self._arrive(self._work_place(self._channel.status(progress)))
            self._trust(progress)

    def unlock(self, progress: Progress) -> None:
        try:
            self._unlock(progress)
        except LinkError:
            # If the news of a limit alarm was lost, the controller is still waiting for a reset.
            self._channel.reset(progress)
            self._marked = False
            self._unlock(progress)

    def diagnose(self, progress: Progress) -> list[Diagnosis]:
        def ask(line: str) -> str:
            with self._conversation(progress):
                return " ".join(self._channel.send(line, progress=progress))

        def standing() -> str:
            self.position(progress)
            return f"{self._state} at {describe(self._place)}"

        queries = {"Build ($I)": "$I", "Settings ($$)": "$$", "Modes ($G)": "$G"}
        queries |= {"Offsets ($#)": "$#", "Wait for the end of motion (G4 P0)": "G4 P0"}
        trials = {what: lambda line=line: ask(line) for what, line in queries.items()}
        return self._try_each({"Status (?)": standing, **trials})

    def _get_in_step(self, progress: Progress) -> None:
        modes = self._channel.get_in_step(progress)
        unmarked = modes is not None and re.search(r"\bF0(\.0*)?( |$)", modes) is not None
        if unmarked and self._marked:
            self._distrust(RESTARTED)
        if modes is not None and not self._settings:
            self._learn(progress)
        status = self._channel.status(progress)
        if unmarked and self._counters_are_zero(status):
            self._distrust(RESTARTED if self._place else RESTARTED_EARLIER)
            self._zeroed = bool(self._place) or self._zeroed
        self._note(status)

    def _check_standing(self, progress: Progress) -> None:
        try:
            self._note(self._channel.status_at_rest(progress))
        except Interrupted:
            self._get_in_step(progress)

    def _travel(self, goal: Place, feed_mm_per_min: float, progress: Progress) -> None:
        move = f"G21 G90 G1 {words(goal)} F{max(feed_mm_per_min, 1):.0f}"
        try:
            # The move's `ok` only means queued; the dwell's comes when the motion is over.
            self._channel.send(move, "G4 P0", progress=progress)
            status = self._channel.status_at_rest(progress)
        except Interrupted as error:
            if not self.doubt:
                self._halt(progress)
                self._require_trust()
                raise InstrumentError(f"{error} The move was abandoned.") from None
            self._get_in_step(progress)
        else:
            # Even the dwell's `ok` is no proof: it is also given to a move that failed.
            self._place = self._target or self._place
            self._note(status)
        self._require_trust()

    def _halt(self, progress: Progress) -> None:
        self._in_step = False
        if self._target is None and not self._channel.glance(progress).moving:
            return
        if self._channel.brake(progress).listening:
            self._get_in_step(progress)
        else:
            self._drop_held_move(progress)

    def _tolerance(self, axis: str) -> float:
        steps_per_mm = self._settings.get(100 + _AXIS_ORDER.index(axis)) or 10.0
        return 1 / steps_per_mm + _REPORT_ROUNDING_MM

    def _drop_held_move(self, progress: Progress) -> None:
        """Reset a controller that rests in a hold, which keeps its position but not its modes."""
        self._channel.get_in_step(progress)
        held = self._channel.status(progress)
        before = self._work_place(held) if self._settings else {}
        if self._marked and self._counters_are_zero(held):
            # A held controller does not show its mark, and this is how a missed reset would look.
            self._distrust(RESTARTED)
        elif self._place and not self._on_the_way(before):
            self._distrust(f"The stage stopped at {describe(before)}, which is off its path.")
        self._channel.reset(progress)
        self._marked, self._target = False, None
        self._channel.get_in_step(progress)
        if not self._settings:
            self._learn(progress)
        status = self._channel.status(progress)
        if status.state == "Idle":
            # A reset also forgets G92 and returns to G54, either of which may have held the origin.
            self._shift_to(before, progress)
            if not self.doubt:
                self._mark(progress)
        else:
            self._place = {}
            self._note(status)

    def _on_the_way(self, place: Place) -> bool:
        target = self._target or self._place
        nearest = {
            axis: sorted((at, place[axis], target[axis]))[1] for axis, at in self._place.items()
        }
        return not self._differences(place, nearest)

    def _learn(self, progress: Progress) -> None:
        build = self._channel.send("$I", progress=progress)
        settings = parse_settings(self._channel.send("$$", progress=progress))
        if 13 not in settings:
            raise LinkError(f"{self._link.address} did not list its settings.")
        axis_count = len(self._channel.status(progress).position)
        if self._turn_axis not in ("", *_AXIS_ORDER[3:axis_count]):
            raise InstrumentError(
                f"This GRBL has no axis {self._turn_axis} to turn the probe. "
                "That takes a build with a fourth axis: A, B or C."
            )
        # After the colon stands a name that the machine's builder may have stored.
        version, _, name = bracketed(build, "VER").partition(":")
        self.identity = Identity("GRBL", ".".join(version.split(".")[:2]) or "1.1", name, version)
        self._settings, self._options = settings, bracketed(build, "OPT").split(",")[0]

    def _note(self, status: Status) -> None:
        self._state = status.state
        if status.state == "Alarm":
            self._distrust("The stage's controller is in alarm, as after a limit or power-up.")
        elif status.state != "Idle":
            self._distrust(f"The stage's controller is in {status.state}, and may hold a move.")
        if self._settings:
            self._accept(self._work_place(status))

    def _work_place(self, status: Status) -> Place:
        scale = 25.4 if self._settings[13] else 1.0
        position = status.position
        if status.in_machine_space:
            position = [a - b for a, b in zip(position, self._channel.offset or (), strict=True)]
        return {
            axis: position[_AXIS_ORDER.index(axis)] * (scale if axis in "XYZ" else 1.0)
            for axis in self._axes
        }

    def _counters_are_zero(self, status: Status) -> bool:
        if status.in_machine_space:
            return not any(status.position)
        offset = self._channel.offset or ()
        return all(abs(a + b) < 2e-3 for a, b in zip(status.position, offset, strict=True))

    def _mark(self, progress: Progress) -> None:
        feed_mm_per_min = max(self._speed_mm_per_s * 60, 1)
        self._channel.send(f"G21 G90 G94 F{feed_mm_per_min:.0f}", progress=progress)
        self._marked = True

    def _trust(self, progress: Progress) -> None:
        self._mark(progress)
        self.doubt, self._zeroed = "", False

    def _shift_to(self, wanted: Place, progress: Progress) -> None:
        """Make the work position read `wanted`, by an offset that homing discards."""
        self._channel.offset = None
        place = self._work_place(self._channel.status(progress))
        if differences := self._differences(place, wanted):
            self._channel.send(f"G21 G92 {words(differences)}", progress=progress)
            self._channel.offset = None
            place = self._work_place(self._channel.status(progress))
        self._zeroed = False
        self._arrive(place)

    def _wake(self, progress: Progress) -> None:
        self._check_standing(progress)
        if self._state not in ("Idle", "Alarm"):
            self._drop_held_move(progress)

    def _clear_alarm(self, progress: Progress) -> None:
        self._wake(progress)
        self._channel.send("$X", progress=progress)

    def _unlock(self, progress: Progress) -> None:
        with self._conversation(progress):
            self._check_standing(progress)
            self._require_known_place()
            self._clear_alarm(progress)
            self._shift_to(self._place, progress)
            self._trust(progress)

    def _homing_commands(self, axes: str) -> list[str]:
        if not self._settings.get(22):
            raise InstrumentError("Homing is off on this GRBL ($22=0). Set the position instead.")
        if "H" in self._options:
            return [f"$H{axis}" for axis in "ZXY" if axis in axes]
        if axes != "XYZ":
            raise InstrumentError(
                "This GRBL can only home all its axes together, Z included. Home x, y and z if "
                "the probe is clear to do so, or set the position instead."
            )
        return ["$H"]

    def _run_homing(self, command: str, progress: Progress) -> None:
        try:
            self._channel.send(command, progress=progress, silent_s=_LONGEST_HOMING_S)
        except Cancelled:
            # Homing ignores a feed hold; only a reset stops it.
            self._distrust("Homing was stopped before it had finished.")
            self._channel.reset(Progress())
            raise
        except Interrupted:
            self._require_trust()
            raise
