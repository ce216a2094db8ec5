"""The virtual reference paths: how each wiring adds the reference to the probe's signal."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...analysis.arrays import ComplexArray, FloatArray
from ...analysis.errors import InputError
from ...analysis.network import Network, NetworkState, PathSetting

WIRINGS = ("direct", "reference", "stepped", "three-cables", "sum-difference")
#: What the voltage-controlled attenuator of `sum-difference` is rated for.
CONTROL_RANGE_VOLTS = (0.0, 5.0)

_MEASURED_HZ = np.r_[10.0, np.arange(1, 801) * 50e6]
_STEPS_DB = (0.0, 6.0, 12.0, 18.0, 24.0, 30.0)
_STEPS_VOLTS = (0.0, 1.4, 2.1, 2.7, 3.3, 4.2)
# Each cable's delay beyond the last one's: none nears a whole turn from 5 to 12 GHz.
_CABLE_STEP_S = {"three-cables": 33e-12, "sum-difference": 29e-12}
_CABLE_COUNT = {"stepped": 3, "three-cables": 3, "sum-difference": 2}


@dataclass
class PathState:
    """Where the switches, the step attenuator and the control voltage stand now."""

    ports: dict[str, int] = field(default_factory=lambda: dict.fromkeys("ABCD", 1))
    attenuation_db: float = 0.0
    control_volts: float = 0.0

    @classmethod
    def of(cls, setting: PathSetting) -> "PathState":
        """Return the path as it stands after power-up and then `setting`."""
        ports = {**cls().ports, **setting.switches}
        return cls(ports, setting.attenuation_db or 0.0, setting.control_volts or 0.0)


def virtual_network(wiring: str, frequency_hz: float = 25.78e9) -> Network:
    """Return a wiring's states, with the S-parameters that the virtual bench applies.

    The cables of `stepped` are cut to lie 120° apart at `frequency_hz`.
    """
    states = {}
    for name, setting in _settings(wiring).items():
        s31, s32 = transmission(wiring, PathState.of(setting), _MEASURED_HZ, frequency_hz)
        states[name] = NetworkState(_MEASURED_HZ, s31, s32, setting)
    return Network(states)


def transmission(
    wiring: str, path: PathState, frequencies_hz: FloatArray, cut_for_hz: float
) -> tuple[ComplexArray, ComplexArray]:
    """Return S31 (from the reference) and S32 (from the probe) for the path as it stands."""
    ghz = frequencies_hz / 1e9

    def line(loss_db: FloatArray | float, delay_s: float) -> ComplexArray:
        phasor = np.exp(-2j * np.pi * frequencies_hz * delay_s)
        return np.asarray(10 ** (-loss_db / 20) * phasor, dtype=complex)

    # A gain block makes up the holography combiner's loss, so that levels compare with `direct`.
    through = line(0.0, 0.0)
    if wiring in ("direct", "reference"):
        return (wiring == "reference") * line(0.0, 0.31e-9), through
    cable = _cable(wiring, path.ports)
    connected, cable = cable is not None, cable or 0
    if wiring == "stepped":
        return connected * line(0.0, 0.31e-9 + cable / (3 * cut_for_hz)), through
    if wiring == "three-cables":
        nominal_db, slope = path.attenuation_db, 0.001
    else:
        share = min(max(path.control_volts / CONTROL_RANGE_VOLTS[1], 0.0), 1.0)
        nominal_db, slope = 32 * share**2 * (3 - 2 * share), -0.004
    attenuation_db = nominal_db * (1 + slope * ghz)
    # Attenuators shift the phase a little as they attenuate.
    delay_s = 1.2e-9 + cable * _CABLE_STEP_S[wiring] + 1e-13 * nominal_db
    s31 = connected * line(7 + 0.08 * ghz + 0.1 * cable + attenuation_db, delay_s)
    s32 = line(6.5 + 0.05 * ghz, 0.45e-9)
    if wiring == "sum-difference" and path.ports["C"] == 2:
        # The hybrid's difference port, with the imbalance of a real one.
        return -s31 * line(0.3, 1e-12), s32
    return s31, s32


def _cable(wiring: str, ports: Mapping[str, int]) -> int | None:
    """Return which cable, from 0, lies between switches A and B, or None if the path is open."""
    joined = ports["A"] == ports["B"] and 1 <= ports["A"] <= _CABLE_COUNT[wiring]
    return ports["A"] - 1 if joined else None


def _settings(wiring: str) -> dict[str, PathSetting]:
    if wiring not in WIRINGS:
        raise InputError(f"'{wiring}' is not a virtual wiring. Choose from {', '.join(WIRINGS)}.")
    if wiring not in _CABLE_COUNT:
        return {wiring: PathSetting()}
    cables = {f"cable{port}": {"A": port, "B": port} for port in range(1, _CABLE_COUNT[wiring] + 1)}
    if wiring == "stepped":
        return {name: PathSetting(ports) for name, ports in cables.items()}
    if wiring == "three-cables":
        return {
            f"{name}-step{step}": PathSetting(ports, attenuation_db=attenuation_db)
            for name, ports in cables.items()
            for step, attenuation_db in enumerate(_STEPS_DB, 1)
        }
    return {
        f"{output}-{name}-step{step}": PathSetting({**ports, "C": port}, control_volts=volts)
        for port, output in enumerate(("sum", "difference"), 1)
        for name, ports in cables.items()
        for step, volts in enumerate(_STEPS_VOLTS, 1)
    }
