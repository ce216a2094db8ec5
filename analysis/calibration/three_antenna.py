"""Insertion phase and gain of each of three antennas, from the transmission of their pairs.

Once the range and the free space are divided out, a pair's phase is the sum of its antennas'
phases, Φ_ij = Φ_i + Φ_j, and likewise for their gains in dB. Three pairs give
Φ_1 = (Φ_12 + Φ_13 - Φ_23) / 2; further pairs and antennas are solved by least squares.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..corrections import CorrectionChain, CorrectionTerm
from ..errors import InputError
from ..field import Finding
from ..progress import Progress
from ..quantities import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT, format_frequency
from .antenna_range import (
    PairMeasurement,
    RangeMeasurement,
    between_connectors,
    check_measurement,
    far_field_transmission,
    near_field_ratio,
    phase_spread_deg,
    reference_findings,
)
from .results import AntennaResult, ChannelBalance, PairResult, ThreeAntennaResult

# The paper asks for three samples to a cycle.
_LARGEST_STEP_DEG = 120.0
# A typical step that rises by more than this is taken for a fall of nearly a whole turn.
_LARGEST_RISE_DEG = 45.0
_AMBIGUITY = (
    "The pairs fix only sums of phases, so all the phases may be off together by 180°, and each "
    "by whole turns. Gains, group delays and the channel balance are not affected."
)


def solve_three_antennas(
    measurement: RangeMeasurement, progress: Progress | None = None
) -> ThreeAntennaResult:
    """Return each antenna's insertion phase, group delay and gain."""
    names = measurement.antenna_names
    members = _membership(measurement.pairs, names)
    check_measurement(measurement)
    frequencies_hz = measurement.frequencies_hz
    products, pairs, findings = _antenna_products(measurement, progress or Progress())
    sums_deg = np.array([unwrap_falling_deg(frequencies_hz, product) for product in products])
    findings += _step_findings(frequencies_hz, sums_deg, measurement.pairs)

    weights = np.linalg.pinv(members)
    sums_deg = _on_common_branch(members, sums_deg)
    phases_deg = weights @ sums_deg
    findings += _closure_findings(members @ phases_deg - sums_deg)
    # Of the equivalent solutions, the one is given that starts nearest to zero.
    phases_deg -= 180 * np.round(phases_deg[0, 0] / 180)
    phases_deg -= 360 * np.round(phases_deg[:, :1] / 360)
    gains_dbi = weights @ (20 * np.log10(np.abs(products)))
    delays_s = -np.gradient(phases_deg, frequencies_hz, axis=1) / 360
    findings += _delay_findings(names, delays_s)

    uncertainty_deg = _distance_uncertainty_deg(measurement, weights)
    spreads_deg = _spreads_deg(measurement, pairs, weights)
    columns = (names, phases_deg, delays_s, gains_dbi, uncertainty_deg, spreads_deg)
    antennas = {row[0]: AntennaResult(*row) for row in zip(*columns, strict=True)}
    return ThreeAntennaResult(
        frequencies_hz,
        _normalised(antennas, measurement),
        tuple(pairs),
        _balance(antennas, measurement.ports),
        measurement.normalise_at_hz,
        _notes(measurement),
        tuple(dict.fromkeys(findings)),
        measurement.is_virtual,
    )


def antenna_as_probe(result: ThreeAntennaResult, antenna: str, name: str = "") -> CorrectionChain:
    """Return an antenna as a probe into 50 Ω, whose factor is √(4πη / (50 Ω·G)) / λ."""
    found = result.antenna(antenna)
    wavelengths_m = SPEED_OF_LIGHT / result.frequencies_hz
    isotropic_db = 10 * np.log10(4 * np.pi * FREE_SPACE_IMPEDANCE / 50 / wavelengths_m**2)
    label = f"{antenna} (virtual)" if result.is_virtual else antenna
    term = CorrectionTerm(
        label,
        "electric-factor",
        result.frequencies_hz,
        isotropic_db - found.gain_dbi,
        found.phase_deg,
    )
    return CorrectionChain(name or label, (term,))


