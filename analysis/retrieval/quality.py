"""How well a model's field agrees with the readings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..arrays import BoolArray, ComplexArray, Values
from ..field import Field
from ..scan import Plane
from .measurements import MeasuredPlane, Measurements

# A component under this share of the plane's strongest is mostly noise and probe leakage.
_WEAK_COMPONENT = 0.2


class Model(Protocol):
    """Anything that gives the complex field on a plane in front of the source."""

    def components_on(self, plane: Plane) -> dict[str, ComplexArray]: ...


@dataclass(frozen=True)
class Errors:
    """One component's differences in magnitude, as shares of its largest measured magnitude.

    `average` is the paper's equation 10 and `largest` its equation 11.
    """

    average: float
    largest: float
    #: Whether the component is too weak, beside the others, for its errors to judge a fit by.
    is_weak: bool


@dataclass(frozen=True, eq=False)
class PlaneFit:
    """One plane's measured and calculated fields, with the errors of each component.

    `errors` are over the fitted points, and `held_out_errors` over the others. `misfit` is the
    RMS error over the RMS reading. `pattern` is the part of it that neighbouring points share,
    which noise cannot explain, in the worst component. Both are NaN if no point was fitted.
    """

    measured: Field
    calculated: Field
    errors: Mapping[str, Errors]
    held_out_errors: Mapping[str, Errors]
    misfit: float
    pattern: float


def compare_planes(model: Model, measurements: Measurements) -> tuple[PlaneFit, ...]:
    return tuple(_compare(plane, model.components_on(plane.plane)) for plane in measurements.planes)


def worst_pattern(fits: Sequence[PlaneFit]) -> float:
    return max(fit.pattern for fit in fits if fit.errors)


def rms_misfit(fits: Sequence[PlaneFit]) -> float:
    return float(np.sqrt(np.mean([fit.misfit**2 for fit in fits if fit.errors])))


def _compare(plane: MeasuredPlane, components: Mapping[str, ComplexArray]) -> PlaneFit:
    measured = plane.field
    pairs = {n: (v, components[n]) for n, v in measured.components.items() if n in components}
    errors = _errors(pairs, ~plane.held)
    misfit = pattern = np.nan
    if errors:
        wanted = np.array([np.where(plane.held, np.nan, values) for values, _ in pairs.values()])
        made = np.array([values for _, values in pairs.values()])
        misses = np.where(np.isnan(wanted), 0, (made if measured.has_phase else abs(made)) - wanted)
        energies = np.nansum(np.abs(wanted) ** 2, axis=(1, 2)) + 1e-300
        misfit = np.sqrt(np.sum(np.abs(misses) ** 2) / energies.sum())
        energies = np.maximum(energies, _WEAK_COMPONENT**2 * energies.max())
        pattern = np.sqrt(max(map(_shared_energy, misses / np.sqrt(energies)[:, None, None])))
    calculated = replace(measured, components=dict(components))
    return PlaneFit(
        measured, calculated, errors, _errors(pairs, plane.held), float(misfit), float(pattern)
    )


def _errors(
    pairs: Mapping[str, tuple[Values, ComplexArray]], chosen: BoolArray
) -> dict[str, Errors]:
    peaks = {name: float(np.nanmax(np.abs(wanted))) for name, (wanted, _) in pairs.items()}
    errors = {}
    for name, (wanted, made) in pairs.items():
        misses = np.abs(np.abs(made) - np.abs(wanted))[chosen & np.isfinite(wanted)]
        if misses.size and peaks[name] > 0:
            is_weak = peaks[name] < _WEAK_COMPONENT * max(peaks.values())
            shares = misses / peaks[name]
            errors[name] = Errors(float(shares.mean()), float(shares.max()), is_weak)
    return errors


def _shared_energy(misses: Values) -> float:
    """Return the energy that an error shares with its neighbours, less what chance would give.

    `misses` is zero where there is no reading. Independent noise averages out of the products.
    """
    products = np.r_[
        np.real(misses[1:] * misses[:-1].conj()).ravel(),
        np.real(misses[:, 1:] * misses[:, :-1].conj()).ravel(),
    ]
    points_per_pair = np.count_nonzero(misses) / max(np.count_nonzero(products), 1)
    return max(float(products.sum() - 2 * np.linalg.norm(products)), 0.0) * points_per_pair
