"""How good a network is: whether its cables resolve each frequency, and the Monte Carlo test."""

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..errors import InputError
from ..network import Network
from ..progress import Progress
from ..quantities import format_frequency
from ..units import to_amplitude, to_level_db
from .model import UNRESOLVED_DEG, Combiner
from .solve import SolveOptions, Solver, solve

_TEST_PHASES = np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24)[:, None]
_LARGEST_TURN_DEG = 120.0
_SURVEY_POINTS = 401
_MOST_NAMED_BANDS = 4


@dataclass(frozen=True, eq=False)
class Resolvability:
    """At each frequency, the phase uncertainty for the probe's least favourable phase."""

    frequencies_hz: FloatArray
    uncertainty_deg: FloatArray

    @property
    def resolvable(self) -> BoolArray:
        return self.uncertainty_deg <= UNRESOLVED_DEG

    def summary(self, what: str = "frequencies") -> str:
        if self.resolvable.all():
            worst_deg = self.uncertainty_deg.max()
            return f"The cables resolve all {what}, to {worst_deg:.1f}° or better."
        edges = np.flatnonzero(np.diff(np.r_[True, self.resolvable, True])).reshape(-1, 2)
        bands = [
            " to ".join(dict.fromkeys(format_frequency(float(f"{hz:.4g}")) for hz in ends))
            for ends in self.frequencies_hz[edges - [0, 1]]
        ]
        more = " and more" if len(bands) > _MOST_NAMED_BANDS else ""
        return (
            f"The cables cannot resolve {', '.join(bands[:_MOST_NAMED_BANDS])}{more}: there their "
            "phases lie too near to 0° or 180° from each other. Add a cable of another length."
        )


@dataclass(frozen=True, eq=False)
class Trials:
    """One solver's errors in every trial, and the share that it marked as unresolved."""

    phase_error_deg: FloatArray
    level_error_db: FloatArray
    unresolved_share: float

    @property
    def phase_95_deg(self) -> float:
        return float(np.percentile(np.abs(self.phase_error_deg), 95))

    @property
    def level_95_db(self) -> float:
        return float(np.percentile(np.abs(self.level_error_db), 95))


def survey_frequencies_hz(network: Network) -> FloatArray:
    """Return evenly spaced frequencies over the band that all the states cover."""
    low_hz = max(state.frequencies_hz[0] for state in network.states.values())
    high_hz = min(state.frequencies_hz[-1] for state in network.states.values())
    if low_hz > high_hz:
        raise InputError("The states' S-parameters have no frequency in common.")
    return np.unique(np.linspace(low_hz, high_hz, _SURVEY_POINTS))


def coarse_sweep_warning(network: Network) -> str:
    """Say so if a state's phase turns too fast between its points to be interpolated safely."""
    for name, state in network.states.items():
        paths = np.array([state.s31, state.s32])
        turns_deg = np.abs(np.angle(paths[:, 1:] * paths[:, :-1].conj(), deg=True))
        if turns_deg.size and (usual_deg := np.median(turns_deg, axis=1).max()) > _LARGEST_TURN_DEG:
            return (
                f"The phase of '{name}' turns by {usual_deg:.0f}° from point to point, so it may "
                "be wrong between them. Measure the S-parameters with more points."
            )
    return ""


def resolvability(
    network: Network, frequencies_hz: FloatArray, progress: Progress | None = None
) -> Resolvability:
    """Solve exact readings of a probe in the middle of the attenuator's range, at every phase.

    The reference spectrum is not needed, since only the ratio of the two waves matters.
    """
    combiner = _for_unit_reference(network, frequencies_hz)
    # Phases that turn with the reference keep the curve from rippling with its delay.
    turned = _TEST_PHASES * np.exp(1j * np.angle(combiner.centres[0]))
    readings = combiner.readings(_middle_level(combiner) * turned)
    result = solve(combiner, readings, progress=progress)
    uncertainty_deg = np.where(result.readings_used > 2, result.phase_uncertainty_deg, 180.0)
    return Resolvability(combiner.frequencies_hz, uncertainty_deg.max(axis=0))


def monte_carlo(
    network: Network,
    frequency_hz: float,
    probe_db: float | None = None,
    spread_db: float = 2.5,
    trials: int = 1000,
    seed: int = 0,
    progress: Progress | None = None,
) -> dict[Solver, Trials]:
    """Run the paper's test: add errors spread evenly over ±`spread_db` to exact readings.

    `probe_db` is the probe's level against the reference's, by default in the middle of the
    attenuator's range. Each trial has its own phase; both solvers get the same readings.
    """
    if not 0 < spread_db <= 20:
        raise InputError("The readings' error must lie between 0 and 20 dB.")
    if len(network.states) < 3:
        raise InputError("Resolving a phase needs at least three states.")
    combiner = _for_unit_reference(network, np.array([frequency_hz]))
    random = np.random.default_rng(seed)
    level = _middle_level(combiner) if probe_db is None else to_amplitude(probe_db)
    waves = level * np.exp(2j * np.pi * random.random((trials, 1)))
    readings = combiner.readings(waves)
    readings *= to_amplitude(random.uniform(-spread_db, spread_db, readings.shape))
    outcomes = {}
    for solver in Solver:
        result = solve(combiner, readings, SolveOptions(solver, spread_db / np.sqrt(3)), progress)
        ratio = np.nan_to_num(result.best_fit / waves, nan=-1.0).ravel()
        unresolved = float(1 - result.resolved.mean())
        outcomes[solver] = Trials(np.angle(ratio, deg=True), to_level_db(ratio), unresolved)
    return outcomes


def histograms(errors: list[FloatArray], bins: int = 41) -> tuple[FloatArray, list[FloatArray]]:
    """Return shared bin edges round zero and each set's counts. Outliers go in the end bins."""
    reach = max(float(np.percentile(np.abs(np.concatenate(errors)), 99.5)), 1e-6)
    edges = np.linspace(-reach, reach, bins + 1)
    return edges, [np.histogram(part.clip(-reach, reach), edges)[0] for part in errors]


def _for_unit_reference(network: Network, frequencies_hz: FloatArray) -> Combiner:
    known_hz = np.unique(frequencies_hz)
    return Combiner.of(Network(network.states, known_hz, np.zeros(len(known_hz))), known_hz)


def _middle_level(combiner: Combiner) -> FloatArray:
    return to_amplitude(np.median(to_level_db(combiner.centres), axis=0))
