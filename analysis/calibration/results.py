"""What the calibrations yield, for plots, files and reports."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass

from ..arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ..errors import InputError
from ..field import Finding


@dataclass(frozen=True, eq=False)
class AntennaResult:
    """One antenna, or one port of a probe, over frequency.

    `phase_deg` is the unwrapped insertion phase from connector to aperture, which falls with
    frequency. `gain_dbi` is the realised gain, mismatch included. `uncertainty_deg` comes from
    the distances; `spread_deg` is one sweep's standard deviation, NaN without repeats.
    """

    name: str
    phase_deg: FloatArray
    group_delay_s: FloatArray
    gain_dbi: FloatArray
    uncertainty_deg: FloatArray
    spread_deg: FloatArray


@dataclass(frozen=True, eq=False)
class PairResult:
    """How one pair entered the solution. `near_field_deg` is near-field minus far-field phase."""

    antennas: tuple[str, str]
    distance_m: float
    repeats: int
    spread_deg: FloatArray
    near_field_deg: FloatArray


@dataclass(frozen=True, eq=False)
class ChannelBalance:
    """A two-port probe's first port over its second. The 180° ambiguity cancels in it."""

    ports: tuple[str, str]
    level_db: FloatArray
    phase_deg: FloatArray


@dataclass(frozen=True, eq=False)
class ThreeAntennaResult:
    """`notes` are statements that always go with the figures, such as the 180° ambiguity."""

    frequencies_hz: FloatArray
    antennas: tuple[AntennaResult, ...]
    pairs: tuple[PairResult, ...]
    balance: ChannelBalance | None = None
    normalised_at_hz: float | None = None
    notes: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    is_virtual: bool = False

    def antenna(self, name: str) -> AntennaResult:
        for antenna in self.antennas:
            if antenna.name == name:
                return antenna
        names = ", ".join(antenna.name for antenna in self.antennas)
        raise InputError(f"No antenna is called '{name}': there are {names}.")


class Diversity(enum.StrEnum):
    """How the voltages of several probes become one reflection."""

    COMBINED = "combined"
    SELECTION = "selection"


@dataclass(frozen=True, eq=False)
class WaveSolver:
    """One way to get the two waves on the line from the probes' voltages.

    `matrix[f] @ voltages` is (incident, reflected) at the reference plane, to a common factor.
    `dynamics_db` is the error of the re-measured load, NaN if there is none. `doubtful` marks
    the frequencies at which the probes cannot tell the two waves apart.
    """

    matrix: ComplexArray
    dynamics_db: FloatArray
    doubtful: BoolArray


@dataclass(frozen=True, eq=False)
class ContactlessCalibration:
    """`pair_dynamics_db` is `[pair, f]`; `chosen_pair[f]` indexes `pair_names`."""

    frequencies_hz: FloatArray
    probes: tuple[str, ...]
    pair_names: tuple[str, ...]
    pair_dynamics_db: FloatArray
    chosen_pair: IntArray
    solvers: Mapping[Diversity, WaveSolver]
    findings: tuple[Finding, ...] = ()
    is_virtual: bool = False


@dataclass(frozen=True, eq=False)
class ContactlessResult:
    """A device's reflection coefficient over `frequencies_hz`, with its calibration."""

    calibration: ContactlessCalibration
    method: Diversity
    reflection: ComplexArray
    findings: tuple[Finding, ...] = ()

    @property
    def frequencies_hz(self) -> FloatArray:
        return self.calibration.frequencies_hz

    @property
    def dynamics_db(self) -> FloatArray:
        return self.calibration.solvers[self.method].dynamics_db
