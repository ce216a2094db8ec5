"""Finding out what is at an address, with one question that harms nothing."""

import re
import time

from ...analysis.progress import Progress
from ..errors import InstrumentError, LinkError
from ..link import Link
from ..roles import Identity
from ..scpi import parse_identity
from .shell import PROMPT, Shell

_STRANGERS = {
    rb"^Grbl|^<(Idle|Run|Hold|Jog|Alarm|Home)|^error:\d|^ALARM:": "a GRBL stage, not a receiver",
    rb"Marlin|^start\s*$|^echo:|Unknown command": "a Marlin stage, not a receiver",
    rb"-99 Unrecognized Command": "a Mini-Circuits switch or attenuator, not a receiver",
    rb"^>>|^SCPI>|^Welcome to": "a Telnet port. Use the raw socket, usually port 5025",
    rb"^HTTP/|^<(!DOCTYPE|html)": "a web server. Use the raw socket, usually port 5025",
}


def identify(link: Link, progress: Progress) -> Identity:
    """Return the identity of the SCPI instrument or text shell on an open link."""
    link.clear()
    # SCPI ends a message at the LF and the shells at the CR, so each sees one command.
    link.write(b"*IDN?\r\n")
    heard = b""
    deadline = time.monotonic() + link.timeout_s
    while (wait_s := deadline - time.monotonic()) > 0:
        line = _next_line(link, progress, wait_s)
        if line is None:
            break
        heard += line
        for pattern, what in _STRANGERS.items():
            if re.search(pattern, line):
                raise InstrumentError(f"{link.address} is {what}.")
        if PROMPT in line or line.strip() == b"*IDN??":
            shell = Shell(link)
            shell.synchronise(progress)
            return shell.identify(progress)
        if (identity := parse_identity(line)) is not None:
            if link.is_serial:
                link.drain(progress)  # an earlier program may have asked the same
            return identity
    raise LinkError(_why_unknown(link, heard))


def _next_line(link: Link, progress: Progress, wait_s: float) -> bytes | None:
    if not link.is_serial:
        return link.poll_line(progress, wait_s)
    # At the wrong baud rate no line ever ends, and what did come is the evidence.
    return link.poll_text(progress, wait_s)


def _why_unknown(link: Link, heard: bytes) -> str:
    if not heard.strip():
        advice = (
            "Check the port (5025, or 5555 for a Rigol), and that no other program is connected."
        )
        if link.is_serial:
            advice = f"Check the port, and the baud rate ({link.baud_rate})."
        elif not link.is_stream:
            advice = "Check that it is in its SCPI language, not an emulation."
        return f"{link.address} does not answer *IDN?. {advice}"
    advice = f" The baud rate ({link.baud_rate}) is probably wrong." if link.is_serial else ""
    return f"{link.address} answered *IDN? with {heard[:40]!r}, which is no identity.{advice}"
