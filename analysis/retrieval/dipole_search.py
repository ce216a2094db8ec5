"""A few freely placed dipoles, added one at a time where the readings most need one."""

from collections.abc import Callable, Sequence
from copy import copy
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
_MOST_ROUNDS = 4
# A try with up to this many times the best score is worth more work.
_PROMISING = 1.5
_RANDOM_STARTS = 4
_MAIN_SHARE = 0.05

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
        residual = residual[: len(self._samples)]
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

    @property
    def _least_gain(self) -> float:
        """The gain in misfit that noise would hardly give the nine numbers of one dipole."""
        return 15 / len(self._samples)

    @property
    def _most(self) -> int:
        return int(np.clip(len(self._samples) // 30, 1, MOST_DIPOLES))

    def finished(self, dipoles: Dipoles, samples: Samples) -> Dipoles:
        """Add the faint dipoles that show only in more `samples`, which begin with the search's."""
        wider = copy(self)
        wider._samples = samples
        starts = [dipoles]
        if not (samples.has_phase or self._is_exact(dipoles)):
            # Near the quasi-static limit the conjugate fits almost as well, and may be the truth.
            mirrored = replace(dipoles, strengths=dipoles.strengths.conj())
            starts += [mirrored] * (self._misfit(mirrored) < 3 * self._misfit(dipoles))
        return min((wider.complete(start, self._shapes) for start in starts), key=wider.score)

    def best(self, starts: Sequence[Dipoles], random: np.random.Generator) -> Dipoles:
        """Search from `starts`, and from nothing with each kind on its own, then mix the kinds.

        Either kind can imitate the other with enough dipoles, so a search that mixed them from
        the start would often settle on a crowd of the wrong kind.
        """
        tries = [self.complete(start, self._shapes) for start in starts]
        for shape in self._shapes:
            if any(self._is_exact(one) for one in tries):
                break
            found = self.complete(self._none, [shape])
            if all(self.score(found) < _PROMISING * self.score(other) for other in tries):
                found = self._restarted(found, [shape], random)
            tries.append(found)
        best = min(tries, key=self.score)
        if len(self._shapes) > 1 and not self._is_exact(best):
            others = [shape for shape in self._shapes if shape not in best.crossed]
            tries += [self.following(self._samples.readings_of(best), [one]) for one in others]
            near = [one for one in tries if self.score(one) < _PROMISING * self.score(best)]
            best = min((self.complete(one, self._shapes) for one in near), key=self.score)
            best = self._restarted(best, self._shapes, random)
        return best if self._samples.has_phase else self._simplified(best)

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

    def _simplified(self, dipoles: Dipoles) -> Dipoles:
        """Regrow from the main dipoles alone, all in phase, and keep that if it fits as well.

        A weak field in quadrature changes magnitudes only in the second order, so the search
        can leave one behind that spoils the phase and hardly shows in the misfit.
        """
        peaks = dipoles.peaks_at(self._region.height_m)
        main = dipoles[peaks >= _MAIN_SHARE * peaks.max()]
        readings = self._samples.readings_of(main) * self._samples.weights
        turned = main.strengths * np.exp(-0.5j * np.angle(readings @ readings))
        in_phase = replace(main, strengths=turned.real + 0j)
        is_near = self._misfit(in_phase) < 1.5 * self._misfit(main) + 0.02
        trial = self.complete(in_phase if is_near else main, self._shapes)
        return (
            trial if self.score(trial) < (1 + self._least_gain) * self.score(dipoles) else dipoles
        )

    def _refined(self, dipoles: Dipoles, iterations: int, tolerance: float = 5e-3) -> Dipoles:
        dipoles = refine(dipoles, self._samples, self._region, iterations, tolerance)[0]
        self._watch(dipoles)
        return dipoles

    def _restarted(self, best: Dipoles, shapes: Shapes, random: np.random.Generator) -> Dipoles:
        """Build the dipoles anew on fresh phases, for as long as that helps."""
        for _ in range(0 if self._samples.has_phase or self._is_exact(best) else _MOST_ROUNDS):
            before = self.score(best)
            best = min(best, self.following(self._untangled(best, random), shapes), key=self.score)
            if self.score(best) > 0.95 * before:
                break
        return best

    def _untangled(self, dipoles: Dipoles, random: np.random.Generator) -> ComplexArray:
        """Return complex readings fitted from random starts, by dipoles that stay in place."""
        samples = self._samples
        responses = samples.weighted_responses(
            dipoles.positions_m, dipoles.crossed, dipoles.wavenumber
        )
        responses /= np.linalg.norm(responses, axis=(1, 2), keepdims=True)
        fit = LinearFit(responses.reshape(-1, len(samples)), samples)
        return min(fit.readings(fit.untangled(_RANDOM_STARTS, 1e-4, random)), key=samples.misfit)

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
        ridge = np.repeat(np.real(np.diag(gram)).reshape(-1, 3).mean(axis=1), 3)
        inverse = np.linalg.inv(gram + 1e-6 * np.diag(ridge)).reshape(len(dipoles), 3, -1, 3)
        each = np.arange(len(dipoles))
        pulls = np.linalg.solve(inverse[each, :, each], dipoles.strengths[:, :, None])[:, :, 0]
        spare = int(np.argmin((dipoles.strengths.conj() * pulls).real.sum(axis=1)))
        strengths = dipoles.strengths - inverse[:, :, spare] @ pulls[spare]
        return replace(dipoles, strengths=strengths)[each != spare]
