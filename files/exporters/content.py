"""Exporting what is made of a scan: its readings, its field or its source image."""

import enum
from dataclasses import dataclass, replace
from pathlib import Path

from ...analysis.errors import InputError
from ...analysis.field import Field, Finding
from ...analysis.imaging.image import form_image
from ...analysis.progress import Progress
from ...analysis.quantities import format_frequency
from ...analysis.recovery import Recovery, recover_field, recoveries_for
from ...analysis.retrieval.result import Retrieval
from ...analysis.scan import Scan
from .export import check_target, distinct_findings, export_fields, export_scan, format_of
from .samples import one_tone, reference_findings

# Fields, unlike readings, are all held in memory before they are written.
_MOST_FIELD_VALUES = 30_000_000


class Content(enum.StrEnum):
    READINGS = "readings"
    FIELD = "field"
    IMAGE = "image"


@dataclass(frozen=True)
class ExportRequest:
    """What to export. A `frequency_index` of None means all; a `recovery` of None, the best.

    `distance_m` overrides the scan's height, and `plane_m` is the height of the image.
    """

    content: Content = Content.READINGS
    frequency_index: int | None = None
    recovery: Recovery | None = None
    distance_m: float | None = None
    plane_m: float = 0.0
    #: A retrieval of the chosen frequency that is at hand, and is not run again.
    retrieval: Retrieval | None = None


def export_content(
    scan: Scan, request: ExportRequest, path: Path, progress: Progress | None = None
) -> tuple[Finding, ...]:
    """Compute and write what was asked for, and return the reasons to doubt it."""
    progress, index = progress or Progress(), request.frequency_index
    # A wrong name is refused before minutes of computing, not after.
    format_of(path)
    check_target(path)
    if request.content is Content.READINGS:
        return export_scan(scan if index is None else one_tone(scan, index), path, progress)
    fields = _fields(scan, request, progress)
    content = "source image" if request.content is Content.IMAGE else "field"
    about_file = export_fields(fields, path, progress, source=scan, content=content)
    return distinct_findings([*(f for field in fields for f in field.findings), *about_file])


def _fields(scan: Scan, request: ExportRequest, progress: Progress) -> list[Field]:
    if request.frequency_index is not None:
        return [_field(scan, request.frequency_index, request, progress)]
    count = len(scan.frequencies_hz)
    if count * scan.plane().grid.size * len(scan.component_names) > _MOST_FIELD_VALUES:
        raise InputError(
            f"The {request.content} at all {count} frequencies is too large to hold. "
            "Export one frequency, or the raw readings."
        )
    fields = []
    for index, frequency_hz in enumerate(scan.frequencies_hz):
        part = progress if count == 1 else _Share(progress, index, count)
        part.report(0, f"Computing the {request.content}")
        try:
            fields.append(_field(scan, index, request, part))
        except InputError as error:
            if count == 1:
                raise
            raise InputError(
                f"At {format_frequency(frequency_hz)}: {error} Or export one frequency."
            ) from error
    return fields


def _field(scan: Scan, index: int, request: ExportRequest, progress: Progress) -> Field:
    recovery = request.recovery or recoveries_for(scan)[0]
    if recovery is Recovery.RETRIEVAL and request.retrieval and request.frequency_index is not None:
        field = request.retrieval.predict()
    else:
        field = recover_field(
            scan, index, recovery, distance_m=request.distance_m, progress=progress
        )
    mixed = reference_findings(scan, recovery)
    field = replace(field, findings=(*mixed, *field.findings))
    if request.content is Content.FIELD:
        return field
    return form_image(field, request.plane_m, progress=progress).field


class _Share(Progress):
    """The progress of one of several equal parts of some work."""

    def __init__(self, whole: Progress, index: int, count: int) -> None:
        super().__init__()
        self._whole, self._index, self._count = whole, index, count

    @property
    def cancelled(self) -> bool:
        return self._whole.cancelled

    def check(self) -> None:
        self._whole.check()

    def report(self, fraction: float | None, text: str = "", partial: object = None) -> None:
        done = (self._index + (fraction or 0)) / self._count
        self._whole.report(done, f"Frequency {self._index + 1} of {self._count}")
