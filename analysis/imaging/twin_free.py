"""Twin-free reconstruction: the field that a VNA would have measured, from one hologram.

The exact model, amplitude = g(t) |R·factor + A s|, is fitted for a sparse source plane s, the
reference R, its level in each state, and the receiver's gain g. The fit supplies the phase
everywhere and the field at unmeasured points; measured amplitudes are kept.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..errors import InputError
from ..field import Field
from ..progress import Progress
from ..units import RELATIVE
from .focus import sharpest_distance_m, sharpness, trial_distances_m
from .hologram import Hologram, measured_extent, published_field
from .observations import HologramObservations
from .propagation import new_propagator
from .sparse_fit import SourcePlane, SparseFit, fit_sources

# A warm start keeps early mistakes, so the fit begins afresh after this much growth.
_REFRESH_GROWTH = 1.3
# Another plane is tried if it is this much sharper than the stated one.
_REFOCUS_GAIN = 1.5
# A wider one is tried if something beside the area has this share of the image's peak.
_BESIDE_SHARE = 0.15
_WIDE_OVERHANG = 0.6
# Directive sources are tried if the fit spends this many parameters on each reading.
_CROWDED_SHARE = 0.1
_BEAM_SINE = 0.35
# Fewer readings, or ones that span less of the area, say too little about any other plane.
_LEAST_TO_CHOOSE = 100
_LEAST_SPREAD = 0.3
# Components whose levels meet to within this share were taken with one reference.
_SAME_REFERENCE = 0.01


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """One component's fit. Amplitudes are in the readings' unit, at the first reading's gain.

    `field` is `[y, x]`, with the reference's phase as zero. `gain` is the receiver's at each
    reading, and `residual` what the model leaves of each.
    """

    hologram: Hologram
    field: ComplexArray
    reference: float
    gain: FloatArray
    residual: FloatArray
    #: The source plane, in units of `scale`.
    fit: SparseFit
    scale: float
    #: Each reference state's fitted level against its stated one, by factor. Empty if not fitted.
    levels: Mapping[complex, float]

    @property
    def noise(self) -> float:
        """The standard deviation of one reading, with whatever the model does not explain."""
        return self.fit.noise * self.scale

    @property
    def has_sources(self) -> bool:
        """Whether the fit explains more of the readings than it would of pure noise."""
        seen = self.hologram.factors.conj() * self.model.ravel()[self.hologram.nodes]
        explained = np.sum((seen.real / np.abs(self.hologram.factors)) ** 2) / self.noise**2
        return bool(explained > 30 + 4 * self.fit.freedom)

    @property
    def model(self) -> ComplexArray:
        """The source plane's field alone, without the measured amplitudes put back."""
        return self.fit.field * np.complex128(self.scale)

    def predict(self, later: Hologram) -> FloatArray:
        """Return the amplitudes expected of readings taken next."""
        total = (
            self.reference * later.levelled_factors(self.levels) + self.model.ravel()[later.nodes]
        )
        return self.gain[-1] * np.abs(total)

    def scaled(self, factor: float) -> "Reconstruction":
        return replace(
            self,
            field=self.field * factor,
            reference=self.reference * factor,
            gain=self.gain / factor,
            residual=self.residual * factor,
            scale=self.scale * factor,
        )


def reconstruct(
    hologram: Hologram, distance_m: float, progress: Progress | None = None
) -> Reconstruction:
    """Fit a hologram from nothing. The result depends only on the arguments.

    Where the hologram hints that the sources lie at another distance or beside the area, that
    is tried too, and the simplest fit is kept. So a misstated distance does not harm the field.
    """
    if not distance_m > 0:
        raise InputError(
            "The twin-free method needs the distance to the device, and this scan's height is "
            "zero or unknown. State it (--distance 180mm), or use automatic focus."
        )
    progress = progress or Progress()
    best = _fitted(hologram, SourcePlane(distance_m), None, progress)
    spread = min(np.divide(measured_extent(hologram.mask), hologram.grid.shape))
    if spread < _LEAST_SPREAD or len(hologram) < _LEAST_TO_CHOOSE:
        return best
    for suggest in (_sharper_plane, _wider_plane, _directive_plane):
        others = (_fitted(hologram, one, None, progress) for one in suggest(best, progress))
        best = min([best, *others], key=_description_length)
    return best


