"""The source image: a field taken back to the device, with its figures and its sources."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import FloatArray
from ..corrections import radiated_power_w
from ..errors import InputError
from ..field import Field, Finding
from ..progress import Progress
from ..units import to_level_db
from .field_checks import check_image
from .holes import fill_holes
from .hot_spots import find_hot_spots
from .propagation import GAIN_LIMIT_DB, is_close, propagate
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

        None unless the field is calibrated, has a phase, and was scanned beyond the near field.
        """
        if not self.field.has_phase or is_close(self.distance_m, self.field.frequency_hz):
            return None
        return radiated_power_w(self.power_db, self.field.unit)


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
    focused = propagate(field, plane_m, gain_limit_db)
    progress.check()
    if is_close(field.height_m - plane_m, field.frequency_hz):
        return _checked(field, focused, find_hot_spots(field.grid, focused.total()))
    return _checked(field, focused, pursue_sources(field, plane_m))


def _checked(scanned: Field, focused: Field, sources: tuple[Source, ...]) -> SourceImage:
    codes = {finding.code for finding in scanned.findings}
    added = (one for one in check_image(scanned, focused, sources) if one.code not in codes)
    findings = (*scanned.findings, *added)
    return SourceImage(replace(focused, findings=findings), scanned.height_m, sources, findings)
