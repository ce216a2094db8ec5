"""`emiscope report`: a PDF or HTML report on one scan or several."""

from dataclasses import replace
from pathlib import Path

import click

from ...files.import_options import ImportOptions
from .image import method_option, plane_option
from .options import LENGTH, PATH, print_findings, reading_options


@click.command("report")
@click.argument("files", type=PATH, nargs=-1, required=True)
@click.option("-o", "--output", type=PATH, required=True, help="The .pdf or .html file to write.")
@click.option("--title", help="The report's title.")
@click.option("--device", help="The device under test.")
@click.option("--operator", help="Who measured it.")
@click.option("--notes", "text", help="Your own words, printed after the finding.")
@method_option
@click.option("--distance", type=LENGTH, help="Override the scans' height above the device.")
@plane_option
@click.option("--background", type=PATH, help="A scan with the device switched off.")
@click.option("--far-field", "range_m", type=LENGTH, help="Add the far field at a range, as 3m.")
@reading_options
def command(
    files: tuple[Path, ...],
    output: Path,
    method: str | None,
    distance: float | None,
    plane_m: float,
    background: Path | None,
    range_m: float | None,
    reading: ImportOptions,
    **words: str | None,
) -> None:
    """Write a report on the first FILE, and compare any further ones with it.

    Title, device, operator and notes default to those stored in the first scan.
    """
    from ...analysis.far_field import FarFieldOptions
    from ...analysis.recovery import Recovery
    from ...files.loading import load_scan
    from ...files.report.build import build_report, check_report_path, write_report
    from ...files.report.inputs import ReportInputs

    check_report_path(output, [*files, *([background] if background else [])])
    scans = [load_scan(file, reading) for file in files]
    given = {name: text for name, text in words.items() if text is not None}
    inputs = ReportInputs(
        scans,
        notes=replace(scans[0].notes, **given),
        frequency_hz=reading.frequency_hz,
        recovery=Recovery(method) if method else None,
        distance_m=distance,
        plane_m=plane_m,
        background=load_scan(background, reading) if background else None,
        far_field=None if range_m is None else FarFieldOptions(range_m),
    )
    report = build_report(inputs)
    write_report(report, output)
    print_findings(report.findings)
