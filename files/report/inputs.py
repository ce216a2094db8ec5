"""What a report is made from."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...analysis.calibration.results import (
    ContactlessCalibration,
    ContactlessResult,
    ThreeAntennaResult,
)
from ...analysis.far_field import FarField, FarFieldOptions
from ...analysis.far_field_sweep import FarFieldSweep, LimitLine
from ...analysis.field import Field
from ...analysis.imaging.comparison import Comparison
from ...analysis.imaging.image import SourceImage
from ...analysis.recovery import Recovery
from ...analysis.retrieval.result import Retrieval
from ...analysis.scan import Notes, Scan

Calibration = ThreeAntennaResult | ContactlessResult | ContactlessCalibration


@dataclass(frozen=True, eq=False)
class ReportInputs:
    """The scans, how to image them, and any results that are at hand already.

    The first scan is the subject, and further ones are compared with it. What is left as None is
    the first scan's notes, its strongest frequency, and each scan's best method and own height.
    """

    scans: Sequence[Scan] = ()
    notes: Notes | None = None
    frequency_hz: float | None = None
    recovery: Recovery | None = None
    distance_m: float | None = None
    plane_m: float = 0.0
    #: The first scan's image as it is on screen, made with `recovery`; it is not computed again.
    image: SourceImage | None = None
    #: A comparison of `scans`, perhaps with a region; None compares their whole images.
    comparison: Comparison | None = None
    background: Scan | None = None
    #: A result, or the options to compute one with.
    far_field: FarField | FarFieldOptions | None = None
    retrieval: Retrieval | None = None
    calibrations: Sequence[Calibration] = ()
    #: The field on the scan plane that `image` was formed from.
    field: Field | None = None
    #: Shown with `far_field`: its strongest level at every frequency, and a limit to hold it to.
    far_field_sweep: FarFieldSweep | None = None
    limit: LimitLine | None = None
