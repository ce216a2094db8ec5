"""A 3D printer or other stage run by Marlin."""

import contextlib
import re

from ...analysis.errors import Cancelled
from ...analysis.progress import Progress
from ..errors import InstrumentError
from ..link import Link
from ..roles import Diagnosis, Identity, Position
from .marlin_channel import Interrupted, MarlinChannel, Report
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

# The idle extruder's coordinate is set to this while the position is trusted. A reset clears it.
ORIGIN_MARK = 7.77
_LONGEST_HOMING_S = 600.0
_PLANNING_S = 0.03
_KEEP_ALIVE_S = 1
# Positions are reported to 0.01 mm.
_TOLERANCE_MM = 0.011
# A printer may hold its axes far below the speed that was asked for, Z above all.
_SLOWEST_MM_PER_S = {"X": 10.0, "Y": 10.0, "Z": 2.0}


class MarlinStage(MotorisedStage):
    """Moves in the printer's logical coordinates, whose origin lasts until a reset or homing."""

    def __init__(self, link: Link, speed_m_per_s: float, turn_axis: str = "") -> None:
        super().__init__(link, speed_m_per_s, turn_axis)
        self._channel = MarlinChannel(link, self._distrust)
        self._capabilities: list[str] = []
        self._marked = self._keeps_alive = False
        # For each axis homed on this connection, what the origin has added to the printer's own.
        self._shifts: Place = {}

    def start(self, restarted: bool, progress: Progress) -> None:
        """Learn the firmware and the position, on a link that `greet` has found Marlin on."""
        if restarted:
            self._distrust(RESTARTED_EARLIER)
        with self._conversation(progress):
            if not self.doubt:
                self._trust(progress)

    def home(self, axes: str, progress: Progress) -> None:
        axes = homing_axes(axes)
        with self._conversation(progress):
            self._check_standing(progress)
            self._require_separate_homing(axes, progress)
            doubt, known = self.doubt, self._place
            self._run_homing(axes, progress)
            homed = self._channel.last.place
            wanted = {axis: homed[axis] + self._shifts.get(axis, 0.0) for axis in axes}
            self._declare(known | wanted, progress)
            origin_is_kept = self._shifts.keys() >= set(axes)
            self._shifts = dict.fromkeys(axes, 0.0) | self._shifts
            if not origin_is_kept:
                self.doubt = "Homing has put the printer's own origin in place of yours."
            elif axes == "XYZ" or not doubt:
                self._trust(progress)

    def set_position(self, here: Position, progress: Progress) -> None:
        place = place_of(here)
        with self._conversation(progress):
            self._check_standing(progress)
            # Declaring a position that was in doubt says nothing of where home lies from it.
            shifts = {} if self.doubt else self._shifts
            self._shifts = {
                axis: by + place[axis] - self._place[axis] for axis, by in shifts.items()
            }
            self._declare(self._place | place, progress)
            self._trust(progress)

    def unlock(self, progress: Progress) -> None:
        with self._conversation(progress):
            self._check_standing(progress)
            self._require_known_place()
            self._channel.leave_stopped_state(progress)
            self._declare(self._place, progress)
            self._trust(progress)

    def diagnose(self, progress: Progress) -> list[Diagnosis]:
        def ask(*lines: str) -> str:
            with self._conversation(progress):
                return describe(self._own_axes(self._channel.exchange(*lines, progress=progress)))

        results = self._try_each(
            {"Position (M114)": ask, "Wait for the end of motion (M400)": lambda: ask("M400")}
        )
        prompt = "Cap:EMERGENCY_PARSER:1" in self._capabilities
        advice = "" if prompt else "Built without EMERGENCY_PARSER, so a stop may be delayed."
        return [*results, Diagnosis("Stops at once (M410)", prompt, advice)]

    def close(self) -> None:
        with contextlib.suppress(InstrumentError):
            self.stop()
            if self.doubt and self._marked and not self._closed:
                # Marlin has no alarm state, so this is how the next program learns of the doubt.
                self._channel.exchange("G92 E0", progress=Progress())
        super().close()

    def _get_in_step(self, progress: Progress) -> None:
        self._capabilities = self._channel.get_in_step(progress, self._silence_s())
        name = re.search(r"FIRMWARE_NAME:(\S+) ?(\S*)", self._capabilities[0])
        machine = re.search(r"MACHINE_TYPE:(.*?)(?: [A-Z_]+:|$)", self._capabilities[0])
        maker, version = name.groups() if name else ("Marlin", "")
        self.identity = Identity(maker, machine[1] if machine else "", "", version)
        self._note(self._channel.exchange("M400", progress=progress, extra_s=self._silence_s()))

    def _check_standing(self, progress: Progress) -> None:
        try:
            self._note(self._channel.exchange(progress=progress))
        except Interrupted:
            self._get_in_step(progress)

    def _travel(self, goal: Place, feed_mm_per_min: float, progress: Progress) -> None:
        move = f"G1 {words(goal)} F{max(feed_mm_per_min, 1):.0f}"
        try:
            # M114 gives the commanded target, but only once M400 has seen the motion end.
            report = self._channel.exchange(
                move, "M400", progress=progress, extra_s=self._silence_s()
            )
        except Interrupted:
            self._get_in_step(progress)
        else:
            self._look_for_reset(report)
            if not self.doubt:
                self._arrive(self._own_axes(report))
        self._require_trust()
        if self._differences(self._place, goal):
            raise InstrumentError(
                f"The printer went to {describe(self._place)} instead of {describe(goal)}. It "
                "clips moves at its soft limits, and some builds ignore moves until homed."
            )

    def _halt(self, progress: Progress) -> None:
        if (target := self._target) is None:
            return
        self._in_step = False
        # M410 jumps the queue, so the first may overtake the very move that it is to stop.
        self._link.write(b"M410\n")
        progress.sleep(_PLANNING_S)
        self._link.write(b"M410\n")
        self._channel.get_in_step(progress, self._silence_s())
        report = self._channel.exchange("M400", progress=progress, extra_s=self._silence_s())
        self._look_for_reset(report)
        if self._differences(self._own_axes(report), target):
            self._distrust("Marlin can only stop a move abruptly, so steps may have been lost.")
        self._note(report)

    def _tolerance(self, axis: str) -> float:
        return _TOLERANCE_MM

    def _silence_s(self) -> float:
        """Return the longest that the move in flight can keep the printer silent."""
        if self._target is None:
            return 0.0
        if self._keeps_alive:
            return 1.5 * _KEEP_ALIVE_S
        return 1.0 + sum(
            abs(value - self._place[axis])
            / min(self._speed_mm_per_s, _SLOWEST_MM_PER_S.get(axis, 10))
            for axis, value in self._target.items()
        )

    def _note(self, report: Report) -> None:
        self._look_for_reset(report)
        self._accept(self._own_axes(report))

    def _look_for_reset(self, report: Report) -> None:
        extruder = report.place.get("E")
        if self._marked and (extruder == 0 or self._channel.heard_restart):
            self._distrust(RESTARTED)
            self._marked, self._zeroed = False, True
        elif not self._place and extruder is None and report.counters_are_zero:
            self._distrust(RESTARTED_EARLIER)
        elif not self._place and extruder not in (None, ORIGIN_MARK):
            self._distrust(
                "The printer has just started, or nobody has confirmed its position since it did."
            )
        self._channel.heard_restart = False

    def _own_axes(self, report: Report) -> Place:
        if self._turn_axis and self._turn_axis not in report.place.keys() - set("XYZE"):
            raise InstrumentError(
                f"This Marlin has no axis {self._turn_axis} to turn the probe. "
                "That takes a build with a further axis, such as A."
            )
        return {axis: report.place[axis] for axis in self._axes}

    def _declare(self, wanted: Place, progress: Progress) -> None:
        report = self._channel.last
        if differences := self._differences(report.place, wanted):
            report = self._channel.exchange(f"G92 {words(differences)}", progress=progress)
        self._zeroed = False
        self._arrive(self._own_axes(report))

    def _trust(self, progress: Progress) -> None:
        self._channel.knows("G21", progress)  # builds without inches do not
        self._keeps_alive = self._channel.knows(f"M113 S{_KEEP_ALIVE_S}", progress)
        # M18 S0 keeps idle motors on, so that they hold the position.
        self._channel.exchange("G90", "M18 S0", progress=progress)
        if "E" in self._channel.last.place:
            self._channel.exchange(f"G92 E{ORIGIN_MARK}", progress=progress)
        self.doubt, self._marked = "", True

    def _require_separate_homing(self, axes: str, progress: Progress) -> None:
        if axes == "XYZ":
            return
        if "Z" in axes:
            raise InstrumentError("Many printers move x and y to home z. Home x, y and z together.")
        # Only delta and arm robots know this command, and they home every axis at once.
        if self._channel.knows("M665", progress):
            raise InstrumentError("This printer can only home all its axes together, Z included.")

    def _run_homing(self, axes: str, progress: Progress) -> None:
        # Without R0, Z rises before any axis homes.
        command = f"G28 {'' if 'Z' in axes else 'R0 '}{' '.join(axes)}"
        try:
            self._channel.exchange(command, progress=progress, extra_s=_LONGEST_HOMING_S)
        except Cancelled:
            # After M410, homing would go on with its next stroke.
            self._link.write(b"M112\n")
            self._distrust("Homing was stopped by halting the printer. Switch it off and on.")
            raise
        except Interrupted:
            self._require_trust()
            raise
