"""The combining network that adds the reference to the probe's signal."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from .arrays import ComplexArray, FloatArray
from .errors import InputError
from .quantities import format_frequency
from .units import to_amplitude

# Files round their frequencies: a tone this close to the end of a sweep is inside it.
_END_TOLERANCE = 1e-9
# A tone this close, as a share of its frequency, to a line of the reference is that line.
_LINE_TOLERANCE = 1e-4
# A reference spectrum with more points than this is a sweep, not a list of lines.
_FEWEST_SWEEP_POINTS = 100


@dataclass(frozen=True)
class PathSetting:
    """What selects one state of the reference path. Ports count from 1; None leaves as is."""

    switches: Mapping[str, int] = field(default_factory=dict)
    attenuation_db: float | None = None
    control_volts: float | None = None


@dataclass(frozen=True, eq=False)
class NetworkState:
    """One state's transmission to the analyzer (port 3), over `frequencies_hz`.

    `s31` is from the reference (port 1), `s32` from the probe (port 2).
    """

    frequencies_hz: FloatArray
    s31: ComplexArray
    s32: ComplexArray
    setting: PathSetting = field(default_factory=PathSetting)


@dataclass(frozen=True, eq=False)
class Network:
    """Every state by name, and the reference's level at port 1 once that has been measured."""

    states: Mapping[str, NetworkState]
    reference_frequencies_hz: FloatArray | None = None
    reference_dbm: FloatArray | None = None

    def state(self, name: str) -> NetworkState:
        if name not in self.states:
            raise InputError(
                f"The state '{name}' has no S-parameter file in the network, whose states are "
                f"{', '.join(self.states)}. Add it to the network file."
            )
        return self.states[name]

    def transmissions(
        self, frequencies_hz: FloatArray, names: Iterable[str] | None = None
    ) -> tuple[ComplexArray, ComplexArray]:
        """Return S31 and S32, each `[state, frequency]`, of the states `names` or of all."""
        s31, s32 = [], []
        for name in self.states if names is None else names:
            state, what = self.state(name), f"the S-parameters of '{name}'"
            s31.append(interpolate_polar(state.frequencies_hz, state.s31, frequencies_hz, what))
            s32.append(interpolate_polar(state.frequencies_hz, state.s32, frequencies_hz, what))
        return np.array(s31), np.array(s32)

    def reference_amplitudes(self, frequencies_hz: FloatArray) -> FloatArray:
        """Return the reference's amplitude at port 1 in √mW.

        A spectrum of lines says nothing about the frequencies between them, so it is looked
        up, never interpolated.
        """
        known_hz, levels_dbm = self.reference_frequencies_hz, self.reference_dbm
        if known_hz is None or levels_dbm is None or not len(known_hz):
            raise InputError(
                "The network has no reference spectrum. Measure it in the network dialog, or "
                'name its table in the network file: reference = "reference.csv".'
            )
        frequencies_hz = np.asarray(frequencies_hz, dtype=float)
        nearest = np.searchsorted((known_hz[1:] + known_hz[:-1]) / 2, frequencies_hz)
        reach_hz = _LINE_TOLERANCE * frequencies_hz
        if len(known_hz) > _FEWEST_SWEEP_POINTS:
            reach_hz = np.maximum(reach_hz, 0.501 * np.median(np.diff(known_hz)))
        missing = np.flatnonzero(~(np.abs(known_hz[nearest] - frequencies_hz) <= reach_hz))
        if len(missing):
            raise InputError(
                f"The reference spectrum has no level at "
                f"{format_frequency(float(frequencies_hz[missing[0]]))}; its nearest line is at "
                f"{format_frequency(float(known_hz[nearest[missing[0]]]))}. Measure the "
                "reference at the scan's frequencies."
            )
        return to_amplitude(levels_dbm[nearest])


def interpolate_polar(
    known_hz: FloatArray, values: ComplexArray, wanted_hz: FloatArray, what: str
) -> ComplexArray:
    """Interpolate in magnitude and unwrapped phase, and refuse to extrapolate.

    Behind a cable the real and imaginary parts spin too fast to be interpolated. `what` names
    the values in the refusal.
    """
    wanted_hz = np.asarray(wanted_hz, dtype=float)
    low_hz, high_hz = known_hz[0] * (1 - _END_TOLERANCE), known_hz[-1] * (1 + _END_TOLERANCE)
    outside = wanted_hz[~((wanted_hz >= low_hz) & (wanted_hz <= high_hz))]
    if len(outside):
        raise InputError(
            f"The tone at {format_frequency(outside[0])} lies outside {what}, which cover "
            f"{format_frequency(known_hz[0])} to {format_frequency(known_hz[-1])}. Measure the "
            "network over a wider band, or leave the tone out."
        )
    magnitude = np.interp(wanted_hz, known_hz, np.abs(values))
    phase = np.interp(wanted_hz, known_hz, _unwrapped(known_hz, values))
    return np.asarray(magnitude * np.exp(1j * phase), dtype=complex)


def _unwrapped(frequencies_hz: FloatArray, values: ComplexArray) -> FloatArray:
    """Unwrap the phase of a delay line, which may fall by up to 270° a step but hardly rises."""
    turns = np.angle(values[1:] * values[:-1].conj())
    if len(turns) > 2 and np.allclose(
        np.diff(frequencies_hz, 2), 0, atol=1e-6 * frequencies_hz[-1]
    ):
        usual = float(np.angle(np.exp(1j * turns).sum()))
        usual -= 2 * np.pi * (usual > np.pi / 2)
        turns = usual + np.angle(np.exp(1j * (turns - usual)))
    return np.angle(values[0]) + np.r_[0.0, np.cumsum(turns)]


def reference_factors(
    network: Network, frequencies_hz: FloatArray, names: Iterable[str] | None = None
) -> dict[str, ComplexArray]:
    """Return a stepped reference's wave in each state, relative to the first state's.

    Each is S31 / S32, the reference as it appears beside the probe's wave at port 2, over
    `frequencies_hz`. The reference spectrum is not needed.
    """
    names = list(network.states if names is None else names)
    s31, s32 = network.transmissions(frequencies_hz, names)
    if not (s31.all() and s32.all()):
        raise InputError("S31 or S32 is zero in a state of the network: check its port numbers.")
    waves = s31 / s32
    return dict(zip(names, waves / waves[0], strict=True))
