"""The way in: from a scan on several planes to a model that predicts its field."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from ..errors import Cancelled, InputError
from ..field import Finding
from ..progress import Progress
from ..scan import Scan
from .dipole_fit import fit_dipoles
from .dipoles import Dipoles
from .doubts import doubts
from .gradient_method import Functional, descend
from .measurements import Measurements, gather
from .quality import Model, compare_planes, rms_misfit
from .result import Retrieval
from .settings import Optimiser, RetrievalMethod, RetrievalSettings, Start

# At low frequency all-zero phases are a saddle point, where the gradient vanishes.
_ZERO_START_SPREAD_RAD = 0.1
_ROUGH_ITERATIONS = 100
_LIVE_INTERVAL_S = 0.15
# The gradient method has more unknowns, and so fits some of the noise.
_DIPOLE_ALLOWANCE = 1.1
_STOPPED = Finding("stopped", "The retrieval was stopped before its end. Continue it.")
_SEEN = Finding(
    "hold-out-seen",
    "The result that this started from was fitted to readings that are now held out, so the "
    "error on them flatters it. Start from zero for a fair test.",
)


def retrieve(
    scan: Scan,
    frequency_index: int = 0,
    method: RetrievalMethod | str | None = None,
    settings: RetrievalSettings | None = None,
    *,
    previous: Retrieval | None = None,
    live: bool = False,
    progress: Progress | None = None,
) -> Retrieval:
    """Find the phase from magnitudes on several planes, or fit dipoles to a complex scan.

    The result's `predict` has the scan's correction chain applied; `predict_raw` does not.

    Parameters
    ----------
    method
        None tries both, and keeps the one that fits better.
    previous
        The result that `Start.LAST` carries on from.
    live
        Report results so far as `Update.partial`, and on a stop return the latest one instead
        of raising `Cancelled`.
    """
    from threadpoolctl import threadpool_limits

    settings = settings or RetrievalSettings()
    measurements = gather(scan, frequency_index, settings)
    if settings.start is not Start.LAST:
        previous = None
    elif previous is None or previous.measurements.names != measurements.names:
        raise InputError("There is no earlier result for these readings to start from.")
    run = _Run(measurements, settings, previous, progress or Progress(), live)
    try:
        # The products are small, and BLAS threads only fight over them when the cores are busy.
        with threadpool_limits(1, "blas"):
            if method is None:
                return run.better_method()
            is_gradient = RetrievalMethod(method) is RetrievalMethod.PAGM
            return run.gradient_method() if is_gradient else run.dipoles()
    except Cancelled:
        if not live or run.latest is None:
            raise
        stopped = run.latest()
        return replace(stopped, findings=(_STOPPED, *stopped.findings))


def _was_fitted(measurements: Measurements, previous: Retrieval) -> bool:
    """Say whether an earlier run has seen any reading that is now held out."""
    pairs = zip(measurements.planes, previous.measurements.planes, strict=False)
    return _SEEN in previous.findings or any(
        now.held.shape == before.held.shape and (now.held & ~before.held).any()
        for now, before in pairs
    )


class _Run:
    def __init__(
        self,
        measurements: Measurements,
        settings: RetrievalSettings,
        previous: Retrieval | None,
        progress: Progress,
        live: bool,
    ) -> None:
        self._measurements, self._settings, self._previous = measurements, settings, previous
        self._progress, self._live, self._next_view_at = progress, live, 0.0
        #: Makes the result so far.
        self.latest: Callable[[], Retrieval] | None = None

    def better_method(self) -> Retrieval:
        if not self._measurements.has_directions:
            return self.gradient_method()
        if self._measurements.has_phase:
            return self.dipoles()
        gradient = self.gradient_method()
        dipoles = self.dipoles(gradient.model)
        # Only the further planes can tell: the gradient method copies the nearest.
        ours, theirs = rms_misfit(dipoles.planes[1:]), rms_misfit(gradient.planes[1:])
        choice = (
            f"Dipoles miss the further planes by {ours:.1%} RMS, "
            f"the gradient method by {theirs:.1%}."
        )
        return replace(dipoles if ours <= _DIPOLE_ALLOWANCE * theirs else gradient, choice=choice)

    def gradient_method(self) -> Retrieval:
        method, settings = RetrievalMethod.PAGM, self._settings
        functional = Functional(self._measurements)
        start = self._start(functional)
        history = self._earlier_history(method) or [functional(start)[0]]
        first = len(history)

        def watch(point: FloatArray, value: float) -> None:
            history.append(value)
            model, done = functional.aperture(point), len(history) - first
            self._show(method, model, history, done / settings.iterations, f"Iteration {done}")

        end = descend(functional, start, settings.optimiser, settings.iterations, watch)
        return self._result(method, functional.aperture(end), history)

    def dipoles(self, rough: Model | None = None) -> Retrieval:
        if not self._measurements.has_directions:
            raise InputError(
                "Equivalent dipoles need to know which component was measured. "
                "Supply it, as in --component Hz."
            )
        method = RetrievalMethod.DIPOLES
        history = self._earlier_history(method) or [1.0]

        def watch(dipoles: Dipoles, value: float, stage: str) -> None:
            history.append(value)
            self._show(method, dipoles, history, None, stage)

        earlier = self._previous.model if self._previous else None
        model = fit_dipoles(
            self._measurements, self._settings, earlier, lambda: rough or self._rough(), watch
        )
        return self._result(method, model, history)

    def _rough(self) -> Model | None:
        """Run the gradient method briefly, as one more start for dipoles."""
        if self._measurements.has_phase:
            return None
        try:
            functional = Functional(self._measurements)
        except InputError:  # planes with no component in common, which dipoles can still fit
            return None
        start, check = self._start(functional), self._progress.check
        end = descend(functional, start, Optimiser.LBFGS, _ROUGH_ITERATIONS, lambda *_: check())
        return functional.aperture(end)

    def _start(self, functional: Functional) -> FloatArray:
        if self._previous is not None:
            earlier = self._previous.model.components_on(self._measurements.planes[0].plane)
            values = np.array([earlier[name] for name in functional.names])
            return functional.point(np.angle(values), np.abs(values))
        spread = np.pi if self._settings.start is Start.RANDOM else _ZERO_START_SPREAD_RAD
        random = np.random.default_rng(self._settings.seed)
        return functional.point(random.uniform(-spread, spread, functional.magnitudes.shape))

    def _earlier_history(self, method: RetrievalMethod) -> list[float]:
        previous = self._previous
        return list(previous.history) if previous and previous.method is method else []

    def _show(
        self,
        method: RetrievalMethod,
        model: Model,
        history: list[float],
        fraction: float | None,
        text: str,
    ) -> None:
        self.latest = lambda: replace(self._result(method, model, history), is_finished=False)
        partial, began = None, time.monotonic()
        if self._live and began >= self._next_view_at:
            partial = self.latest()
            # The view may take a fifth of the time, however large the scan.
            now = time.monotonic()
            self._next_view_at = now + max(_LIVE_INTERVAL_S, 4 * (now - began))
        self._progress.report(fraction, text, partial)

    def _result(self, method: RetrievalMethod, model: Model, history: list[float]) -> Retrieval:
        fits = compare_planes(model, self._measurements)
        findings = doubts(method, self._measurements, fits)
        if self._previous and _was_fitted(self._measurements, self._previous):
            findings += (_SEEN,)
        return Retrieval(method, self._measurements, model, fits, tuple(history), findings)
