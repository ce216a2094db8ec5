"""The combining network that adds the reference to the probe's signal."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .arrays import ComplexArray, FloatArray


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
