"""A layer of fixed dipoles, for sources too extended for a few free ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..field import Field
from .dipole_search import Shapes, Watcher
from .dipoles import Dipoles
from .linear_fit import LinearFit
from .samples import Region, Samples

_MOST_NODES = 360
_DEPTH_RATIOS = (1.0, 0.6, 1.6)
_RIDGES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7)
_START_RIDGE = 1e-4
_RANDOM_STARTS = 3
_ITERATIONS = 80


class GridFit:
    """Chooses a layer's kind, depth and ridge by the readings that it was not fitted to.

    `watch` is shown every step, and may raise to end the fit.
    """

    def __init__(
        self, training: Samples, checking: Samples, region: Region, nearest: Field, watch: Watcher
    ) -> None:
        self._training, self._checking, self._region = training, checking, region
        self._nearest, self._watch = nearest, watch

    def best(
        self,
        estimates: Sequence[ComplexArray],
        like: Dipoles,
        shapes: Shapes,
        random: np.random.Generator,
    ) -> Dipoles:
        """Fit from `estimates` of the training readings' phases, best first, and at random."""
        samples = self._training
        guides = [samples if samples.has_phase else samples.with_phases_of(e) for e in estimates]
        layer = self._best_layer(guides[0], like, shapes)
        fit = LinearFit(self._columns(layer), samples)

        def filled(amplitudes: ComplexArray) -> Dipoles:
            return replace(layer, strengths=fit.strengths(amplitudes).reshape(-1, 3))

        starts = np.array([fit.amplitudes_like(guide.values, _START_RIDGE) for guide in guides])
        self._watch(filled(starts[0]))
        if not samples.has_phase:
            starts = np.r_[starts, fit.untangled(_RANDOM_STARTS, _START_RIDGE, random)]
        settled = fit.settle(starts, _START_RIDGE, _ITERATIONS)
        leader = min(settled, key=lambda amplitudes: samples.misfit(fit.readings(amplitudes)))
        tries = []
        for ridge in _RIDGES:
            tries.append(filled(fit.settle(leader[None], ridge, _ITERATIONS)[0]))
            self._watch(tries[-1])
        errors = np.array([self._unseen_misfit(one) for one in tries])
        # Of ridges that do about as well, the strongest is the safest to extrapolate with.
        return tries[int(np.argmax(errors <= 1.03 * errors.min()))]

    def _best_layer(self, guide: Samples, like: Dipoles, shapes: Shapes) -> Dipoles:
        depths_m = [ratio * self._region.depth_m for ratio in _DEPTH_RATIOS]
        tries = [self._sketch(guide, like, depths_m[0], shape) for shape in shapes]
        error, leader = min(tries, key=lambda one: one[0])
        shape = bool(leader.crossed[0])
        tries = [self._sketch(guide, like, depth_m, shape) for depth_m in depths_m[1:]]
        # Another depth has to earn its place against the device's stated one.
        return min([(0.95 * error, leader), *tries], key=lambda one: one[0])[1]

    def _sketch(
        self, guide: Samples, like: Dipoles, depth_m: float, crossed: bool
    ) -> tuple[float, Dipoles]:
        """Fit one layer to the guide's complex values, and return its unseen misfit too."""
        places_m = self._places(depth_m)
        layer = replace(like, positions_m=places_m, crossed=np.full(len(places_m), crossed))
        columns = self._columns(layer)
        gram = (columns.conj() @ columns.T).astype(complex)
        gram[np.diag_indices_from(gram)] += 1e-4 * np.real(np.diag(gram)).max()
        wanted = guide.values * guide.weights / guide.weights.max()
        strengths = np.linalg.solve(gram, columns.conj() @ wanted)
        layer = replace(layer, strengths=strengths.reshape(-1, 3))
        self._watch(layer)
        return self._unseen_misfit(layer), layer

    def _places(self, depth_m: float) -> FloatArray:
        """Return a lattice at `depth_m`, thinned to the nodes under the strongest field."""
        from scipy.ndimage import gaussian_filter

        grid = self._region.grid
        coarsest_m = np.sqrt(grid.x.span_m * grid.y.span_m / (3 * _MOST_NODES))
        places_m = self._region.layer(
            depth_m, max(0.8 * self._region.resolution_m(depth_m), coarsest_m)
        )
        power = np.nan_to_num(self._nearest.total(tuple(self._nearest.components))) ** 2
        blurred = gaussian_filter(power, (depth_m / 2 / grid.y.step_m, depth_m / 2 / grid.x.step_m))
        above = blurred[grid.y.nearest(places_m[:, 1]), grid.x.nearest(places_m[:, 0])]
        return places_m[np.sort(np.argsort(-above)[:_MOST_NODES])]

    def _columns(self, layer: Dipoles) -> ComplexArray:
        responses = self._training.weighted_responses(
            layer.positions_m, layer.crossed, layer.wavenumber
        )
        return responses.reshape(-1, len(self._training))

    def _unseen_misfit(self, dipoles: Dipoles) -> float:
        return self._checking.misfit(self._checking.readings_of(dipoles))
