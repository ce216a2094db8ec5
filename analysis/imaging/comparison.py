"""Before and after: several images on one grid and one scale, and what each change achieved."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..errors import InputError
from ..field import Field, Finding
from ..grid import Axis, Grid
from ..quantities import format_frequency, format_length
from ..scan import Scan
from ..units import Unit, to_level_db
from .image import SourceImage, power_db
from .views import resampled

#: Differences are taken between levels no lower than this below the highest peak.
DIFFERENCE_RANGE_DB = 30.0


@dataclass(frozen=True)
class Region:
    """A rectangle on the device, by two opposite corners."""

    x0_m: float
    y0_m: float
    x1_m: float
    y1_m: float

    def nodes(self, grid: Grid) -> BoolArray:
        """Select the nodes within it, borders included, as `[y, x]`."""
        x_m, y_m = grid.mesh()
        return _between(x_m, self.x0_m, self.x1_m) & _between(y_m, self.y0_m, self.y1_m)


@dataclass(frozen=True)
class Levels:
    """An image's peak and power. A reduction is against the first image; positive is better."""

    peak_db: float
    power_db: float
    peak_reduction_db: float
    power_reduction_db: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """Images on the area that they share, in the first one's unit.

    `totals` are amplitudes `[y, x]`; `overall` and `in_region` have one entry for each image.
    """

    names: tuple[str, ...]
    images: tuple[SourceImage, ...]
    grid: Grid
    unit: Unit
    totals: tuple[FloatArray, ...]
    overall: tuple[Levels, ...]
    findings: tuple[Finding, ...]
    region: Region | None = None
    in_region: tuple[Levels, ...] = ()

    @property
    def peak_db(self) -> float:
        """The top of the common colour scale."""
        return max(levels.peak_db for levels in self.overall)

    def within(self, region: Region | None) -> "Comparison":
        """Return the same comparison with the figures of another region, or of none."""
        if region is None:
            return replace(self, region=None, in_region=())
        chosen = region.nodes(self.grid)
        if not all(np.isfinite(total[chosen]).any() for total in self.totals):
            raise InputError("The region holds no measured point. Move it, or make it larger.")
        levels = _levels([total[chosen] for total in self.totals], self.grid)
        return replace(self, region=region, in_region=levels)

    def first_region(self) -> Region:
        """Return a region to start from: a quarter of the area's width, round the first peak."""
        row, column = np.unravel_index(np.nanargmax(self.totals[0]), self.grid.shape)
        x_m, y_m = float(self.grid.x.positions_m[column]), float(self.grid.y.positions_m[row])
        half_m = max(self.grid.x.span_m, self.grid.y.span_m) / 8 or 1e-3
        return Region(x_m - half_m, y_m - half_m, x_m + half_m, y_m + half_m)

    def difference_db(self, index: int = -1, range_db: float = DIFFERENCE_RANGE_DB) -> FloatArray:
        """Return an image's level less the first one's, `[y, x]`: negative where it is quieter.

        Both are held above a floor, since the ratio of two noise floors means nothing.
        """
        floor_db = self.peak_db - range_db
        first, other = (np.maximum(to_level_db(self.totals[i]), floor_db) for i in (0, index))
        return other - first

    def table(self) -> tuple[list[str], list[list[str]]]:
        """Return the figures as a header and rows of text."""
        unit = self.unit.level_name
        header = ["Scan", f"Peak ({unit})", "Power (dB)", "Peak cut (dB)", "Power cut (dB)"]
        rows = [[name] for name in self.names]
        if self.in_region:
            header += ["Region peak", "Region power", "Region peak cut", "Region power cut"]
        for figures in filter(None, (self.overall, self.in_region)):
            for number, (cells, one) in enumerate(zip(rows, figures, strict=True)):
                cuts = (one.peak_reduction_db, one.power_reduction_db) if number else (np.nan,) * 2
                values = (one.peak_db, one.power_db, *cuts)
                cells += ["–" if np.isnan(value) else f"{value:z.1f}" for value in values]
        return header, rows