def unwrap_falling_deg(frequencies_hz: FloatArray, values: ComplexArray) -> FloatArray:
    """Unwrap the phase of something that delays, even if it turns over 180° a step.

    The typical delay is found from the finer steps and taken to be positive; each step is then
    the one within 180° of what that delay predicts.
    """
    turns = np.exp(1j * np.diff(np.angle(values)))
    steps_hz = np.diff(frequencies_hz)
    finer = steps_hz <= 1.01 * np.median(steps_hz)
    typical_deg = np.angle(turns[finer].sum(), deg=True)
    typical_deg -= 360 * (typical_deg > _LARGEST_RISE_DEG)
    predicted_deg = typical_deg * steps_hz / steps_hz[finer].mean()
    surprise_deg = np.angle(turns * np.exp(-1j * np.radians(predicted_deg)), deg=True)
    return np.cumsum(np.r_[np.angle(values[0], deg=True), predicted_deg + surprise_deg])


def _membership(pairs: Sequence[PairMeasurement], names: Sequence[str]) -> FloatArray:
    """Return `[pair, antenna]`, 1 where the antenna is in the pair; refuse too few pairs."""
    if len(names) < 3:
        raise InputError("Three antennas are needed, measured in their three pairs.")
    members = np.array([[name in pair.antennas for name in names] for pair in pairs], dtype=float)
    rank = np.linalg.matrix_rank(members)
    if rank == len(names):
        return members
    missing = next(
        candidate
        for candidate in combinations(names, 2)
        if np.linalg.matrix_rank(np.vstack([members, np.isin(names, candidate)])) > rank
    )
    raise InputError(
        f"The pair {' and '.join(missing)} is missing: without it, {', '.join(names)} "
        "cannot be told apart. Measure it, or check the spelling of the names."
    )


def _antenna_products(
    measurement: RangeMeasurement, progress: Progress
) -> tuple[ComplexArray, list[PairResult], list[Finding]]:
    """Return `[pair, f]` of the two antennas alone.

    All is divided as complex numbers, since cable or range may turn over 180° a step.
    """
    products, pairs, findings = [], [], reference_findings(measurement)
    for done, pair in enumerate(measurement.pairs):
        progress.report(done / len(measurement.pairs), f"Solving {pair.label}")
        ratio, doubts = near_field_ratio(pair, measurement)
        free_space = far_field_transmission(measurement.frequencies_hz, pair.distance_m) * ratio
        products.append(between_connectors(pair, measurement) / free_space)
        spread_deg = phase_spread_deg(pair.sweeps)
        near_field_deg = np.angle(ratio, deg=True)
        pairs.append(
            PairResult(pair.antennas, pair.distance_m, len(pair.sweeps), spread_deg, near_field_deg)
        )
        findings += doubts
        if np.median(spread_deg) > 3:
            message = (
                f"The repeats of {pair.label} scatter by {np.median(spread_deg):.0f}°. Look for a "
                "moving cable or a weak signal."
            )
            findings.append(Finding("unsteady-repeats", message))
    return np.array(products), pairs, findings


def _on_common_branch(members: FloatArray, sums_deg: FloatArray) -> FloatArray:
    """Shift the redundant pairs by whole turns, to agree with the pairs that are needed."""
    needed: list[int] = []
    for pair in range(len(members)):
        if np.linalg.matrix_rank(members[[*needed, pair]]) > len(needed):
            needed.append(pair)
    predicted_deg = members @ np.linalg.solve(members[needed], sums_deg[needed, 0])
    return sums_deg + 360 * np.round((predicted_deg - sums_deg[:, 0]) / 360)[:, None]


def _step_findings(
    frequencies_hz: FloatArray, sums_deg: FloatArray, pairs: Sequence[PairMeasurement]
) -> list[Finding]:
    steps_deg = np.abs(np.diff(sums_deg))
    pair, step = divmod(int(steps_deg.argmax()), steps_deg.shape[1])
    if steps_deg[pair, step] <= _LARGEST_STEP_DEG:
        return []
    finer_hz = np.diff(frequencies_hz)[step] * _LARGEST_STEP_DEG / steps_deg[pair, step]
    message = (
        f"The frequency step is too coarse to count cycles safely: the pair {pairs[pair].label} "
        f"turns {steps_deg[pair, step]:.0f}° in one step near "
        f"{format_frequency(frequencies_hz[step])}. Check the distance, or measure again in steps "
        f"under {format_frequency(float(f'{finer_hz:.2g}'))}."
    )
    return [Finding("coarse-step", message)]


