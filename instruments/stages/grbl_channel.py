"""The conversation with GRBL: matching replies to requests, and hearing alarms and resets."""

import re
import time
from collections.abc import Callable

from ...analysis.progress import Progress
from ..errors import InstrumentError, LinkError
from ..link import Link
from .grbl_replies import Status, bracketed, explain_alarm, explain_error, parse_status
from .motorised import RESTARTED

# GRBL's authors ask for no more than five status requests a second during a move.
_POLL_S = 0.2
_BRAKING_POLL_S = 0.02
_LONGEST_BRAKING_S = 10.0
_LONGEST_MOVE_S = 3600.0
# After a limit alarm, and after a reset, the firmware is deaf for about half a second.
_DEAF_S = 1.0
# The work offset is in at least every thirtieth report.
_REPORTS_TO_OFFSET = 32
_KNOWN_LINE = re.compile(r"ok|error:\d+|ALARM:\d+|\[[ -~]*\]|\$\w+=[ -~]*|>[ -~]*|Grbl[ -~]*|")
_RESET_WANTED = "[MSG:Reset to continue]"


class Interrupted(InstrumentError):
    """An alarm, a reset or a hold came instead of the reply."""


class GrblChannel:
    """`distrust` is called with the reason whenever an alarm or an unasked reset is heard."""

    def __init__(self, link: Link, distrust: Callable[[str], None]) -> None:
        self._link = link
        self._distrust = distrust
        self._status_owed = False
        self._resetting = False
        #: The last work offset that was reported, in the controller's unit.
        self.offset: tuple[float, ...] | None = None

    def send(self, *lines: str, progress: Progress, silent_s: float = 0.0) -> list[str]:
        """Send lines, wait for each one's `ok`, and return what else was said.

        The wait lasts while the machine moves. Homing reports nothing, and needs `silent_s`.
        """
        # A carriage return would count as a second line, and earn a second `ok`.
        self._link.write("".join([f"{line}\n" for line in lines]).encode())
        waiting, said = list(lines), []
        patience_s = self._link.timeout_s + _POLL_S + silent_s
        began = alive = time.monotonic()
        position = None
        while waiting:
            reply = self._next(progress, _POLL_S)
            if reply == "ok":
                waiting.pop(0)
            elif isinstance(reply, Status):
                if reply.state not in ("Idle", "Run", "Alarm"):
                    raise Interrupted(f"The stage's controller went into {reply.state}.")
                if reply.moving and reply.position != position:
                    alive, position = time.monotonic(), reply.position
            elif reply is None:
                if not (self._status_owed or silent_s):
                    self._ask_status()
            elif _interrupts(reply):
                raise Interrupted(f"The stage's controller said {reply}.")
            elif reply.startswith("error:"):
                reason = explain_error(int(reply[6:]))
                raise InstrumentError(f"The stage refused '{waiting[0]}': {reason}.")
            else:
                said.append(reply)
            if waiting and time.monotonic() > min(alive + patience_s, began + _LONGEST_MOVE_S):
                raise LinkError(f"{self._link.address} did not acknowledge '{waiting[0]}'.")
        return said

    def status(self, progress: Progress) -> Status:
        """Return a report that was made after this call, with the work offset known."""
        if self._status_owed:
            self._read_status(progress)
        for _ in range(_REPORTS_TO_OFFSET):
            self._ask_status()
            status = self._read_status(progress)
            if len(self.offset or ()) == len(status.position):
                return status
        raise InstrumentError("The controller never reports its work offset, as GRBL 1.1 does.")

    def status_at_rest(self, progress: Progress) -> Status:
        deadline = time.monotonic() + _LONGEST_MOVE_S
        while (status := self.status(progress)).moving:
            if time.monotonic() > deadline:
                raise InstrumentError("The stage does not stop moving.")
            progress.sleep(_POLL_S)
        return status

    def get_in_step(self, progress: Progress) -> str | None:
        """Wait for rest, and skip all stale replies. Return the modes, unless lines go unheard."""
        status = self.glance(progress)
        deadline = time.monotonic() + _LONGEST_MOVE_S
        while status.moving and time.monotonic() < deadline:
            progress.sleep(_POLL_S)
            status = self.glance(progress)
        modes = None
        if status.listening:
            self._link.write(b"$G\n")
            modes = self._skip_to(lambda line: line.startswith("[GC:"), progress)
            self._skip_to(lambda line: line == "ok", progress)
        else:
            self._link.drain(progress)
        # The report that told of a new offset may be among those that were lost.
        self._status_owed, self.offset = False, None
        return modes and bracketed([modes], "GC")

    def brake(self, progress: Progress) -> Status:
        """Start a feed hold at once, and return the status once the machine rests."""
        self._link.write(b"!")
        deadline = time.monotonic() + _LONGEST_BRAKING_S
        idle_reports = 0
        while time.monotonic() < deadline:
            status = self.glance(progress)
            # A report may have been made just before the hold began; a jog ends in Idle.
            idle_reports += status.state == "Idle"
            if idle_reports > 2 or not (status.moving or status.state == "Idle"):
                return status
            progress.sleep(_BRAKING_POLL_S)
        self.reset(progress)
        return self.glance(progress)

    def reset(self, progress: Progress) -> None:
        """Drop the queue. The position is kept if the machine rests; otherwise an alarm follows."""
        self._resetting = True
        try:
            self._link.write(b"\x18")
            self._skip_to(lambda line: line.startswith("Grbl"), progress, _DEAF_S)
        finally:
            self._resetting = self._status_owed = False

    def glance(self, progress: Progress) -> Status:
        """Ask for the status, more than once if need be, whatever else is on the link."""
        deadline = time.monotonic() + self._link.timeout_s + _DEAF_S
        while time.monotonic() < deadline:
            self._ask_status()
            while (reply := self._next(progress, _POLL_S, strict=False)) is not None:
                if isinstance(reply, Status):
                    return reply
                if time.monotonic() > deadline:
                    break
        raise LinkError(
            f"{self._link.address} does not answer. Check the cable and the power. "
            "A GRBL that has hit a limit is silent until it is unlocked or reset."
        )

    def _skip_to(
        self, wanted: Callable[[str], bool], progress: Progress, extra_s: float = 0.0
    ) -> str:
        deadline = time.monotonic() + self._link.timeout_s + extra_s
        while (wait_s := deadline - time.monotonic()) > 0:
            reply = self._next(progress, wait_s, strict=False)
            if isinstance(reply, str) and wanted(reply):
                return reply
        raise LinkError(f"{self._link.address} did not answer in time.")

    def _ask_status(self) -> None:
        self._status_owed = True
        self._link.write(b"?")

    def _read_status(self, progress: Progress) -> Status:
        deadline = time.monotonic() + self._link.timeout_s
        while (wait_s := deadline - time.monotonic()) > 0:
            reply = self._next(progress, wait_s)
            if isinstance(reply, Status):
                return reply
            if reply is not None and _interrupts(reply):
                raise Interrupted(f"The stage's controller said {reply}.")
        raise LinkError(f"No status from {self._link.address} in {self._link.timeout_s:g} s.")

    def _next(self, progress: Progress, wait_s: float, strict: bool = True) -> Status | str | None:
        data = self._link.poll_line(progress, wait_s)
        if data is None:
            return None
        line = data.decode("latin-1").strip()
        if line == "ok":
            return line
        if status := parse_status(line):
            self._status_owed, self.offset = False, status.offset or self.offset
            return status
        if not _KNOWN_LINE.fullmatch(line):
            if strict:
                raise LinkError(f"{self._link.address} sent a garbled reply: {data!r}.")
            return ""
        self._heed(line, progress)
        return line

    def _heed(self, line: str, progress: Progress) -> None:
        if line.startswith("ALARM:"):
            self._distrust(explain_alarm(int(line[6:])))
        elif line.startswith("Grbl") and not self._resetting:
            self._distrust(RESTARTED)
        elif line == _RESET_WANTED and not self._resetting:
            self._distrust("The stage's controller raised a limit alarm.")
            # It stays locked after this, but answers again, also to the next program. The `ok`
            # that it now gives to the failed move is skipped on the way to the banner.
            self.reset(progress)


def _interrupts(line: str) -> bool:
    return line.startswith(("ALARM:", "Grbl")) or line == _RESET_WANTED
