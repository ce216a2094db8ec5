"""Imaging one scan for a report, going as far as its data allows."""

from dataclasses import dataclass, field, replace

from ...analysis.errors import InputError
from ...analysis.field import Field, Finding
from ...analysis.imaging.comparison import matching_frequency_hz
from ...analysis.imaging.image import SourceImage, form_image
from ...analysis.monitoring import monitor_findings
from ...analysis.progress import Progress
from ...analysis.recovery import Recovery, recover_field, recoveries_for
from ...analysis.retrieval.result import Retrieval
from ...analysis.retrieval.retrieve import retrieve
from ...analysis.scan import Method, Scan
from ...analysis.units import Unit
from ..exporters.export import distinct_findings
from ..exporters.samples import MIXED_WITH_REFERENCE, reference_findings
from .inputs import ReportInputs
from .wording import RECOVERIES


@dataclass(eq=False)
class Study:
    """What was made of one scan. `omissions` name the steps that could not be done, and why."""

    scan: Scan
    index: int | None = None
    recovery: Recovery = Recovery.MAGNITUDE
    scanned: Field | None = None
    image: SourceImage | None = None
    retrieval: Retrieval | None = None
    omissions: list[Finding] = field(default_factory=list)
    remarks: list[Finding] = field(default_factory=list)
    #: Doubts about this scan and the others together.
    shared: list[Finding] = field(default_factory=list)

    @property
    def frequency_hz(self) -> float:
        return float("nan" if self.index is None else self.scan.frequencies_hz[self.index])

    @property
    def unit(self) -> Unit:
        return self.image.field.unit if self.image else self.scan.unit

    @property
    def is_one_point(self) -> bool:
        return all(plane.grid.size == 1 for plane in self.scan.planes)

    @property
    def has_reference(self) -> bool:
        """Whether the raw readings are of the probe's signal and a reference together."""
        return self.scan.method in MIXED_WITH_REFERENCE or self.is_hologram

    @property
    def is_hologram(self) -> bool:
        imaged_so = self.recovery in (Recovery.HOLOGRAPHY, Recovery.TWIN_FREE)
        return imaged_so or self.scan.method in (Method.HOLOGRAPHY, Method.STEPPED)

    @property
    def findings(self) -> tuple[Finding, ...]:
        checked = self.image.findings if self.image and not self.is_one_point else ()
        mixed = reference_findings(self.scan, self.recovery) if self.image else ()
        return (*self.omissions, *distinct_findings([*self.remarks, *mixed, *checked]))

    def omit(self, step: str, error: InputError) -> None:
        self.omissions.append(Finding("left-out", f"{step} could not be done. {error}"))


def study_scans(inputs: ReportInputs, progress: Progress) -> list[Study]:
    """Study every scan at the first one's frequency."""
    studies: list[Study] = []
    for scan in inputs.scans:
        progress.report(None, f"Imaging {scan.name}")
        study = Study(scan, remarks=[*_unfinished(scan), *monitor_findings(scan)])
        if not scan.usable().any():
            study.omit("Imaging", InputError(f"{scan.name} has no usable readings."))
        elif not studies:
            _study_first(study, inputs, progress)
        else:
            _study_further(study, studies[0].frequency_hz, inputs, progress)
        studies.append(study)
    return studies


def _study_first(study: Study, inputs: ReportInputs, progress: Progress) -> None:
    scan, shown = study.scan, inputs.image
    wanted_hz = inputs.frequency_hz or (shown.field.frequency_hz if shown else None)
    study.index = scan.frequency_index(wanted_hz if wanted_hz and wanted_hz > 0 else None)
    study.retrieval = inputs.retrieval
    if shown is None:
        _image(study, inputs, progress)
        return
    study.image, study.scanned = shown, inputs.field
    study.recovery = inputs.recovery or recoveries_for(scan)[0]


def _study_further(study: Study, at_hz: float, inputs: ReportInputs, progress: Progress) -> None:
    try:
        study.index = study.scan.frequency_index(matching_frequency_hz(study.scan, at_hz))
    except InputError as error:
        study.omit("Imaging", error)
        return
    # The method chosen for a hologram need not suit a scan by VNA that it is compared with.
    suits = inputs.recovery in recoveries_for(study.scan)
    _image(study, inputs if suits else replace(inputs, recovery=None), progress)


def _image(study: Study, inputs: ReportInputs, progress: Progress) -> None:
    """Try the chosen method, then a magnitude map, then that map without corrections."""
    scan, index = study.scan, study.index or 0
    wanted = inputs.recovery or recoveries_for(scan)[0]
    attempts = [(scan, wanted, f"The {RECOVERIES[wanted]}")]
    if wanted is not Recovery.MAGNITUDE:
        attempts.append((scan, Recovery.MAGNITUDE, "The magnitude map"))
    if scan.corrections is not None:
        attempts.append((replace(scan, corrections=None), Recovery.MAGNITUDE, "The raw map"))
    for source, recovery, step in attempts:
        try:
            if recovery is Recovery.RETRIEVAL and inputs.distance_m is None:
                study.retrieval = study.retrieval or retrieve(source, index, progress=progress)
                scanned = study.retrieval.predict()
            else:
                scanned = recover_field(
                    source, index, recovery, distance_m=inputs.distance_m, progress=progress
                )
            study.image = form_image(scanned, inputs.plane_m, progress=progress)
        except InputError as error:
            if not any(str(error) in omission.message for omission in study.omissions):
                study.omit(step, error)
        else:
            study.recovery, study.scanned = recovery, scanned
            return


def _unfinished(scan: Scan) -> list[Finding]:
    outcome, planned = scan.provenance.outcome, scan.provenance.readings_planned
    if outcome == "completed" or not planned or len(scan.readings) >= planned:
        return []
    ending = {"stopped": "was stopped", "failed": "failed"}.get(outcome, "is unfinished")
    message = f"The scan {ending}: it has {len(scan.readings):,} of {planned:,} planned readings."
    return [Finding("unfinished-scan", message)]
