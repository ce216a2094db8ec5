"""Every receiver's twin, by model."""

from collections.abc import Callable

from ..server import Twin
from ..signal import Signal
from .keysight import PsaTwin, XSeriesTwin

RECEIVER_TWINS: dict[str, Callable[[Signal], Twin]] = {
    "E4440A": PsaTwin,
    "N9030B": XSeriesTwin,
}
