"""A spectrum analyzer family's commands, and the plan of one measurement."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..roles import Detector

# Typical of the families here: the first mixer compresses near 0 dBm.
_MIXER_LIMIT_DBM = -3.0
_PREAMPLIFIER_GAIN_DB = 20.0


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """One family's commands. Headers are given without their value or question mark."""

    #: Must be accepted.
    preamble: tuple[str, ...]
    #: May be refused.
    tidying: tuple[str, ...] = ()
    bandwidth: str = ":BAND:RES"
    video_bandwidth: str = ":BAND:VID"
    detector: str
    detectors: Mapping[Detector, str]
    #: For families whose one averaging detector works on voltage or on power.
    average_type: str | None = None
    average_types: tuple[str, str] = ("SCAL", "RMS")
    reference_level: str
    attenuation: str
    preamplifier: str
    alignment: str | None = None
    #: The query of a status register, and its bits that mean overload.
    overload: tuple[str, int] | None = None
    #: The fewest and most points of a sweep; if they are equal, no command sets them.
    points: tuple[int, int]
    zero_span_points: int
    trace: str = ":TRAC:DATA? TRACE1"


@dataclass(frozen=True)
class Plan:
    """How one `measure` is carried out, with the values that were read back."""

    centres_hz: tuple[float, ...]
    is_sweep: bool
    points: int
    sweep_s: float
    detector: Detector
    bandwidth_hz: float
    attenuation_db: float
    reference_level_dbm: float
    preamplifier: bool
    overload_query: str | None
    by_list: bool = False

    @property
    def overload_amplitude(self) -> float:
        gain_db = _PREAMPLIFIER_GAIN_DB * self.preamplifier
        return 10 ** ((_MIXER_LIMIT_DBM + self.attenuation_db - gain_db) / 20)

    def record(self) -> dict[str, Any]:
        return {
            "bandwidth_hz": self.bandwidth_hz,
            "detector": self.detector,
            "sweep_time_s": self.sweep_s,
            "points": self.points,
            "attenuation_db": self.attenuation_db,
            "reference_level_dbm": self.reference_level_dbm,
            "preamplifier": self.preamplifier,
            "list_sweep": self.by_list,
        }
