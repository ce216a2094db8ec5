"""The conversation with Marlin."""

import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ...analysis.progress import Progress
from ..errors import InstrumentError, LinkError, PositionLost
from ..link import Link
from .motorised import RESTARTED, Place

_NUMBER = r"-?\d+\.\d+"
_POSITION = re.compile(rf"(X:{_NUMBER} ?Y:{_NUMBER} ?Z:{_NUMBER}(?: ?[A-Z]:{_NUMBER})*) Count (.*)")
# Keep-alives come about every two seconds.
_KEEP_ALIVE_S = 3.0
_LONGEST_WAIT_S = 3600.0


class Interrupted(InstrumentError):
    """A reset, an end stop or an error came instead of the reply."""


class UnknownCommand(InstrumentError):
    """This build of Marlin lacks a command."""


@dataclass(frozen=True)
class Report:
    """The answer to M114: the commanded position, and whether no step was ever made."""

    place: Place
    counters_are_zero: bool


def parse_report(line: str) -> Report | None:
    """Return the report that `line` is, or None. What follows `Count` is in steps."""
    if (match := _POSITION.fullmatch(line)) is None:
        return None
    place = {axis: float(value) for axis, value in re.findall(rf"([A-Z]):({_NUMBER})", match[1])}
    return Report(place, re.search("[1-9]", match[2]) is None)


class MarlinChannel:
    """`distrust` is called with the reason whenever a reset, an end stop or an error is heard."""

    def __init__(self, link: Link, distrust: Callable[[str], None]) -> None:
        self._link = link
        self._distrust = distrust
        self.heard_restart = False
        self.last = Report({}, True)

    def exchange(self, *commands: str, progress: Progress, extra_s: float = 0.0) -> Report:
        """Send up to three commands and then M114, whose report shows that all of them are done.

        It is the report just before the last `ok`; G28 and G92 make reports of their own.
        """
        self._link.write("".join([f"{line}\n" for line in (*commands, "M114")]).encode())
        report, refusal, owed = None, "", len(commands) + 1
        for line in self._lines(progress, extra_s):
            if line.startswith("ok"):
                owed -= 1
                if owed <= 0 and report is not None:
                    self.last = report
                    if refusal:
                        raise UnknownCommand(f"The printer refused a command: {refusal}")
                    return report
                report = None
            elif not (line.isascii() and line.isprintable()):
                raise LinkError(f"{self._link.address} sent a garbled reply: {line!r}.")
            elif self._heed(line):
                raise Interrupted(f"The printer said '{line}'.")
            elif "Unknown command" in line:
                refusal = line
            else:
                report = parse_report(line) or report
        raise LinkError(f"{self._link.address} did not report its position in time.")

    def knows(self, command: str, progress: Progress) -> bool:
        """Send a command that some builds lack, and return whether it was accepted."""
        try:
            self.exchange(command, progress=progress)
        except UnknownCommand:
            return False
        return True

    def leave_stopped_state(self, progress: Progress) -> None:
        # M999 throws away whatever was sent behind it, and may earn a second `ok`.
        self._link.write(b"M999\n")
        if not any(line.startswith("ok") for line in self._lines(progress, 0.0)):
            raise LinkError(f"{self._link.address} did not acknowledge M999.")
        self.get_in_step(progress, 0.0)

    def get_in_step(self, progress: Progress, extra_s: float) -> list[str]:
        """Skip all stale replies, by asking for the firmware's name; return that answer."""
        self._link.write(b"M115\n")
        answer: list[str] = []
        for line in self._lines(progress, extra_s):
            if line.startswith("ok") and answer:
                return answer
            self._heed(line)
            if answer or line.startswith("FIRMWARE_NAME:"):
                answer.append(line)
        raise LinkError(f"{self._link.address} does not answer. Check the cable and the power.")

    def _lines(self, progress: Progress, extra_s: float) -> Iterator[str]:
        began = time.monotonic()
        deadline = began + self._link.timeout_s + extra_s
        while (wait_s := deadline - time.monotonic()) > 0:
            line = (self._link.poll_line(progress, wait_s) or b"").decode("latin-1").strip()
            if "busy: paused" in line:
                raise InstrumentError("The printer is paused. Press its button to go on.")
            if "busy:" in line and time.monotonic() < began + _LONGEST_WAIT_S:
                deadline = max(deadline, time.monotonic() + self._link.timeout_s + _KEEP_ALIVE_S)
            yield line

    def _heed(self, line: str) -> bool:
        """Return whether `line` puts the position in doubt."""
        if line == "start":
            self.heard_restart = True
            self._distrust(RESTARTED)
        elif "endstops hit" in line:
            self._distrust("The printer hit a limit switch, and steps may have been lost.")
        elif "Printer halted" in line:
            reason = "The printer has halted, and answers nothing until switched off and on."
            self._distrust(reason)
            raise PositionLost(reason)
        elif "Printer stopped" in line:
            self._distrust("The printer has stopped because of an error, and ignores moves.")
        else:
            return False
        return True
