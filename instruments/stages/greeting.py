"""Finding out which controller is on a link, without resetting or moving it."""

import time
from dataclasses import dataclass
from typing import Literal

from ...analysis.progress import Progress
from ..errors import LinkError
from ..link import Link

# GRBL answers the `?`, and refuses the rest together with any half line left in its buffer.
# Marlin refuses the whole of it, in words of its own.
_PROBE = b"?M115\n"
_ATTEMPTS = 3
_LONGEST_BOOT_S = 2.5


@dataclass(frozen=True)
class Greeting:
    """`firmware` is None if nothing known answered; `heard` is what came instead."""

    firmware: Literal["grbl", "marlin"] | None
    restarted: bool
    heard: bytes


def greet(link: Link, progress: Progress) -> Greeting:
    """Listen to a link that was just opened, and then ask who is there."""
    heard = wait_for_boot(link, progress)
    firmware = None
    for _ in range(_ATTEMPTS):
        link.write(_PROBE)
        deadline = time.monotonic() + link.timeout_s
        while firmware is None and time.monotonic() < deadline:
            line = loose_line(link, progress, deadline - time.monotonic())
            heard += line
            firmware = _firmware(line)
        if firmware is not None:
            break
    return Greeting(firmware, announces_restart(heard), heard)


def wait_for_boot(link: Link, progress: Progress) -> bytes:
    """Return what a board says as it starts, if opening its serial port has reset it.

    Nothing is sent meanwhile, since a boot loader takes any byte for the start of an upload.
    """
    if not link.is_serial:
        return b""
    first = loose_line(link, progress, min(1.25 * link.timeout_s, _LONGEST_BOOT_S))
    return first + link.drain(progress, 0.1) if first else b""


def announces_restart(heard: bytes) -> bool:
    return any(
        line.lower().startswith(b"grbl") or line.strip() == b"start" for line in heard.splitlines()
    )


def loose_line(link: Link, progress: Progress, wait_s: float) -> bytes:
    """Return a line, or the rubbish without a line end that a wrong baud rate makes."""
    try:
        return link.poll_line(progress, wait_s) or b""
    except LinkError:
        if not link.is_serial:
            raise
        return b"\xff"


def _firmware(line: bytes) -> Literal["grbl", "marlin"] | None:
    if line.startswith(b"<") and b"Pos:" in line:
        return "grbl"
    if line.startswith((b"echo:Unknown command", b"FIRMWARE_NAME:")):
        return "marlin"
    return None
