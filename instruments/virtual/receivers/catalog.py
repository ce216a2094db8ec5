"""Every receiver's twin, by model. Each has `range_hz`, the frequencies that it covers."""

from collections.abc import Callable
from functools import partial

from ..server import Twin
from ..signal import Signal
from .field_meter import FieldMeterTwin
from .keysight import PsaTwin, XSeriesTwin
from .nanovna import NanoVnaTwin
from .rigol import RigolTwin
from .rohde import RohdeAnalyzerTwin
from .siglent import SiglentTwin
from .tinysa import TinySaTwin
from .vna import PnaTwin, RohdeVnaTwin

RECEIVER_TWINS: dict[str, Callable[[Signal], Twin]] = {
    "E4440A": PsaTwin,
    "N9030B": XSeriesTwin,
    "FSV": partial(RohdeAnalyzerTwin, family="FSV"),
    "FSW": partial(RohdeAnalyzerTwin, family="FSW"),
    "FPL": partial(RohdeAnalyzerTwin, family="FPL"),
    "DSA815": RigolTwin,
    "SSA3032X": SiglentTwin,
    "tinySA": TinySaTwin,
    "tinySA-Ultra": partial(TinySaTwin, ultra=True),
    "N5245A": PnaTwin,
    "ZNB": partial(RohdeVnaTwin, family="ZNB"),
    "ZVA": partial(RohdeVnaTwin, family="ZVA"),
    "NanoVNA": NanoVnaTwin,
    "field-meter": FieldMeterTwin,
}
