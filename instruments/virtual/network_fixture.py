"""A virtual combining network between the virtual VNA's ports."""

import numpy as np

from ...analysis.arrays import ComplexArray, FloatArray
from .fixtures import Fixture
from .networks import PathState, transmission


class NetworkFixture(Fixture):
    """The network of a wiring, in whatever state `path` is in.

    With `fed_port`, the VNA's port 1 feeds that port of the network and its port 2 is on the
    network's output. Without, each of three ports is on the network's port of the same number.
    """

    def __init__(self, fed_port: int | None = None) -> None:
        super().__init__(seed=0)
        self.wiring = "three-cables"
        self.path = PathState()
        self._inputs = {"S21": fed_port} if fed_port else {"S31": 1, "S32": 2}

    def s_parameter(self, name: str, frequencies_hz: FloatArray) -> ComplexArray:
        if name not in self._inputs:
            return np.zeros(len(frequencies_hz), dtype=complex)
        middle_hz = float(frequencies_hz.mean())
        return transmission(self.wiring, self.path, frequencies_hz, middle_hz)[
            self._inputs[name] - 1
        ]
