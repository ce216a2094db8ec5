"""Choosing the driver for whatever answers at an address."""

from typing import Any

from ...analysis.progress import Progress
from ..errors import InstrumentError
from ..link import Link
from ..plugins import drivers_for
from ..roles import Identity, Receiver
from ..scpi import Scpi, parse_identity
from .field_meter import ScpiFieldMeter
from .identify import identify
from .keysight import KeysightPsa, KeysightXSeries
from .meter_commands import MeterCommands
from .nanovna import NanoVna
from .pna import KeysightPna
from .rigol import RigolDsa800
from .rohde import RohdeAnalyzer
from .rohde_vna import RohdeVna
from .siglent import SiglentSsa3000x
from .tinysa import TinySa

ANALYZERS = (KeysightPsa, KeysightXSeries, RohdeAnalyzer, RigolDsa800, SiglentSsa3000x, TinySa)
NETWORK_ANALYZERS = (KeysightPna, RohdeVna, NanoVna)


def connect_receiver(
    link: Link, progress: Progress, *, meter: MeterCommands | None = None
) -> Receiver:
    """Open `link`, and return the driver for the instrument that answers.

    With `meter`, an instrument that no driver knows is a field meter that takes those commands.
    """
    link.open()
    try:
        return _driver(link, progress, meter)
    except BaseException:
        link.close()
        raise


def _driver(link: Link, progress: Progress, meter: MeterCommands | None) -> Receiver:
    if meter is not None and meter.identify.upper() != "*IDN?":
        name = Scpi(link).ask(meter.identify, progress) if meter.identify else "field meter"
        return ScpiFieldMeter(link, parse_identity(name.encode()) or Identity("", name), meter)
    identity = identify(link, progress)
    # Installed drivers come first, so that one can replace a built-in driver.
    drivers: list[Any] = [*drivers_for(Receiver), *ANALYZERS, *NETWORK_ANALYZERS]
    for driver in drivers:
        if driver.recognises(identity):
            return driver(link, identity)
    if meter is not None or ScpiFieldMeter.recognises(identity):
        return ScpiFieldMeter(link, identity, meter)
    raise InstrumentError(
        f"There is no driver for the {identity} at {link.address}. The supported receivers are "
        "Keysight PSA, X-series and PNA; R&S FSV, FSW, FPL, ZNB and ZVA; Rigol DSA800; Siglent "
        "SSA3000X; tinySA and NanoVNA. A field meter needs its commands in the set-up."
    )
