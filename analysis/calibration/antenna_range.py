"""What is measured on an antenna range, and how the range itself is taken out of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..errors import InputError
from ..field import Finding
from ..quantities import SPEED_OF_LIGHT, format_frequency, format_length
from ..sparameters import SParameters, require_same_grid
from .near_field import NearFieldCorrection, Pattern, correction_from_patterns, short_dipole_ratio

#: Repeated sweeps of one connection.
Sweeps = Sequence[SParameters]

# Two directions that differ by more than this, relatively, are not the same transmission.
_RECIPROCITY = 0.1


@dataclass(frozen=True, eq=False)
class PairMeasurement:
    """Two antennas facing each other, `distance_m` from aperture to aperture; the first sends."""

    antennas: tuple[str, str]
    sweeps: Sweeps
    distance_m: float
    distance_uncertainty_m: float = 1e-3
    near_field: NearFieldCorrection | None = None

    @property
    def label(self) -> str:
        return " and ".join(self.antennas)


@dataclass(frozen=True, eq=False)
class RangeMeasurement:
    """Everything for a three-antenna calibration.

    `through` is the range with a cable in place of the antennas, and `cable` that cable alone on
    a calibrated VNA; both are empty if the VNA is calibrated at the antennas' connectors.
    `patterns` correct the pairs that have no table: both antennas' by default, or with
    `transmitter_only` just the sending one's, as published. `ports` names the two ports of one
    probe, each of which counts as an antenna.
    """

    pairs: Sequence[PairMeasurement]
    through: Sweeps = ()
    cable: Sweeps = ()
    patterns: Mapping[str, Sequence[Pattern]] = field(default_factory=dict)
    transmitter_only: bool = False
    ports: tuple[str, str] | None = None
    normalise_at_hz: float | None = None
    is_virtual: bool = False

    @property
    def antenna_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for pair in self.pairs for name in pair.antennas))

    @property
    def frequencies_hz(self) -> FloatArray:
        return self.pairs[0].sweeps[0].frequencies_hz


def check_measurement(measurement: RangeMeasurement) -> None:
    """Refuse measurements that cannot belong together."""
    for pair in measurement.pairs:
        if pair.antennas[0] == pair.antennas[1]:
            raise InputError(f"A pair needs two different antennas, not {pair.label}.")
        if not pair.sweeps:
            raise InputError(f"The pair {pair.label} has not been measured.")
        if not pair.distance_m > 0:
            raise InputError(f"Give the distance between {pair.label}: it must be more than zero.")
    for name in (*measurement.patterns, *(measurement.ports or ())):
        if name not in measurement.antenna_names:
            raise InputError(f"'{name}' is in no pair. Use {', '.join(measurement.antenna_names)}.")
    if measurement.cable and not measurement.through:
        raise InputError("The cable is given, but not the through measurement made with it.")
    connections = [(f"the pair {pair.label}", pair.sweeps) for pair in measurement.pairs]
    connections += [("the through", measurement.through), ("the cable", measurement.cable)]
    sweeps = [(role, sweep) for role, repeats in connections for sweep in repeats]
    require_same_grid({f"{one.name} ({role})": one.frequencies_hz for role, one in sweeps})
    if len(measurement.frequencies_hz) < 2 or measurement.frequencies_hz[0] <= 0:
        raise InputError(
            "Phase cycles are counted over a sweep: use two or more points above 0 Hz."
        )
    for role, sweep in sweeps:
        if not (usable := np.abs(sweep.parameter(2, 1)) > 0).all():
            where = format_frequency(sweep.frequencies_hz[~usable][0])
            raise InputError(f"{sweep.name} ({role}) has no S21 at {where}.")
    for (role, sweep), (other_role, other) in combinations(sweeps, 2):
        if role != other_role and np.array_equal(sweep.s, other.s):
            raise InputError(
                f"The same data is given for {role} and for {other_role} ({other.name}). "
                "Each needs its own measurement."
            )


def between_connectors(pair: PairMeasurement, measurement: RangeMeasurement) -> ComplexArray:
    """Return the pair's transmission with the range's own cables and instruments removed.

    The two directions are averaged where the range passes both alike, as it does not with an
    amplifier in it or on a one-path VNA.
    """
    forward, reverse = _directions(pair.sweeps)
    if not measurement.through:
        return _reciprocal_mean(forward, reverse)
    through, through_reverse = _directions(measurement.through)
    transmission = forward / through
    if (np.abs(through_reverse) > 0.5 * np.abs(through)).all():
        transmission = _reciprocal_mean(transmission, reverse / through_reverse)
    if measurement.cable:
        transmission = transmission * _reciprocal_mean(*_directions(measurement.cable))
    return transmission


def reference_findings(measurement: RangeMeasurement) -> list[Finding]:
    if measurement.through and not measurement.cable:
        message = (
            "No measurement of the through cable is given, so it is taken to have no length and "
            "no loss. Otherwise each antenna is wrong by half of that cable."
        )
        return [Finding("no-cable", message)]
    if measurement.cable:
        forward, reverse = _directions(measurement.cable)
        if reverse.any() and not _agree(forward, reverse):
            message = (
                "The cable's S21 and S12 disagree, so only S21 is used. Check that the VNA was "
                "calibrated when the cable was measured."
            )
            return [Finding("cable-not-reciprocal", message)]
    return []


def far_field_transmission(frequencies_hz: FloatArray, distance_m: float) -> ComplexArray:
    """Return λ/(4πR)·exp(-jkR), the transmission between two isotropic antennas."""
    wavelengths = frequencies_hz * distance_m / SPEED_OF_LIGHT
    return np.divide(np.exp(-2j * np.pi * wavelengths), 4 * np.pi * wavelengths)


def near_field_ratio(
    pair: PairMeasurement, measurement: RangeMeasurement
) -> tuple[ComplexArray, list[Finding]]:
    """Return the pair's true free-space transmission over the far-field formula's."""
    frequencies_hz = measurement.frequencies_hz
    if pair.near_field is not None:
        return pair.near_field.at(frequencies_hz), []
    corrections = [
        correction_from_patterns(name, measurement.patterns[name], pair.distance_m)
        for name in pair.antennas[: 1 if measurement.transmitter_only else 2]
        if name in measurement.patterns
    ]
    ratio = np.ones(len(frequencies_hz), dtype=complex)
    if not corrections and pair.distance_m * frequencies_hz[0] < 2 * SPEED_OF_LIGHT:
        message = (
            f"{pair.label} stand {format_length(pair.distance_m)} apart, under two wavelengths, "
            "where the far-field formula fails. Check the distance's unit, or give patterns."
        )
        return ratio, [Finding("too-close", message)]
    for correction in corrections:
        ratio *= correction.at(frequencies_hz)
    if len(corrections) == 2:
        # Each expansion is what a short dipole would receive, so that dipole is in there twice.
        ratio /= short_dipole_ratio(frequencies_hz, pair.distance_m)
    return ratio, [finding for correction in corrections for finding in correction.findings]


def phase_spread_deg(sweeps: Sweeps) -> FloatArray:
    """Return the standard deviation of S21's phase over two or more repeats; NaN for one."""
    values = np.array([sweep.parameter(2, 1) for sweep in sweeps])
    if len(values) < 2:
        return np.full(values.shape[1], np.nan)
    return np.degrees(np.angle(values * values.mean(axis=0).conj())).std(axis=0, ddof=1)


def _directions(sweeps: Sweeps) -> tuple[ComplexArray, ComplexArray]:
    mean = np.mean([sweep.s[:, :2, :2] for sweep in sweeps], axis=0)
    return mean[:, 1, 0], mean[:, 0, 1]


def _agree(forward: ComplexArray, reverse: ComplexArray) -> bool:
    return bool((np.abs(forward - reverse) < _RECIPROCITY * np.abs(forward)).mean() > 0.9)


def _reciprocal_mean(forward: ComplexArray, reverse: ComplexArray) -> ComplexArray:
    return (forward + reverse) / 2 if _agree(forward, reverse) else forward
