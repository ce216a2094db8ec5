"""What the virtual VNA is connected to for a calibration: an antenna range, or a probed line."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ...analysis.arrays import ComplexArray, FloatArray
from ...analysis.errors import InputError
from ...analysis.quantities import SPEED_OF_LIGHT
from .clock import BenchClock


class Fixture(ABC):
    """A passive network, as a `Signal`: it emits nothing, and only has S-parameters."""

    def __init__(self, seed: int | None = None) -> None:
        self.clock = BenchClock()
        self.noise: np.random.Generator | None = np.random.default_rng(seed)

    @abstractmethod
    def s_parameter(self, name: str, frequencies_hz: FloatArray) -> ComplexArray: ...

    def lines(self) -> tuple[FloatArray, ComplexArray]:
        return np.empty(0), np.empty(0, dtype=complex)

    def reference_lines(self) -> ComplexArray:
        return np.empty(0, dtype=complex)

    def field_vector(self, kind: str, frequency_hz: float) -> ComplexArray:
        return np.zeros(3, dtype=complex)


def _delay(frequencies_hz: FloatArray, seconds: float) -> ComplexArray:
    return np.exp(-2j * np.pi * frequencies_hz * seconds)


@dataclass(frozen=True)
class VirtualAntenna:
    """A coaxial feed, a waveguide that is dispersive near its cut-off, and an aperture."""

    feed_s: float
    guide_m: float
    cutoff_hz: float
    area_m2: float

    def phase_deg(self, frequencies_hz: FloatArray) -> FloatArray:
        guided_hz = np.sqrt(np.maximum(frequencies_hz**2 - self.cutoff_hz**2, 0))
        return -360 * (frequencies_hz * self.feed_s + guided_hz * self.guide_m / SPEED_OF_LIGHT)

    def gain_dbi(self, frequencies_hz: FloatArray) -> FloatArray:
        decay_hz = np.sqrt(np.maximum(self.cutoff_hz**2 - frequencies_hz**2, 0))
        nepers = 2 * np.pi * decay_hz * self.guide_m / SPEED_OF_LIGHT
        aperture = 4 * np.pi * self.area_m2 * (frequencies_hz / SPEED_OF_LIGHT) ** 2
        return 10 * np.log10(aperture) - 20 * np.log10(np.e) * nepers

    def response(self, frequencies_hz: FloatArray) -> ComplexArray:
        turn = np.exp(1j * np.radians(self.phase_deg(frequencies_hz)))
        return np.multiply(turn, 10 ** (self.gain_dbi(frequencies_hz) / 20))


#: An S-band probe, two standard gain horns and the probe's second port, for 2.5 to 3.5 GHz.
#: The probe's aperture gives it the 40 dB/m of the scanning bench's plain E probe.
RANGE_ANTENNAS = (
    VirtualAntenna(4.1e-9, 0.60, 2.08e9, 7.535e-4),
    VirtualAntenna(0.6e-9, 0.36, 1.40e9, 0.048),
    VirtualAntenna(0.6e-9, 0.361, 1.40e9, 0.047),
    VirtualAntenna(4.3e-9, 0.49, 2.08e9, 7.06e-4),
)


class AntennaRange(Fixture):
    """A range between ports 1 and 2, whose long cables count unless it `is_calibrated`.

    It starts with the through cable in place of the antennas.
    """

    USUAL_DISTANCE_M = 5.323

    def __init__(self, seed: int | None = None, *, is_calibrated: bool = False) -> None:
        super().__init__(seed)
        self._is_calibrated = is_calibrated
        self._pair: tuple[int, int, float] | None = None
        self._is_cable_alone = False

    def connect_pair(self, first: int, second: int, distance_m: float) -> None:
        """Mount two of `RANGE_ANTENNAS`, with `distance_m` between their apertures."""
        self._pair, self._is_cable_alone = (first, second, distance_m), False

    def connect_cable_alone(self) -> None:
        self._pair, self._is_cable_alone = None, True

    def s_parameter(self, name: str, frequencies_hz: FloatArray) -> ComplexArray:
        if name not in ("S21", "S12"):
            return 0.05 * (name[1] == name[2]) * _delay(frequencies_hz, 2e-9)
        root_ghz = np.sqrt(frequencies_hz / 1e9)
        cable = 10 ** (-(20 + 1.4 * root_ghz) / 20) * _delay(frequencies_hz, 43e-9)
        if self._is_cable_alone:
            return cable
        towers = 10 ** (-2.2 * root_ghz / 20) * _delay(frequencies_hz, 79e-9)
        if self._is_calibrated:
            towers = np.ones_like(towers)
        if self._pair is None:
            return towers * cable
        first, second, distance_m = self._pair
        free_space = _delay(frequencies_hz, distance_m / SPEED_OF_LIGHT) * (
            SPEED_OF_LIGHT / (4 * np.pi * distance_m * frequencies_hz)
        )
        ends = (RANGE_ANTENNAS[index].response(frequencies_hz) for index in (first, second))
        return towers * free_space * np.prod(list(ends), axis=0)


class ProbedLine(Fixture):
    """The microstrip of Zelder, Rolfes and Eul: fed at port 1, its probes on ports 2 to 4.

    An inductive and two capacitive probes stand 25 mm apart. The line starts with its load.
    """

    PROBES = ("L", "C1", "C2")
    PERMITTIVITY = 2.64
    SPACING_M = 0.025
    _LAST_PROBE_M = 0.013

    def __init__(self, seed: int | None = None) -> None:
        super().__init__(seed)
        self._termination = "load"

    def connect(self, termination: str) -> None:
        """End the line in `short`, `open`, `load` or `dut`."""
        self.reflection(termination, np.ones(1))
        self._termination = termination

    @staticmethod
    def reflection(termination: str, frequencies_hz: FloatArray) -> ComplexArray:
        """Return the true reflection. The device is a series resonator behind a short line."""
        ideal = {"short": -1, "open": 1, "load": 0}
        if termination in ideal:
            return np.full(len(frequencies_hz), ideal[termination], dtype=complex)
        if termination != "dut":
            raise InputError(
                f"The virtual line has no '{termination}': use short, open, load, dut."
            )
        omega = 2 * np.pi * frequencies_hz
        ohms = 42 + 1j * (omega * 2.2e-9 - 1 / (omega * 0.4e-12))
        return (ohms - 50) / (ohms + 50) * _delay(frequencies_hz, 60e-12)

    def s_parameter(self, name: str, frequencies_hz: FloatArray) -> ComplexArray:
        probe = int(name[1]) - 2
        if name[2] != "1" or not 0 <= probe < len(self.PROBES):
            return np.zeros(len(frequencies_hz), dtype=complex)
        beta = 2 * np.pi * frequencies_hz * np.sqrt(self.PERMITTIVITY) / SPEED_OF_LIGHT
        gamma = 0.35 * np.sqrt(frequencies_hz / 1e9) + 1j * beta
        reflection = self.reflection(self._termination, frequencies_hz)
        # The source's mismatch makes the incident wave depend on what ends the line.
        passage = np.exp(-gamma * 0.0762)
        incident = passage / (1 - 0.1 * reflection * passage**2)
        ahead = np.exp(gamma * (self._LAST_PROBE_M + (2 - probe) * self.SPACING_M))
        sign = -1 if self.PROBES[probe] == "L" else 1
        # Near the paper's couplings: -35 dB at 2 GHz and -25 dB at 10 GHz.
        coupling = 1j * 0.0178 * (frequencies_hz / 2e9) ** 0.715 * (0.8, 1.0, 0.95)[probe]
        lead = _delay(frequencies_hz, (3.1e-9, 2.4e-9, 2.6e-9)[probe])
        return coupling * lead * incident * (ahead + sign * reflection / ahead)
