"""The adaptive mode: which state to measure next at a point, and when to stop."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import BoolArray, ComplexArray, FloatArray, Values
from ..errors import InputError
from ..network import Network
from .circles import TINY, null_weights, variances
from .joint import MIRROR_CHI_SQUARE
from .model import COVERAGE, NEPERS_PER_DB, READING_ERROR_DB, Combiner, Resolution
from .solve import SolveOptions, solve

# Of a whole spectrum, only this many tones are planned for: those strongest in the reference.
_MOST_TONES = 64
_TONE_RANGE_DB = 50.0
# The share of phases that may miss the tolerance, as the uncertainty predicts it.
_MISS_SHARE = 0.05
# No tone is asked to come nearer than this to what all the states together would give it.
_NEAR_THE_BEST = 1.3
_RING = np.exp(2j * np.pi * (np.arange(6) + 0.25) / 6)[:, None]


class AdaptivePlanner:
    """Chooses states until 95 % of a point's phases are expected within `tolerance_deg`.

    It also goes on while any tone is unresolved and a further state could resolve it. The
    planner keeps nothing between calls, so a resumed scan decides as the first run would have.
    Traces are amplitudes in √mW over `frequencies_hz`; pass NaN for one that was overloaded.
    """

    def __init__(
        self,
        network: Network,
        frequencies_hz: FloatArray,
        tolerance_deg: float,
        reading_error_db: float = READING_ERROR_DB,
    ) -> None:
        if not 0 < tolerance_deg <= 90:
            raise InputError("The phase tolerance must lie between 0° and 90°.")
        frequencies_hz = np.asarray(frequencies_hz, dtype=float)
        reference = np.nan_to_num(network.reference_amplitudes(frequencies_hz))
        strongest = np.argsort(-reference, kind="stable")[:_MOST_TONES]
        weakest = reference.max() * 10 ** (-_TONE_RANGE_DB / 20)
        self._tones = np.sort(strongest[reference[strongest] >= weakest])
        self._combiner = Combiner.of(network, frequencies_hz[self._tones])
        self._options = SolveOptions(reading_error_db=reading_error_db)
        self._noise = (reading_error_db * NEPERS_PER_DB) ** 2
        self._tolerance = np.radians(tolerance_deg)

    def result(self, measured: Mapping[str, Values]) -> Resolution:
        """Solve one point's traces, by state name: what later points take as a neighbour."""
        return solve(self._combiner, self._amplitudes(measured), self._options)

    def next_state(
        self, measured: Mapping[str, Values], neighbours: Sequence[Resolution] = ()
    ) -> str | None:
        """Return the state to measure next at this point, or None when it is done.

        `neighbours` are the `result`s of finished points nearby, for the same component. They
        only guide the choice of states; they never enter this point's value.
        """
        names = self._combiner.names
        left = np.array([name not in measured for name in names])
        if not left.any():
            return None
        amplitudes = self._amplitudes(measured)
        taken = np.isfinite(amplitudes)
        if taken.any(axis=1).sum() < 2:
            scores = self._opening_scores(amplitudes, neighbours)
        else:
            result = solve(self._combiner, amplitudes, self._options)
            scores = self._refining_scores(result, taken, left)
        return None if scores is None else names[int(np.argmin(np.where(left, scores, np.inf)))]

    def _amplitudes(self, measured: Mapping[str, Values]) -> FloatArray:
        amplitudes = np.full(self._combiner.centres.shape, np.nan)
        for row, name in enumerate(self._combiner.names):
            if name in measured:
                # Single precision is what a scan file gives back after a resume.
                amplitudes[row] = np.abs(measured[name][self._tones]).astype(np.float32)
        return amplitudes

    def _opening_scores(
        self, amplitudes: FloatArray, neighbours: Sequence[Resolution]
    ) -> FloatArray:
        """Rate each state for waves of the neighbours' level and of any phase."""
        centres, taken = self._combiner.centres, np.isfinite(amplitudes)
        log_level = np.log(np.abs(centres) + TINY).mean(axis=0)
        if taken.any():
            radii = np.fmax.reduce(amplitudes / self._combiner.gains, axis=0)
            log_level = np.where(radii > 0, np.log(np.fmax(radii, TINY)), log_level)
        if neighbours:
            levels = np.log(np.abs([neighbour.best_fit for neighbour in neighbours]) + TINY)
            count = np.isfinite(levels).sum(axis=0)
            log_level = np.where(count, np.nansum(levels, axis=0) / np.maximum(count, 1), log_level)
        waves = np.exp(log_level) * _RING
        total, skew = self._contributions(waves)
        # With no reading yet, the level counts as roughly known and the phase as unknown.
        prior = 0.5 / waves.conj()
        known_total = (taken[:, None] * total).sum(axis=0) + 1.2 * np.abs(prior) ** 2
        known_skew = (taken[:, None] * skew).sum(axis=0) + prior**2
        phase = variances(waves, known_total + total, known_skew + skew)[1]
        return np.sqrt(phase).mean(axis=(1, 2))

    def _refining_scores(
        self, result: Resolution, taken: BoolArray, left: BoolArray
    ) -> FloatArray | None:
        """Rate each state by the misses to expect after it; None if the point is done."""
        live = np.isfinite(result.best_fit)
        if not live.any():
            return None
        waves = np.where(live, result.best_fit, 1.0)
        total, skew = (part[:, 0] for part in self._contributions(waves[None]))
        known_total, known_skew = (taken * total).sum(axis=0), (taken * skew).sum(axis=0)
        after = self._uncertainty(waves, known_total + total, known_skew + skew)
        best = self._uncertainty(
            waves, known_total + total[left].sum(axis=0), known_skew + skew[left].sum(axis=0)
        )
        target = np.maximum(self._tolerance, _NEAR_THE_BEST * best)
        now = np.radians(result.phase_uncertainty_deg)
        telling = self._mirror_chi_square(waves, result.mirror)
        curable = np.where(
            np.isfinite(result.mirror), telling[left].sum(axis=0) > MIRROR_CHI_SQUARE / 2, True
        )
        live &= curable & (best < np.radians(result.unresolved_deg))
        if taken.any(axis=1).sum() > 2 and (
            not live.any()
            or (result.resolved[live].all() and _miss(now, target)[live].mean() <= _MISS_SHARE)
        ):
            return None
        mirror_stays = np.isfinite(result.mirror) * np.exp(-telling / (2 * MIRROR_CHI_SQUARE))
        scores = _miss(after, target) + 0.05 * np.log(after) + 0.5 * mirror_stays
        return scores[:, live if live.any() else slice(None)].mean(axis=1)

    def _contributions(self, waves: ComplexArray) -> tuple[FloatArray, ComplexArray]:
        """Return each state's share of the normal matrix, `[state, wave, tone]`."""
        centres = self._combiner.centres[:, None]
        offsets = waves - centres + TINY
        radii = np.abs(offsets)
        total = null_weights(centres, radii) / radii**2
        return total, total * (offsets / radii) ** 2

    def _uncertainty(
        self, waves: ComplexArray, total: FloatArray, skew: ComplexArray
    ) -> FloatArray:
        return COVERAGE * np.sqrt(self._noise * variances(waves, total, skew)[1])

    def _mirror_chi_square(self, waves: ComplexArray, mirrors: ComplexArray) -> FloatArray:
        """Return how well each state, `[state, tone]`, tells a wave from its mirror image."""
        centres = self._combiner.centres
        mirrors = np.where(np.isfinite(mirrors), mirrors, waves)
        one, other = np.abs(waves - centres) + TINY, np.abs(mirrors - centres) + TINY
        return (
            null_weights(centres, np.minimum(one, other)) * np.log(one / other) ** 2 / self._noise
        )


def _miss(uncertainty: FloatArray, target: FloatArray) -> FloatArray:
    """Return the chance that a normal error with this 95 % uncertainty exceeds `target`."""
    from scipy.special import erfc

    return erfc(COVERAGE * target / (np.sqrt(2) * uncertainty))
