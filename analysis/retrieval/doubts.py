"""The reasons to doubt a retrieval, in words for its user."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..field import Finding
from ..quantities import format_length, wavelength_m
from .measurements import Measurements
from .quality import PlaneFit, rms_misfit, worst_pattern
from .settings import RetrievalMethod

POOR_PATTERN = 0.01
POOR_MISFIT = 0.15
POOR_HELD_OUT_ERROR = 0.1
STRONG_EDGE = 0.5


def doubts(
    method: RetrievalMethod, measurements: Measurements, fits: Sequence[PlaneFit]
) -> tuple[Finding, ...]:
    from_magnitudes = method is RetrievalMethod.PAGM or not measurements.has_phase
    found = [*_fit_doubts(method, fits), *_component_doubts(method, measurements, fits)]
    found += _edge_doubts(measurements)
    found += _sampling_doubts(measurements) if method is RetrievalMethod.PAGM else ()
    found += _ambiguities(measurements) if from_magnitudes else ()
    return (*found, *measurements.nearest.findings)


def judged_planes(method: RetrievalMethod, fits: Sequence[PlaneFit]) -> Sequence[PlaneFit]:
    """Leave out the nearest plane where the method copies its magnitudes."""
    return fits[1:] if method is RetrievalMethod.PAGM else fits


def held_out_error(fits: Sequence[PlaneFit]) -> float | None:
    """Return equation 11 over the held-out readings, for the worst component that matters."""
    errors = [error for fit in fits for error in fit.held_out_errors.values()]
    return max((error.largest for error in errors if not error.is_weak), default=None)


def _fit_doubts(method: RetrievalMethod, fits: Sequence[PlaneFit]) -> Iterator[Finding]:
    judged = judged_planes(method, fits)
    pattern, misfit, unseen = worst_pattern(judged), rms_misfit(judged), held_out_error(fits)
    if pattern > POOR_PATTERN:
        cause = f"The error has a pattern of {pattern:.1%} RMS that noise cannot explain"
    elif misfit > POOR_MISFIT:
        cause = f"The calculated field is {misfit:.0%} RMS off the readings"
    elif unseen is not None and unseen > POOR_HELD_OUT_ERROR:
        cause = f"The held-out readings are missed by up to {unseen:.0%} of their peak"
    else:
        return
    cure = (
        "Try equivalent dipoles, more iterations, another start, or a larger nearest plane."
        if method is RetrievalMethod.PAGM
        else "Check the heights, the units and that the device ran steadily."
    )
    yield Finding("poor-fit", f"{cause}, so predictions may be wrong. {cure}")


def _component_doubts(
    method: RetrievalMethod, measurements: Measurements, fits: Sequence[PlaneFit]
) -> Iterator[Finding]:
    given = tuple(fits[0].calculated.components)
    if not measurements.has_directions:
        yield Finding(
            "unknown-component",
            "The readings name no component, so they are treated as one. The result means "
            "nothing if they are the total from an isotropic probe.",
        )
    elif method is RetrievalMethod.PAGM and len(given) < 3:
        apart = ", each with a phase offset of its own" if len(given) > 1 else ""
        yield Finding(
            "missing-components",
            f"This gives only {' and '.join(given)}{apart}, so the total may be too low. "
            "Measure all three components, or use equivalent dipoles.",
        )
    elif unmeasured := [name for name in given if name not in measurements.names]:
        yield Finding(
            "unmeasured-components",
            f"No reading checks {' or '.join(unmeasured)}: the model alone supplies that, and it "
            "can be several percent off however well the rest fits. Measure all three components "
            "before judging the total against a limit.",
        )


def _edge_doubts(measurements: Measurements) -> Iterator[Finding]:
    nearest = measurements.nearest
    total = np.nan_to_num(nearest.total(tuple(nearest.components)))
    share = max(total[[0, -1]].max(), total[:, [0, -1]].max()) / total.max()
    if share > STRONG_EDGE:
        yield Finding(
            "small-plane",
            f"The field at the nearest plane's edge is still {share:.0%} of its peak, so much of "
            "it was not measured and a good fit proves little. Scan a larger area.",
        )


def _sampling_doubts(measurements: Measurements) -> Iterator[Finding]:
    grid = measurements.nearest.grid
    step_m = max(grid.x.step_m, grid.y.step_m)
    half_wave_m = wavelength_m(measurements.nearest.frequency_hz) / 2
    if step_m > 1.05 * half_wave_m:
        yield Finding(
            "undersampled",
            f"The nearest plane's step of {format_length(step_m)} is over half a wavelength, "
            f"{format_length(half_wave_m)}, so oblique waves alias. Scan it more finely.",
        )


def _ambiguities(measurements: Measurements) -> Iterator[Finding]:
    heights_m = [plane.field.height_m for plane in measurements.fitted_planes]
    if measurements.wavenumber * (heights_m[-1] - heights_m[0]) < 1:
        yield Finding(
            "conjugate-ambiguity",
            "The planes are far less than a wavelength apart, where a field and its conjugate "
            "have the same magnitudes. Every phase may have the opposite sign; the predicted "
            "magnitudes nearby are the same either way.",
        )
    if len(heights_m) == 2:
        yield Finding(
            "two-planes",
            "With only two planes fitted, wrong phases can match the readings too. "
            "A third plane makes the result much safer.",
        )
