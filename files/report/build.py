"""Putting a report together, and writing it as PDF or HTML."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...analysis.scan import Notes
from ..atomic import written_whole
from ..exporters.export import check_target
from .calibration import calibration_section, is_virtual
from .comparison import comparison_section
from .document import Paragraph, Report, Section
from .far_field import far_field_section
from .finding import checks_section, finding_section
from .inputs import ReportInputs
from .measured import against_background, measured_section
from .record import record_section, started_text
from .retrieval import retrieval_section
from .spectrum import spectrum_blocks
from .study import Study, study_scans
from .wording import listed

_ENDINGS = (".pdf", ".html", ".htm")


def build_report(inputs: ReportInputs, progress: Progress | None = None) -> Report:
    """Compute and draw everything. A step that the data does not allow is named in the checks."""
    if not inputs.scans and not inputs.calibrations:
        raise InputError("There is nothing to report yet. Open a scan or run a calibration.")
    progress = progress or Progress()
    studies = study_scans(inputs, progress)
    now = datetime.now().astimezone()
    made_by = f"Made with emiscope {version('emiscope')} on {now:%Y-%m-%d at %H:%M %Z}."
    sections = []
    for section in _sections(inputs, studies, progress):
        progress.report(None, "Drawing figures")
        sections.append(section)
    return Report(
        inputs.notes or (inputs.scans[0].notes if inputs.scans else Notes()),
        f"Emission scan: {inputs.scans[0].name}" if inputs.scans else "Calibration report",
        [*_facts(inputs), ("Reported", f"{now:%Y-%m-%d}")],
        list(_labels(inputs, studies)),
        [*sections, record_section(studies)],
        made_by,
        tuple(finding for study in studies for finding in (*study.findings, *study.shared)),
    )


def check_report_path(path: Path, inputs: Sequence[Path] = ()) -> None:
    if path.suffix.lower() not in _ENDINGS:
        raise InputError(f"Cannot tell the format of {path.name}: end it in .pdf or .html.")
    check_target(path, inputs)


def write_report(report: Report, path: Path, progress: Progress | None = None) -> None:
    """Write a report whole or not at all, in the format that the ending of `path` names."""
    check_report_path(path)
    if path.suffix.lower() == ".pdf":
        from .pages import as_pdf

        content = as_pdf(report, progress or Progress())
    else:
        from .html import as_html

        content = as_html(report).encode()
    with written_whole(path) as scratch:
        scratch.write_bytes(content)


def _sections(inputs: ReportInputs, studies: list[Study], progress: Progress) -> Iterator[Section]:
    if not studies:
        yield from map(calibration_section, inputs.calibrations)
        return
    first = studies[0]
    # These come before the finding is written, since it quotes them and lists what they left out.
    background = against_background(first, inputs.background)
    comparison = comparison_section(studies, inputs)
    far_field = far_field_section(first, inputs, progress)
    spectrum = spectrum_blocks(studies, inputs.background)
    headlines = [part.headline for part in (background, comparison, far_field) if part.headline]
    yield finding_section(studies, headlines, spectrum)
    yield measured_section(first)
    yield background
    yield Section("Spectrum", [] if first.is_one_point else spectrum)
    yield from (comparison, far_field, retrieval_section(first))
    yield from map(calibration_section, inputs.calibrations)
    yield checks_section(studies)


def _facts(inputs: ReportInputs) -> Iterator[tuple[str, str]]:
    if inputs.scans:
        yield "Scans" if len(inputs.scans) > 1 else "Scan", ", ".join(s.name for s in inputs.scans)
        yield "Measured", started_text(inputs.scans[0])


def _labels(inputs: ReportInputs, studies: Sequence[Study]) -> Iterator[Paragraph]:
    scans = [*inputs.scans, *([inputs.background] if inputs.background else [])]
    virtual = [f"“{scan.name}”" for scan in scans if scan.provenance.is_virtual]
    virtual += ["the calibration"] * any(map(is_virtual, inputs.calibrations))
    if virtual:
        text = f"The data of {listed(virtual)} is simulated. No real device was measured for it."
        yield Paragraph(text, "warning", "Virtual data")
    if units := list(dict.fromkeys(study.unit for study in studies if not study.unit.is_field)):
        kind = "relative" if units[0].quantity == "ratio" else "receiver"
        names = listed(unit.level_name for unit in units)
        text = f"Levels in {names} are {kind} levels, not field strengths: no probe factor applies."
        yield Paragraph(text, "warning", "Uncalibrated")
