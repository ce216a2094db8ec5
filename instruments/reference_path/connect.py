"""Connecting to the reference path's instruments, with drivers chosen from their identity."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from ...analysis.progress import Progress
from ..errors import InstrumentError, LinkError
from ..link import Link
from ..plugins import drivers_for
from ..roles import Attenuator, Identity, Supply, Switch
from ..scpi import Scpi, parse_identity
from .minicircuits import ModularSwitch, RcAttenuator, RcSwitch, ask, ask_model
from .supply import ClampedSupply, ScpiSupply, SupplyLimits


def connect_switch(link: Link, progress: Progress) -> Switch:
    """Open `link` and return its switch box, with no switch thrown."""
    with _opened(link):
        identity = _identify(link, progress)
        driver = _first_for(identity, (*drivers_for(Switch), RcSwitch, ModularSwitch))
        if driver is None:
            raise InstrumentError(f"{identity} at {link.address} is no switch that has a driver.")
        return driver(link, identity)


def connect_attenuator(link: Link, progress: Progress, *, channel: int = 1) -> Attenuator:
    """Open `link` and return its attenuator, still as it was set."""
    with _opened(link):
        identity = _identify(link, progress)
        if driver := _first_for(identity, drivers_for(Attenuator)):
            return driver(link, identity)
        if not RcAttenuator.recognises(identity):
            raise InstrumentError(
                f"{identity} at {link.address} is no attenuator that has a driver."
            )
        return RcAttenuator(link, identity, channel)


def connect_supply(
    link: Link,
    progress: Progress,
    *,
    lowest_volts: float,
    highest_volts: float,
    current_limit_a: float = 0.05,
    channel: int | None = None,
) -> Supply:
    """Open `link` and return its supply, which is never set outside the stated range."""
    limits = SupplyLimits(lowest_volts, highest_volts, current_limit_a, channel)
    with _opened(link):
        identity = _scpi_identity(link, progress)
        if driver := _first_for(identity, drivers_for(Supply)):
            return ClampedSupply(driver(link, identity), limits)
        Scpi(link).errors(progress)  # so that an earlier user's errors are not taken for ours
        return ScpiSupply(link, identity, limits)


@contextlib.contextmanager
def _opened(link: Link) -> Iterator[None]:
    link.open()
    try:
        yield
    except BaseException:
        link.close()
        raise


def _first_for(identity: Identity, drivers: Sequence[Any]) -> Any:
    return next((driver for driver in drivers if driver.recognises(identity)), None)


def _identify(link: Link, progress: Progress) -> Identity:
    model = ask_model(link, progress)
    if model is None:
        return _scpi_identity(link, progress)
    serial = ask(link, "SN?", "SN=.*", progress).removeprefix("SN=")
    return Identity("Mini-Circuits", model, serial, ask(link, "FIRMWARE?", "[ -~]+", progress))


def _scpi_identity(link: Link, progress: Progress) -> Identity:
    link.write(b"*IDN?\n")
    identity = parse_identity(link.poll_line(progress, link.timeout_s) or b"")
    if identity is None:
        raise LinkError(
            f"{link.address} does not say what it is. Check the address and the port; "
            "Mini-Circuits boxes use port 23, and must have no password set."
        )
    return identity