def _sharper_plane(result: Reconstruction, progress: Progress) -> list[SourcePlane]:
    hologram, distance_m = result.hologram, result.fit.plane.distance_m
    grid, frequency_hz = hologram.grid, hologram.frequency_hz
    trials_m = trial_distances_m(grid, frequency_hz)
    if len(trials_m) < 3:
        return []
    field = Field(grid, distance_m, frequency_hz, {"": published_field(hologram)[0]}, RELATIVE)
    scores = sharpness(field, np.r_[trials_m[::2], distance_m], progress)
    if scores.max() <= _REFOCUS_GAIN * scores[-1]:
        return []
    best = 2 * int(scores.argmax())
    best_m = sharpest_distance_m(field, trials_m[max(best - 1, 0) : best + 2], progress)
    return [] if best_m is None else [SourcePlane(best_m)]


def _wider_plane(result: Reconstruction, progress: Progress) -> list[SourcePlane]:
    """Suggest a wider plane if the published image is bright beyond the present one."""
    hologram, plane = result.hologram, result.fit.plane
    grid, wider = hologram.grid, replace(plane, overhang=_WIDE_OVERHANG)
    operator = new_propagator(grid, hologram.frequency_hz, plane.distance_m, wider.margin(grid))
    image = np.abs(operator.adjoint(published_field(hologram)[0] / result.scale))
    rows, columns = np.subtract(wider.margin(grid), plane.margin(grid))
    peak, clutter = image.max(), np.median(image)
    image[rows:-rows, columns:-columns] = 0
    return [wider] if image.max() > max(_BESIDE_SHARE * peak, 5 * clutter) else []


def _directive_plane(result: Reconstruction, progress: Progress) -> list[SourcePlane]:
    """Suggest directive sources, fewer of which describe a wide, smooth beam.

    Only for a stepped reference: with a fixed one, a beam that simple is the same as its twin.
    """
    hologram, plane = result.hologram, result.fit.plane
    if hologram.twin_share > 0.5 or result.fit.freedom < _CROWDED_SHARE * len(hologram):
        return []
    return [replace(plane, beam_sine=_BEAM_SINE)]


def _description_length(result: Reconstruction) -> float:
    return len(result.hologram) * np.log(result.noise) + result.fit.freedom


def _fitted(
    hologram: Hologram, plane: SourcePlane, start: Reconstruction | None, progress: Progress
) -> Reconstruction:
    scale = start.scale if start else float(hologram.amplitudes.mean())
    data = HologramObservations(hologram, scale)
    if start is not None:
        data.resume(start.reference / start.scale, start.gain, start.levels)
    fit = fit_sources(
        hologram.grid, hologram.frequency_hz, plane, data, start and start.fit, progress
    )
    result = Reconstruction(
        hologram,
        data.completed(fit.field) * scale,
        data.reference * scale,
        data.gain,
        data.shortfall(fit.field) * scale,
        fit,
        scale,
        data.levels,
    )
    return result.scaled(float(data.gain[0]))


@dataclass(frozen=True, eq=False)
class _Kept:
    result: Reconstruction
    stated_distance_m: float
    count_when_cold: int


class TwinFreeSolver:
    """Reconstructs a growing scan again and again, each time starting from the last fit.

    A component with no new reading costs nothing. Anything but more readings of the same scan
    at the same distance starts afresh. For one thread at a time.
    """

    def __init__(self) -> None:
        self._kept: dict[str, _Kept] = {}

    def solve(
        self, holograms: Mapping[str, Hologram], distance_m: float, progress: Progress | None = None
    ) -> dict[str, Reconstruction]:
        """Reconstruct every component, at the gain that the receiver had when the scan began."""
        progress = progress or Progress()
        results: dict[str, Reconstruction] = {}
        previous = None
        for number, (name, hologram) in enumerate(holograms.items()):
            progress.report(
                number / len(holograms), f"Removing the twin from {name or 'the image'}"
            )
            kept = self._kept[name] = self._updated(name, hologram, distance_m, progress)
            previous = results[name] = _following(previous, kept.result)
        return results

    def _updated(
        self, name: str, hologram: Hologram, distance_m: float, progress: Progress
    ) -> _Kept:
        kept = self._kept.get(name)
        if kept and kept.stated_distance_m == distance_m and hologram.extends(kept.result.hologram):
            last = kept.result
            if len(hologram) == len(last.hologram):
                return kept
            if len(hologram) < _REFRESH_GROWTH * kept.count_when_cold:
                return replace(kept, result=_fitted(hologram, last.fit.plane, last, progress))
        return _Kept(reconstruct(hologram, distance_m, progress), distance_m, len(hologram))


def _following(earlier: Reconstruction | None, later: Reconstruction) -> Reconstruction:
    """Carry the gain over from one component to the next, if that goes on at the same level."""
    if earlier is None or later.hologram.order[0] < earlier.hologram.order[-1]:
        return later
    if abs(later.reference / (earlier.reference * earlier.gain[-1]) - 1) > _SAME_REFERENCE:
        return later
    return later.scaled(1 / float(earlier.gain[-1]))
