"""Finding out what is at an address, and choosing its driver."""

import re
from collections.abc import Sequence
from typing import Any

from ...analysis.progress import Progress
from ..errors import InstrumentError, LinkError
from ..link import Link
from ..plugins import drivers_for
from ..roles import Identity, Receiver
from ..scpi import parse_identity
from .keysight import KeysightPsa, KeysightXSeries
from .meter_commands import MeterCommands

DRIVERS = (KeysightPsa, KeysightXSeries)


def connect_receiver(
    link: Link, progress: Progress, *, meter: MeterCommands | None = None
) -> Receiver:
    """Open `link`, and return the driver for the instrument that answers."""
    link.open()
    try:
        link.write(b"*IDN?\r\n")
        identity = parse_identity(link.read_line(progress))
        for driver in (*drivers_for(Receiver), *DRIVERS):
            if driver.recognises(identity):
                return driver(link, identity)
        raise InstrumentError(f"There is no driver for {identity}.")
    except BaseException:
        link.close()
        raise
