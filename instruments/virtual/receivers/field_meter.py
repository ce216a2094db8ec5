"""A twin of a three-axis field meter that speaks the default `MeterCommands`."""

import numpy as np

from ..scpi import ScpiTwin
from ..signal import Signal
from .front_end import JITTER_DB, complex_noise

_MEASURING_S = 0.2
#: Each axis's noise and full scale, in V/m, A/m and T.
_LIMITS = {"E": (1e-4, 100e3), "H": (1e-6, 80e3), "B": (1e-12, 0.1)}
_OVER_RANGE = 9.9e37


class FieldMeterTwin(ScpiTwin):
    range_hz = (1.0, 40e9)

    def __init__(self, signal: Signal) -> None:
        super().__init__("emiscope,field-meter,VIRTUAL,1.0", signal.clock)
        self.signal = signal
        self.choice("[:SENSe]:FUNCtion", "field", "B", tuple(_LIMITS))
        self.number("[:SENSe]:FREQuency", "frequency_hz", 50.0, self.range_hz)
        self.on(":READ?", self._read)
        self.state["format"] = "ASC"

    def _read(self, _: str) -> str | bytes:
        self.spend(_MEASURING_S)
        noise, full_scale = _LIMITS[self.state["field"]]
        vector = self.signal.field_vector(self.state["field"], self.state["frequency_hz"])
        values = np.abs(vector + complex_noise(self.signal, noise**2, 3))
        if self.signal.noise is not None:
            values *= 10 ** (self.signal.noise.normal(0, JITTER_DB, 3) / 20)
        return self.array_reply(np.where(values > full_scale, _OVER_RANGE, values))
