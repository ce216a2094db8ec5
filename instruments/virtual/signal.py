"""What a virtual receiver has at its connectors."""

from typing import Protocol

import numpy as np

from ...analysis.arrays import ComplexArray, FloatArray
from .clock import BenchClock


class Signal(Protocol):
    """The bench as a receiver's twin sees it, for the probe's present place and turn.

    Waves are complex RMS amplitudes in √mW under exp(+jωt), free of noise.
    """

    clock: BenchClock
    #: For the twin's own noise; None on a noiseless bench.
    noise: np.random.Generator | None

    def lines(self) -> tuple[FloatArray, ComplexArray]:
        """Return each emission's frequency, and its wave at the receiver's input."""
        ...

    def reference_lines(self) -> ComplexArray:
        """Return the same emissions' waves from the fixed reference antenna, for a VNA's ratio."""
        ...

    def s_parameter(self, name: str, frequencies_hz: FloatArray) -> ComplexArray:
        """Return a parameter such as `S21` of whatever a driven VNA is connected to."""
        ...

    def field_vector(self, kind: str, frequency_hz: float) -> ComplexArray:
        """Return (x, y, z) of the field `E`, `H` or `B` at the probe, in SI units."""
        ...
