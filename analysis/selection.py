"""Which part of a scan is looked at, and the field and image that follow from the choice."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .corrections import apply_chain
from .field import Field
from .monitoring import monitor_findings
from .progress import Progress
from .recovery import Recovery, recover_field, recoveries_for
from .scan import Plane, Scan
from .spectrum import Band, band_map, subtract_background

if TYPE_CHECKING:
    from .imaging.image import SourceImage
    from .imaging.twin_free import TwinFreeSolver
    from .retrieval.result import Retrieval


@dataclass(frozen=True)
class Selection:
    """None stands for the default: the strongest frequency, the best recovery, the stated height.

    A `band` takes the place of the frequency. `focus_m` is the height of the image's plane.
    """

    frequency_index: int | None = None
    band: Band | None = None
    plane_index: int = 0
    recovery: Recovery | None = None
    distance_m: float | None = None
    focus_m: float = 0.0
    background: Scan | None = None
    subtracts_background: bool = False
    retrieval: "Retrieval | None" = None

    def index_in(self, scan: Scan) -> int:
        return scan.frequency_index() if self.frequency_index is None else self.frequency_index

    def recovery_in(self, scan: Scan) -> Recovery:
        recovery = self.recovery or recoveries_for(scan)[0]
        # A retrieval takes too long to start unasked.
        is_missing = recovery is Recovery.RETRIEVAL and self.retrieval is None
        return Recovery.MAGNITUDE if is_missing else recovery

    def plane_in(self, scan: Scan) -> Plane:
        return scan.planes[self.plane_index] if scan.planes else scan.plane()


@dataclass(frozen=True, eq=False)
class Imaged:
    """`field` lies on the scan's plane, `filled` is the same without holes, to focus through."""

    field: Field
    filled: Field
    image: "SourceImage"


def raw_levels(scan: Scan, selection: Selection, progress: Progress) -> Field:
    """Return the readings at the chosen frequency or in the band, before any correction."""
    plane = selection.plane_in(scan)
    if selection.band is not None:
        return band_map(scan, selection.band, plane, progress=progress)
    return scan.measured(selection.index_in(scan), plane)


def corrected_levels(scan: Scan, selection: Selection, raw: Field, progress: Progress) -> Field:
    if selection.background is not None and selection.subtracts_background:
        raw = subtract_background(raw, selection.background, selection.band, progress)
    return apply_chain(raw, scan.corrections)


def image_selection(
    scan: Scan, selection: Selection, progress: Progress, solver: "TwinFreeSolver | None" = None
) -> Imaged:
    """Recover and image the chosen field. Pass one `solver` again and again to a growing scan."""
    from .imaging.holes import fill_holes
    from .imaging.image import form_image

    field = _selected_field(scan, selection, progress, solver)
    image = form_image(field, selection.focus_m, progress=progress)
    # A band, a background or a retrieval at hand does not pass through `recover_field`.
    findings = tuple(dict.fromkeys((*image.findings, *monitor_findings(scan))))
    image = replace(image, findings=findings)
    return Imaged(field, fill_holes(field, progress) if field.has_phase else field, image)


def _selected_field(
    scan: Scan, selection: Selection, progress: Progress, solver: "TwinFreeSolver | None"
) -> Field:
    recovery = selection.recovery_in(scan)
    if recovery is Recovery.RETRIEVAL and selection.retrieval and selection.band is None:
        return selection.retrieval.predict()
    is_plain = not (selection.subtracts_background or selection.plane_index)
    if selection.band is not None or (recovery is Recovery.MAGNITUDE and not is_plain):
        levels = corrected_levels(scan, selection, raw_levels(scan, selection, progress), progress)
        sizes = {name: abs(values) for name, values in levels.components.items()}
        return replace(levels, components=sizes)
    return recover_field(
        scan,
        selection.index_in(scan),
        recovery,
        distance_m=selection.distance_m,
        progress=progress,
        solver=solver,
    )
