"""Equivalent dipoles: a few free ones where they explain the readings, else a layer of them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import ComplexArray
from .dipole_grid import GridFit
from .dipole_refinement import refine
from .dipole_search import MOST_DIPOLES, Search
from .dipoles import Dipoles
from .measurements import Measurements
from .quality import Model, compare_planes, worst_pattern
from .samples import Region, Samples, shuffled_samples, turns_of
from .settings import DipoleKind, RetrievalSettings

_SEARCH_SAMPLES = 1500
_GRID_SAMPLES = 3000
_FINISH_SAMPLES = 4500
_POLISH_SAMPLES = 9000
_CHECKING_SHARE = 0.15
_MOST_CHECKING_SAMPLES = 1000
# Free dipoles that leave less of a pattern than this in the error cannot be bettered by a layer.
_SMALL_PATTERN = 0.01

#: Is shown the best dipoles so far, their relative squared error, and the stage of the work.
Watcher = Callable[[Dipoles, float, str], None]


def fit_dipoles(
    measurements: Measurements,
    settings: RetrievalSettings,
    previous: Model | None,
    rough_model: Callable[[], Model | None],
    watch: Watcher,
) -> Dipoles:
    """Fit dipoles behind the planes, to magnitudes or to complex readings.

    The search also carries on from `previous`. `rough_model` is asked for another start only if
    a few dipoles prove not to be enough.
    """
    random = np.random.default_rng(settings.seed)
    samples, region = shuffled_samples(measurements, random), Region.behind(measurements)
    kept_back = int(np.clip(_CHECKING_SHARE * len(samples), 1, _MOST_CHECKING_SAMPLES))
    # Strong readings come first, so the two sets take turns to be alike.
    is_check = np.zeros(len(samples), bool)
    is_check[: kept_back * 6 : 6] = True
    checking, training = samples[is_check], samples[~is_check]
    leader = _Leader(checking, watch)
    shapes = _shapes(measurements.letter, settings.dipole_kind)

    searched = training[:_SEARCH_SAMPLES]
    search = Search(searched, region, measurements.letter, shapes, leader.consider)
    starts = []
    if isinstance(previous, Dipoles) and _can_continue(previous, shapes):
        starts.append(previous)
    elif previous is not None:
        starts.append(search.following(_estimate(previous, measurements, searched), shapes))
    free = search.best(starts, random)

    def polished(dipoles: Dipoles) -> Dipoles:
        dipoles = search.finished(dipoles, training[:_FINISH_SAMPLES])
        return refine(dipoles, samples[:_POLISH_SAMPLES], region, 10, 1e-3)[0]

    best = free = polished(free)
    if worst_pattern(compare_planes(best, measurements)) > _SMALL_PATTERN:
        leader.stage = "Fitting a layer of dipoles"
        gridded = training[:_GRID_SAMPLES]
        models = [model for model in (free, rough_model()) if model is not None]
        estimates = [_estimate(model, measurements, gridded) for model in models]
        estimates.sort(key=gridded.misfit)
        grid_fit = GridFit(gridded, checking, region, measurements.nearest, leader.consider)
        layer = grid_fit.best(estimates, free, shapes, random)
        if leader.misfit(layer) < leader.misfit(free):
            # The layer may have found phases that the free dipoles had missed.
            again = search.following(searched.readings_of(layer), shapes)
            if search.score(again) < search.score(free):
                free = polished(again)
            best = layer if leader.misfit(layer) < 0.95 * leader.misfit(free) else free
    return _tidied(best, samples, region)


class _Leader:
    """Keeps the best dipoles seen, for a live view and for a stop."""

    def __init__(self, checking: Samples, watch: Watcher) -> None:
        self._checking, self._watch = checking, watch
        self._best: tuple[Dipoles, float] | None = None
        self.stage = "Placing dipoles"

    def misfit(self, dipoles: Dipoles) -> float:
        return self._checking.misfit(self._checking.readings_of(dipoles))

    def consider(self, dipoles: Dipoles) -> None:
        error = self.misfit(dipoles) ** 2
        if self._best is None or error < self._best[1]:
            self._best = dipoles, error
        self._watch(*self._best, self.stage)


def _shapes(letter: str, kind: DipoleKind | None) -> list[bool]:
    return [False, True] if kind is None else [(kind is DipoleKind.ELECTRIC) != (letter == "E")]


def _can_continue(dipoles: Dipoles, shapes: list[bool]) -> bool:
    return len(dipoles) <= MOST_DIPOLES and set(dipoles.crossed) <= set(shapes)


def _estimate(model: Model, measurements: Measurements, samples: Samples) -> ComplexArray:
    """Return what `model` makes of the samples: zero for a component that it lacks."""
    if isinstance(model, Dipoles):
        return samples.readings_of(model)
    points, estimate = measurements.points, np.zeros(len(samples), complex)
    planes, names = points.planes[samples.origins], points.names[samples.origins]
    for index, measured in enumerate(measurements.planes):
        grid = measured.field.grid
        for name, values in model.components_on(measured.plane).items():
            own = (planes == index) & (names == measurements.names.index(name))
            x_m, y_m, _ = samples.points_m[:, own]
            estimate[own] = values[grid.y.nearest(y_m), grid.x.nearest(x_m)]
    return estimate


def _tidied(dipoles: Dipoles, samples: Samples, region: Region) -> Dipoles:
    """Sort strongest first and, where the phase is arbitrary, zero it at the largest reading."""
    dipoles = dipoles[np.argsort(-dipoles.peaks_at(region.height_m))]
    if samples.has_phase:
        return dipoles
    largest = samples[np.argmax(samples.values, keepdims=True)].readings_of(dipoles)
    return replace(dipoles, strengths=dipoles.strengths * turns_of(largest).conj())
