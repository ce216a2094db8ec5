"""Connecting to a stage, with the driver chosen from what answers."""

from typing import Any

from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ..errors import InstrumentError, LinkError
from ..link import Link
from ..plugins import drivers_for
from ..roles import Stage
from ..scpi import parse_identity
from .grbl import GrblStage
from .greeting import Greeting, greet, loose_line
from .marlin import MarlinStage


def connect_stage(
    link: Link, progress: Progress, *, speed_m_per_s: float, turn_axis: str = ""
) -> Stage:
    """Open `link` and return its stage, neither reset nor moved, even if it is in alarm.

    `turn_axis` is the letter of the axis that turns the probe, in degrees, if there is one.
    """
    turn_axis = turn_axis.strip().upper()
    if not 0 < speed_m_per_s <= 10:
        raise InputError("The stage's speed must be above zero and at most 10 m/s.")
    if turn_axis not in ("", *"ABCUVW"):
        raise InputError(f"'{turn_axis}' cannot turn the probe. Name a further axis, such as A.")
    link.open()
    try:
        greeting = greet(link, progress)
        if greeting.firmware is None:
            return _other_stage(link, greeting, speed_m_per_s, turn_axis, progress)
        driver = GrblStage if greeting.firmware == "grbl" else MarlinStage
        stage = driver(link, speed_m_per_s, turn_axis)
        stage.start(greeting.restarted, progress)
    except BaseException:
        link.close()
        raise
    return stage


def _other_stage(
    link: Link, greeting: Greeting, speed_m_per_s: float, turn_axis: str, progress: Progress
) -> Stage:
    """Return another package's driver for a controller that answers `*IDN?`."""
    link.write(b"*IDN?\n")
    identity = parse_identity(loose_line(link, progress, link.timeout_s))
    if identity is None:
        raise _no_stage(link, greeting)
    drivers: list[Any] = drivers_for(Stage)
    for driver in drivers:
        if driver.recognises(identity):
            stage = driver(link, identity)
            if configure := getattr(stage, "configure_motion", None):
                configure(speed_m_per_s, turn_axis, progress)
            return stage
    raise InstrumentError(f"{identity} at {link.address} is no stage that has a driver.")


def _no_stage(link: Link, greeting: Greeting) -> InstrumentError:
    if not greeting.heard:
        return LinkError(
            f"No stage answers at {link.address}. Check the port, the power and the baud rate. "
            "A GRBL that has hit a limit, or a halted Marlin, is silent until you reset it."
        )
    if link.is_serial and not greeting.heard.isascii():
        return InstrumentError(
            f"{link.address} sends rubbish at {link.baud_rate} baud. GRBL uses 115200, and "
            "Marlin 115200 or 250000."
        )
    return InstrumentError(
        f"What answers at {link.address} is neither GRBL 1.1 nor Marlin: {greeting.heard[:80]!r}."
    )
