"""`emiscope export`: a scan's readings, field or image in another format."""

from pathlib import Path

import click

from ...files.import_options import ImportOptions
from .image import method_option
from .options import LENGTH, PATH, print_findings, reading_options


@click.command("export")
@click.argument("file", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The file to write.")
@click.option(
    "--what",
    type=click.Choice(["readings", "field", "image"]),
    help="Raw readings (the default), the corrected field on the scan plane, or the source image.",
)
@method_option
@click.option("--distance", type=LENGTH, help="Override the scan's height above the device.")
@click.option("--plane", type=LENGTH, help="The image's height above the device (default 0).")
@reading_options
def command(
    file: Path,
    output: Path,
    what: str | None,
    method: str | None,
    distance: float | None,
    plane: float | None,
    reading: ImportOptions,
) -> None:
    """Write FILE in the format that the output's ending names.

    The endings are .csv (plain table), .nfs (IEC XML for CST and FEKO), .nc (netCDF),
    .mat (MATLAB) and .emiscan. All frequencies are written unless --frequency picks one.
    """
    from ...analysis.recovery import Recovery
    from ...files.exporters.content import Content, ExportRequest, export_content
    from ...files.exporters.export import check_target, format_of
    from ...files.loading import load_scan

    content = Content(_content(what, method is not None or distance is not None, plane is not None))
    format_of(output)
    check_target(output, [file])
    scan = load_scan(file, reading)
    index = None if reading.frequency_hz is None else scan.frequency_index(reading.frequency_hz)
    recovery = Recovery(method) if method else None
    request = ExportRequest(content, index, recovery, distance, plane or 0.0)
    print_findings(export_content(scan, request, output))


def _content(what: str | None, shapes_field: bool, shapes_image: bool) -> str:
    """Let the options imply what is exported, and refuse those that would be ignored."""
    if shapes_image and what not in (None, "image"):
        raise click.UsageError("--plane applies only to --what image.")
    if shapes_field and what == "readings":
        raise click.UsageError("--method and --distance apply only to --what field or image.")
    return what or ("image" if shapes_image else "field" if shapes_field else "readings")
