"""Listing the addresses where an instrument may be. Only for a user's explicit request."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from ..analysis.progress import Progress
from .errors import InstrumentError
from .link import resource_name, visa_manager

_LONGEST_SEARCH_S = 20.0
_POLL_S = 0.02
_USB_HINTS = {
    (0x0483, 0x5740): "tinySA or NanoVNA",
    (0x04B4, 0x0008): "NanoVNA V2, not supported",
}

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FoundAddress:
    address: str
    description: str = ""

    def __str__(self) -> str:
        return f"{self.address} ({self.description})" if self.description else self.address


def find_addresses(progress: Progress) -> list[FoundAddress]:
    """Return the serial ports and the resources that VISA finds, which may search the network.

    No serial port is opened, because that resets most stages. Raw sockets cannot be found.
    """
    searches = {"serial ports": _serial_ports, "VISA": _visa_resources}
    found: dict[str, FoundAddress] = {}
    failures = []
    for index, (name, search) in enumerate(searches.items()):
        progress.report(index / len(searches), f"Searching {name}", list(found.values()))
        try:
            for entry in _bounded(search, progress):
                found.setdefault(resource_name(entry.address), entry)
        except InstrumentError as error:
            _log.warning("Searching %s failed: %s", name, error)
            failures.append(f"Searching {name} failed: {error}.")
    if failures and not found:
        raise InstrumentError(" ".join([*failures, "Type the address instead."]))
    return list(found.values())


def _serial_ports() -> list[FoundAddress]:
    from serial.tools import list_ports

    found = []
    for port in sorted(list_ports.comports(), key=lambda port: port.device):
        description = "" if port.description == "n/a" else port.description
        hint = _USB_HINTS.get((port.vid or 0, port.pid or 0), description)
        found.append(FoundAddress(port.device, hint))
    return found


def _visa_resources() -> list[FoundAddress]:
    return [FoundAddress(name) for name in sorted(visa_manager().list_resources())]


def _bounded(search: Callable[[], list[FoundAddress]], progress: Progress) -> list[FoundAddress]:
    """Run a search that cannot be interrupted on a thread that can be left behind."""
    outcome: list[list[FoundAddress] | Exception] = []

    def run() -> None:
        try:
            outcome.append(search())
        except Exception as error:  # each backend has exceptions of its own
            outcome.append(error)

    thread = threading.Thread(target=run, name="instrument-search", daemon=True)
    thread.start()
    deadline = time.monotonic() + _LONGEST_SEARCH_S
    while thread.is_alive():
        progress.check()
        if time.monotonic() > deadline:
            raise InstrumentError(f"no answer in {_LONGEST_SEARCH_S:g} s")
        thread.join(_POLL_S)
    if isinstance(outcome[0], Exception):
        raise InstrumentError(str(outcome[0]).rstrip(".")) from outcome[0]
    return outcome[0]
