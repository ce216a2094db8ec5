"""A few freely placed dipoles, added one at a time where the readings most need one."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import ComplexArray
from .dipole_refinement import refine
from .dipoles import Dipoles
from .linear_fit import LinearFit
from .samples import Region, Samples

MOST_DIPOLES = 20
# A misfit this small is the rounding of the readings.
_EXACT = 2e-4
_DEPTH_RATIOS = (0.6, 1.0, 1.8)
_MOST_PLACES_A_LAYER = 700
_MOST_SHAKES = 6
_PATIENCE = 2

Watcher = Callable[[Dipoles], None]
#: The values of `Dipoles.crossed` that newcomers may have.
Shapes = Sequence[bool]


class Candidates:
    """Places on a few coarse layers, each with its responses made orthonormal."""

    def __init__(self, samples: Samples, region: Region, shapes: Shapes) -> None:
        self._samples = samples
        area_m2 = region.grid.x.span_m * region.grid.y.span_m
        layers = []
        for depth_m in region.depth_m * np.array(_DEPTH_RATIOS):
            spacing_m = max(region.resolution_m(depth_m), np.sqrt(area_m2 / _MOST_PLACES_A_LAYER))
            layers.append(region.layer(depth_m, spacing_m))
        places_m = np.concatenate(layers)
        self._places_m = np.tile(places_m, (len(shapes), 1))
        self._crossed = np.repeat(shapes, len(places_m))
        self._responses = samples.weighted_responses(
            self._places_m, self._crossed, region.wavenumber
        )
        grams = np.array([one.conj() @ one.T for one in self._responses], dtype=complex)
        traces = np.trace(grams, axis1=1, axis2=2)[:, None, None]
        self._inverse_grams = np.linalg.inv(grams + 1e-4 * traces * np.eye(3))

    def additions(self, dipoles: Dipoles, residual: ComplexArray, shapes: Shapes) -> list[Dipoles]:
        """Return `dipoles` with the best newcomer, once for each of `shapes` that is promising."""
        pulls = (self._responses @ residual.conj().astype(np.complex64)).conj()
        strengths = np.einsum("cab,cb->ca", self._inverse_grams, pulls)
        gains = (strengths * pulls.conj()).real.sum(axis=1)
        leaders = [int(np.argmax(np.where(self._crossed == one, gains, -1))) for one in shapes]
        return [
            replace(
                dipoles,
                positions_m=np.r_[dipoles.positions_m, self._places_m[[best]]],
                strengths=np.r_[dipoles.strengths, strengths[[best]] / self._samples.weights.max()],
                crossed=np.r_[dipoles.crossed, self._crossed[[best]]],
            )
            for best in leaders
            if gains[best] >= 0.5 * gains[leaders].max()
        ]


class Search:
    """Fits dipoles to `samples`. `watch` is shown every step, and may raise to end the search."""

    def __init__(
        self, samples: Samples, region: Region, letter: str, shapes: Shapes, watch: Watcher
    ) -> None:
        self._samples, self._region, self._shapes, self._watch = samples, region, shapes, watch
        self._candidates = Candidates(samples, region, shapes)
        self._none = Dipoles(
            letter,
            region.wavenumber,
            np.zeros((0, 3)),
            np.zeros((0, 3), complex),
            np.zeros(0, bool),
        )
        # The gain in misfit that noise alone would hardly give the nine numbers of one dipole.
        self._least_gain = max(0.01, 15 / len(samples))
        self._most = int(np.clip(len(samples) // 30, 1, MOST_DIPOLES))

    def best(self, starts: Sequence[Dipoles], random: np.random.Generator) -> Dipoles:
        """Search from nothing and from `starts`, then shake the best until that stops helping."""
        tries = [self.complete(start, self._shapes) for start in starts]
        for shape in self._shapes:
            if not any(self._is_exact(one) for one in tries):
                tries.append(self.complete(self._none, [shape]))
        best, failures = min(tries, key=self.score), 0
        for attempt in range(_MOST_SHAKES):
            if failures == _PATIENCE or self._is_exact(best):
                break
            # One kind of dipole is the likelier story, so every other attempt keeps to it.
            main_shape = bool(best.crossed[np.argmax(best.peaks_at(self._region.height_m))])
            shapes = self._shapes if attempt % 2 else [main_shape]
            trial = self._shaken(best, shapes, random, afresh=attempt % 4 != 1)
            failures = 0 if self.score(trial) < 0.97 * self.score(best) else failures + 1
            best = min(best, trial, key=self.score)
        return best

    def score(self, dipoles: Dipoles) -> float:
        """Return the misfit, raised by a price for each dipole and each kind. Lower is better."""
        price = (1 + self._least_gain) ** (len(dipoles) + len(set(dipoles.crossed)))
        return max(self._misfit(dipoles), _EXACT) * price

    def following(self, estimate: ComplexArray, shapes: Shapes) -> Dipoles:
        """Place the main dipoles by an `estimate` of the complex readings, then fit the rest."""
        samples = (
            self._samples if self._samples.has_phase else self._samples.with_phases_of(estimate)
        )
        return self.complete(self._grow(self._none, samples, shapes, 0.08, 8), shapes)

    def complete(self, dipoles: Dipoles, shapes: Shapes) -> Dipoles:
        """Add dipoles while they pay for themselves, and drop those that have ceased to."""
        if len(dipoles):
            dipoles = self._refined(dipoles, 25)
        dipoles = self._grow(dipoles, self._samples, shapes, self._least_gain, self._most)
        while len(dipoles) > 1:
            trial = self._refined(self._without_least_needed(dipoles), 10)
            if self.score(trial) > self.score(dipoles):
                break
            dipoles = trial
        return self._refined(dipoles, 15, 1e-3)

    def _misfit(self, dipoles: Dipoles) -> float:
        return self._samples.misfit(self._samples.readings_of(dipoles))

    def _is_exact(self, dipoles: Dipoles) -> bool:
        return self._misfit(dipoles) <= _EXACT

    def _refined(self, dipoles: Dipoles, iterations: int, tolerance: float = 5e-3) -> Dipoles:
        dipoles = refine(dipoles, self._samples, self._region, iterations, tolerance)[0]
        self._watch(dipoles)
        return dipoles

    def _shaken(
        self, dipoles: Dipoles, shapes: Shapes, random: np.random.Generator, afresh: bool
    ) -> Dipoles:
        """Find the strengths anew, from random starts, for dipoles that stay where they are."""
        samples = self._samples
        crossed = dipoles.crossed if len(shapes) > 1 else np.full(len(dipoles), shapes[0])
        responses = samples.weighted_responses(dipoles.positions_m, crossed, dipoles.wavenumber)
        sizes = np.linalg.norm(responses, axis=(1, 2), keepdims=True)
        fit = LinearFit((responses / sizes).reshape(-1, len(samples)), samples)
        found = min(fit.untangled(4, 1e-4, random), key=lambda a: samples.misfit(fit.readings(a)))
        if afresh and not samples.has_phase:
            return self.following(fit.readings(found), shapes)
        strengths = fit.strengths(found).reshape(-1, 3) / sizes[:, 0]
        return self.complete(replace(dipoles, strengths=strengths, crossed=crossed), shapes)

    def _grow(
        self, dipoles: Dipoles, samples: Samples, shapes: Shapes, least_gain: float, most: int
    ) -> Dipoles:
        misfit = samples.misfit(samples.readings_of(dipoles))
        while len(dipoles) < min(most, self._most) and misfit > _EXACT:
            residual = samples.residual(samples.readings_of(dipoles))
            additions = self._candidates.additions(dipoles, residual, shapes)
            trials = [refine(one, samples, self._region, 3) for one in additions]
            leader = min(trials, key=lambda trial: trial[1])[0]
            trial, trial_misfit = refine(leader, samples, self._region, 8, 0.01)
            if len(dipoles) and trial_misfit * (1 + least_gain) > misfit:
                break
            dipoles, misfit = trial, trial_misfit
            self._watch(dipoles)
        return dipoles

    def _without_least_needed(self, dipoles: Dipoles) -> Dipoles:
        """Remove the dipole whose field the others can best take over, and let them."""
        samples = self._samples
        coupling = samples.coupling(dipoles.positions_m, dipoles.crossed, dipoles.wavenumber)
        columns = (coupling.responses * samples.weights).reshape(-1, len(samples))
        gram = columns.conj() @ columns.T
        ridge = np.repeat(np.diag(gram).real.reshape(-1, 3).mean(axis=1), 3)
        inverse = np.linalg.inv(gram + 1e-6 * np.diag(ridge)).reshape(len(dipoles), 3, -1, 3)
        each = np.arange(len(dipoles))
        pulls = np.linalg.solve(inverse[each, :, each], dipoles.strengths[:, :, None])[:, :, 0]
        spare = int(np.argmin((dipoles.strengths.conj() * pulls).real.sum(axis=1)))
        strengths, kept = dipoles.strengths - inverse[:, :, spare] @ pulls[spare], each != spare
        return replace(
            dipoles,
            positions_m=dipoles.positions_m[kept],
            strengths=strengths[kept],
            crossed=dipoles.crossed[kept],
        )