def _closure_findings(misfit_deg: FloatArray) -> list[Finding]:
    if (worst_deg := np.abs(misfit_deg).max()) < 5:
        return []
    message = (
        f"The pairs contradict each other by up to {worst_deg:.0f}°. Check the distances, and "
        "that no antenna was turned over between its pairs."
    )
    return [Finding("pairs-disagree", message)]


def _delay_findings(names: Sequence[str], delays_s: FloatArray) -> list[Finding]:
    return [
        Finding(
            "negative-delay",
            f"{name} comes out with a negative delay, {delay_s * 1e9:.2f} ns. A distance or the "
            "cable is wrong, or the frequency step is too coarse to count cycles.",
        )
        for name, delay_s in zip(names, np.median(delays_s, axis=1), strict=True)
        # A phase centre may lie a little in front of the plane that distances are taken to.
        if delay_s < -0.1e-9
    ]


def _distance_uncertainty_deg(measurement: RangeMeasurement, weights: FloatArray) -> FloatArray:
    """Add the distances' errors in quadrature. Each enters a triangle at half weight."""
    errors_m = [pair.distance_uncertainty_m for pair in measurement.pairs]
    lever_hz = np.abs(measurement.frequencies_hz - (measurement.normalise_at_hz or 0.0))
    return np.outer(np.linalg.norm(weights * errors_m, axis=1), 360 * lever_hz / SPEED_OF_LIGHT)


def _spreads_deg(
    measurement: RangeMeasurement, pairs: Sequence[PairResult], weights: FloatArray
) -> FloatArray:
    variance = weights**2 @ np.array([pair.spread_deg for pair in pairs]) ** 2
    for sweeps in (measurement.through, measurement.cable):
        if len(sweeps) > 1:
            variance += np.outer(weights.sum(axis=1), phase_spread_deg(sweeps)) ** 2
    return np.sqrt(variance)


def _normalised(
    antennas: dict[str, AntennaResult], measurement: RangeMeasurement
) -> tuple[AntennaResult, ...]:
    """Make each phase zero at one frequency; a probe's second port moves with its first."""
    at_hz, frequencies_hz = measurement.normalise_at_hz, measurement.frequencies_hz
    if at_hz is None:
        return tuple(antennas.values())
    if not frequencies_hz[0] <= at_hz <= frequencies_hz[-1]:
        raise InputError(
            f"Cannot normalise at {format_frequency(at_hz)}: the sweep runs from "
            f"{format_frequency(frequencies_hz[0])} to {format_frequency(frequencies_hz[-1])}."
        )
    zeros = {name: np.interp(at_hz, frequencies_hz, a.phase_deg) for name, a in antennas.items()}
    if measurement.ports:
        zeros[measurement.ports[1]] = zeros[measurement.ports[0]]
    return tuple(replace(a, phase_deg=a.phase_deg - zeros[name]) for name, a in antennas.items())


def _balance(
    antennas: dict[str, AntennaResult], ports: tuple[str, str] | None
) -> ChannelBalance | None:
    if ports is None:
        return None
    first, second = (antennas[port] for port in ports)
    phase_deg = first.phase_deg - second.phase_deg
    phase_deg -= 360 * np.round(phase_deg[0] / 360)
    return ChannelBalance(ports, first.gain_dbi - second.gain_dbi, phase_deg)


def _notes(measurement: RangeMeasurement) -> tuple[str, ...]:
    longest_s = (1 - _LARGEST_RISE_DEG / 360) / np.diff(measurement.frequencies_hz).max()
    notes = [
        _AMBIGUITY,
        f"At this frequency step, a pair that delays by over {longest_s * 1e9:.3g} ns would lose "
        "cycles, perhaps unnoticed.",
    ]
    if not measurement.through:
        notes.append("With no through, the VNA is taken as calibrated at the antennas' connectors.")
    if measurement.is_virtual:
        notes.append("Measured on the virtual antenna range.")
    return tuple(notes)
