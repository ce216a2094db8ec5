"""The source image: a field taken back to the device, with its figures and its sources."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import FloatArray
from ..corrections import radiated_power_w
from ..errors import InputError
from ..field import Field, Finding
from ..progress import Progress
from ..quantities import wavelength_m
from ..units import to_level_db
from .extents import as_pictured, join_extended
from .field_checks import check_image, check_restoration, focus_finding
from .holes import fill_holes
from .hot_spots import find_hot_spots, find_restored_spots
from .mistakes import mistake_in
from .propagation import GAIN_LIMIT_DB, is_close, propagate_and_restore
from .sources import Source, pursue_sources


@dataclass(frozen=True, eq=False)
class SourceImage:
    """The field on the image plane, from a scan `distance_m` above the device.

    `sources` come strongest first. `findings` include those of the field that was imaged.
    """

    field: Field
    distance_m: float
    sources: tuple[Source, ...] = ()
    findings: tuple[Finding, ...] = ()

    @cached_property
    def total(self) -> FloatArray:
        """The total tangential field, `[y, x]`, as an amplitude in the field's unit."""
        return self.field.total()

    @property
    def peak_db(self) -> float:
        return float(to_level_db(np.nanmax(self.total)))

    @property
    def power_db(self) -> float:
        """10 log10 of the sum of |total|² dx dy, in metres; NaN for a single line of points."""
        return power_db(self.total, self.field.grid.cell_area_m2)

    @property
    def power_w(self) -> float | None:
        """The power through the scan's area, taking the waves as plane and head-on.

        None unless the field is calibrated, has a phase, and was scanned from at least half a
        wavelength: nearer, most of it is stored and not radiated.
        """
        field = self.field
        if not (field.has_phase and self.distance_m >= wavelength_m(field.frequency_hz) / 2):
            return None
        watts = radiated_power_w(self.power_db, field.unit)
        if watts and is_close(self.distance_m, field.frequency_hz):
            return watts * _propagating_share(field)
        return watts


def _propagating_share(field: Field) -> float:
    """Return the share of a field's squared magnitude that is not in evanescent waves."""
    grid, values = field.grid, [field.components[name] for name in field.tangential_names]
    size = [2 * count for count in grid.shape]
    power = (np.abs(np.fft.fft2(np.nan_to_num(values), size, (1, 2))) ** 2).sum(axis=0)
    fy, fx = (np.fft.fftfreq(2 * axis.count, axis.step_m) for axis in (grid.y, grid.x))
    travels = np.hypot(fy[:, None], fx) < 1 / wavelength_m(field.frequency_hz)
    return float(power[travels].sum() / power.sum())


def power_db(total: FloatArray, cell_area_m2: float) -> float:
    if not cell_area_m2:
        return float("nan")
    return float(to_level_db(np.sqrt(np.nansum(total**2) * cell_area_m2)))


def form_image(
    field: Field,
    plane_m: float = 0.0,
    *,
    gain_limit_db: float = GAIN_LIMIT_DB,
    progress: Progress | None = None,
) -> SourceImage:
    """Image a field on the plane `plane_m` above the device, list its sources, and check it.

    A field without phase cannot be focused: its image is the map itself, where it was measured.
    """
    progress = progress or Progress()
    if not any(np.isfinite(values).any() for values in field.components.values()):
        raise InputError("There is no usable reading to image yet.")
    if not field.has_phase or plane_m == field.height_m:
        return _checked(field, field, find_hot_spots(field.grid, field.total()))
    field = fill_holes(field, progress)
    focused, restoration = propagate_and_restore(field, plane_m, gain_limit_db)
    progress.check()
    if not is_close(field.height_m - plane_m, field.frequency_hz):
        return _from_afar(field, focused)
    if restoration is None:
        return _checked(field, focused, find_hot_spots(field.grid, focused.total()))
    spots = find_restored_spots(focused, restoration)
    return _checked(field, focused, spots, check_restoration(restoration) if spots else None)


def _from_afar(scanned: Field, focused: Field) -> SourceImage:
    points = pursue_sources(scanned, focused.height_m)
    sources = as_pictured(focused, points)
    if any(finding.code == "incomplete" for finding in scanned.findings) or not points:
        return _checked(scanned, focused, sources)
    # Points that are out of focus run together, but are no extended source.
    blurred = focus_finding(scanned, focused.height_m, points[0])
    sources = sources if blurred else join_extended(focused, sources)
    return _checked(scanned, focused, sources, blurred)


def _checked(
    scanned: Field, focused: Field, sources: tuple[Source, ...], doubt: Finding | None = None
) -> SourceImage:
    codes = {finding.code for finding in scanned.findings}
    found = list(check_image(scanned, focused, sources))
    if doubt and not mistake_in(scanned.findings):
        found.append(doubt)
    findings = (*scanned.findings, *(one for one in found if one.code not in codes))
    return SourceImage(replace(focused, findings=findings), scanned.height_m, sources, findings)
