"""A finished retrieval, and the fields that it predicts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..errors import InputError
from ..field import Field, Finding
from ..grid import Axis, Grid
from ..progress import Progress
from ..quantities import format_length
from ..scan import Plane
from ..units import Unit, to_level_db
from .dipoles import Dipoles
from .doubts import held_out_error, judged_planes
from .measurements import Measurements
from .quality import Model, PlaneFit, rms_misfit
from .settings import RetrievalMethod

# Heights are typed and stored rounded.
_HEIGHT_TOLERANCE_M = 2e-4


@dataclass(frozen=True, eq=False)
class Profile:
    """The field's complex components above one point, at `heights_m`."""

    heights_m: FloatArray
    components: Mapping[str, ComplexArray]

    @property
    def total(self) -> FloatArray:
        return np.linalg.norm(list(self.components.values()), axis=0)


@dataclass(frozen=True, eq=False)
class Retrieval:
    """A source model with its agreement with each plane, nearest first.

    Everything here has the scan's correction chain applied, except what `predict_raw` returns.
    `history` is the functional after each step, relative to its value for no field at all.
    `is_finished` is false for a live view, and for a run that was stopped.
    """

    method: RetrievalMethod
    measurements: Measurements
    model: Model
    planes: tuple[PlaneFit, ...]
    history: tuple[float, ...]
    findings: tuple[Finding, ...]
    is_finished: bool = True
    #: Why this method was taken, where the choice was left to the data.
    choice: str = ""

    @property
    def unit(self) -> Unit:
        return self.measurements.nearest.unit

    @property
    def nearest_height_m(self) -> float:
        return self.measurements.nearest.height_m

    @property
    def dipoles(self) -> Dipoles | None:
        """The equivalent dipoles, strongest first, if that is the model."""
        return self.model if isinstance(self.model, Dipoles) else None

    @property
    def misfit(self) -> float:
        """The RMS error as a share of the RMS reading, over the planes that were fitted."""
        return rms_misfit(judged_planes(self.method, self.planes))

    @property
    def held_out_error(self) -> float | None:
        """The largest error at a held-out reading, as a share of its component's peak."""
        return held_out_error(self.planes)

    @property
    def is_poor(self) -> bool:
        return any(finding.code == "poor-fit" for finding in self.findings)

    @property
    def description(self) -> str:
        if self.dipoles is None:
            return f"Phase angle gradient method, {len(self.history) - 1} iterations"
        kinds = self.dipoles.kinds
        counts = " and ".join(f"{kinds.count(kind)} {kind}" for kind in sorted(set(kinds)))
        return f"{counts} dipole{'s' if len(kinds) > 1 else ''}"

    @property
    def summary(self) -> str:
        """The model, its fit and the measure of trust, in a few sentences."""
        verdicts = ["Stopped."] * (not self.is_finished) + ["Poor fit."] * self.is_poor
        fit = f"{self.description}, {self.misfit:.1%} RMS off the readings."
        unseen = self.held_out_error
        trust = "Hold readings out to test it."
        if unseen is not None:
            trust = f"Held-out readings are missed by at most {unseen:.1%} of their peak."
        if any(finding.code == "unmeasured-components" for finding in self.findings):
            trust += (
                f" That says nothing of components other than {', '.join(self.measurements.names)}."
            )
        return " ".join([*verdicts, fit, trust, self.choice]).strip()

    @property
    def history_db(self) -> FloatArray:
        return to_level_db(self.history) / 2

    @property
    def strongest_component(self) -> str:
        components = self.planes[0].calculated.components
        return max(components, key=lambda name: np.abs(components[name]).max())

    @property
    def reach_m(self) -> float:
        """A height up to which predictions are of interest: a scan's width out, or more."""
        grid, furthest_m = self.measurements.nearest.grid, self.planes[-1].measured.height_m
        return max(self.nearest_height_m + max(grid.x.span_m, grid.y.span_m), 2 * furthest_m)

    def heights_up_to(self, top_m: float, count: int) -> FloatArray:
        """Return heights from the nearest plane, closest together where the field falls fastest."""
        return (
            self.nearest_height_m + (top_m - self.nearest_height_m) * np.linspace(0, 1, count) ** 2
        )

    def predict(self, height_m: float | None = None, grid: Grid | None = None) -> Field:
        """Return the complex field at a height, with the scan's corrections already applied.

        The height and the grid are the nearest plane's unless given.
        """
        nearest = self.measurements.nearest
        height_m = nearest.height_m if height_m is None else height_m
        grid = grid or nearest.grid
        components = self.model.components_on(Plane(self._in_front(height_m), grid))
        steps, findings = (*nearest.steps, self._step), self.findings + self._too_far(height_m)
        return Field(grid, height_m, nearest.frequency_hz, components, self.unit, steps, findings)

    def predict_raw(self, height_m: float | None = None) -> Field:
        """Like `predict`, but as the receiver would read it: for callers who apply the chain."""
        field, measurements = self.predict(height_m), self.measurements
        return replace(
            field,
            components={n: values / measurements.gain for n, values in field.components.items()},
            unit=measurements.raw_unit,
            steps=(self._step,),
            findings=tuple(f for f in field.findings if f not in measurements.nearest.findings),
        )

    def profile(
        self, x_m: float, y_m: float, heights_m: FloatArray, progress: Progress | None = None
    ) -> Profile:
        """Return the field against distance above one point."""
        point, fields = Grid(Axis(x_m, 0.0, 1), Axis(y_m, 0.0, 1)), []
        for height_m in heights_m:
            (progress or Progress()).check()
            fields.append(self.model.components_on(Plane(self._in_front(height_m), point)))
        components = {name: np.array([field[name][0, 0] for field in fields]) for name in fields[0]}
        return Profile(np.asarray(heights_m), components)

    @property
    def _step(self) -> str:
        heights = ", ".join(
            format_length(p.field.height_m) for p in self.measurements.fitted_planes
        )
        return f"{self.description}, fitted to the readings at {heights}"

    def _too_far(self, height_m: float) -> tuple[Finding, ...]:
        furthest_m = self.measurements.planes[-1].field.height_m
        if self.dipoles is not None or height_m <= 2 * furthest_m - self.nearest_height_m:
            return ()
        message = (
            f"{format_length(height_m)} is far beyond the last plane. The gradient method lacks "
            "the field outside the nearest plane, which counts for more with distance."
        )
        return (Finding("far-prediction", message),)

    def _in_front(self, height_m: float) -> float:
        if not height_m >= self.nearest_height_m - _HEIGHT_TOLERANCE_M:
            raise InputError(
                f"{format_length(height_m)} lies behind the nearest plane, at "
                f"{format_length(self.nearest_height_m)}, where the readings do not fix the field. "
                "Predict at that height or further out, or look at the source image."
            )
        return max(height_m, self.nearest_height_m)