def compare_images(
    images: Sequence[SourceImage], names: Sequence[str] = (), region: Region | None = None
) -> Comparison:
    """Compare images with the first, over the area and the components that all of them have."""
    if not images:
        raise InputError("There is no image to compare.")
    names = tuple(names) or tuple(f"Scan {number + 1}" for number in range(len(images)))
    fields = [image.field for image in images]
    unit = fields[0].unit
    grid = Grid(_shared_axis([f.grid.x for f in fields]), _shared_axis([f.grid.y for f in fields]))
    shared = tuple(
        name for name in fields[0].tangential_names if all(name in f.components for f in fields)
    )
    totals = tuple(
        resampled(field, grid).total(shared or None) * _factor(field, unit, name, names[0])
        for field, name in zip(fields, names, strict=True)
    )
    if not all(np.isfinite(total).any() for total in totals):
        raise InputError("The scans have no measured area in common, so they cannot be compared.")
    findings = (
        *_check_likeness(images, grid, shared),
        *(
            Finding(finding.code, f"{name}: {finding.message}")
            for name, image in zip(names, images, strict=True)
            for finding in image.findings
            # That one describes the list of sources, which a comparison does not show.
            if finding.code != "extended-source"
        ),
    )
    overall = _levels(totals, grid)
    return Comparison(names, tuple(images), grid, unit, totals, overall, findings).within(region)


def matching_frequency_hz(scan: Scan, frequency_hz: float) -> float | None:
    """Return the frequency at which to image a scan that is compared with one at `frequency_hz`.

    After a fix the strongest tone is often another, so it must not be left to pick its own.
    None means that the scan offers no choice.
    """
    return frequency_hz if len(scan.frequencies_hz) > 1 and frequency_hz > 0 else None


def _between(positions_m: FloatArray, one_m: float, other_m: float) -> BoolArray:
    return (positions_m >= min(one_m, other_m) - 1e-9) & (positions_m <= max(one_m, other_m) + 1e-9)


def _levels(totals: Sequence[FloatArray], grid: Grid) -> tuple[Levels, ...]:
    peaks = [float(to_level_db(np.nanmax(total))) for total in totals]
    powers = [power_db(total, grid.cell_area_m2) for total in totals]
    return tuple(
        Levels(peak, power, peaks[0] - peak, powers[0] - power)
        for peak, power in zip(peaks, powers, strict=True)
    )


def _factor(field: Field, unit: Unit, name: str, first_name: str) -> float:
    if field.unit.quantity != unit.quantity:
        raise InputError(
            f"{name} is in {field.unit.level_name} and {first_name} in {unit.level_name}, which "
            "cannot be compared. Apply a probe's corrections to both, or to neither."
        )
    return field.unit.factor_to(unit)


def _shared_axis(axes: Sequence[Axis]) -> Axis:
    """Return the nodes of the finest axis that lie within all the others."""
    finest = min(axes, key=lambda axis: round(axis.step_m, 7))
    slack_m = max(1e-3 * finest.step_m, 1e-7)
    start_m, stop_m = max(axis.start_m for axis in axes), min(axis.stop_m for axis in axes)
    inside = np.flatnonzero(_between(finest.positions_m, start_m - slack_m, stop_m + slack_m))
    if start_m > stop_m + slack_m or not len(inside):
        raise InputError("The scans have no area in common, so they cannot be compared.")
    step_m = finest.step_m if len(inside) > 1 else 0.0
    return Axis(float(finest.positions_m[inside[0]]), step_m, len(inside))


def _check_likeness(
    images: Sequence[SourceImage], grid: Grid, shared: tuple[str, ...]
) -> Iterator[Finding]:
    fields = [image.field for image in images]
    if any(
        own.span_m - common.span_m > 1.01 * own.step_m
        for field in fields
        for own, common in ((field.grid.x, grid.x), (field.grid.y, grid.y))
    ):
        yield Finding(
            "different-areas",
            "The scans cover different areas. Only the part they share is compared, and a wider "
            "scan focuses to a higher peak. For exact reductions, repeat with one set-up.",
        )
    frequencies_hz = np.array([field.frequency_hz for field in fields])
    if np.ptp(frequencies_hz) > 1e-3 * frequencies_hz[0]:
        listed = ", ".join(format_frequency(float(one)) for one in np.unique(frequencies_hz))
        yield Finding("different-frequencies", f"The scans are at {listed}. Pick one frequency.")
    distances_m = np.array([image.distance_m for image in images])
    if np.ptp(distances_m) > 0.05 * distances_m.max():
        yield Finding(
            "different-distances",
            f"The scans were taken from {format_length(distances_m.min())} to "
            f"{format_length(distances_m.max())} away, which changes both peak and power. "
            "Repeat them at one distance.",
        )
    if len({field.tangential_names for field in fields}) > 1:
        used = f"only {', '.join(shared)} is compared" if shared else "they share none"
        yield Finding(
            "different-components",
            f"The scans hold different field components, and {used}. Measure the same in each.",
        )
    if len({field.has_phase for field in fields}) > 1:
        yield Finding(
            "different-methods",
            "A magnitude map is set against a focused image, so the peaks do not compare. "
            "Choose one method for all.",
        )
