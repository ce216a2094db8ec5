"""`emiscope compare`: what a change to the device achieved."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...analysis.errors import InputError
from ...analysis.quantities import parse_quantity
from ...files.import_options import ImportOptions
from .image import distance_option, flip_option, image_of, load_flipped, method_option, plane_option
from .options import PATH, findings_json, json_option, print_findings, print_json, reading_options

if TYPE_CHECKING:
    from ...analysis.imaging.comparison import Comparison, Region


@click.command()
@click.argument("files", nargs=-1, required=True, type=PATH)
@method_option
@distance_option
@plane_option
@flip_option
@click.option("--region", metavar="X0,Y0,X1,Y1", help="Also compare within a rectangle, in mm.")
@json_option
@reading_options
def command(
    files: tuple[Path, ...],
    method: str | None,
    distance: str | None,
    plane_m: float,
    flip_phase: bool,
    region: str | None,
    as_json: bool,
    reading: ImportOptions,
) -> None:
    """Compare the peak and the power of scans with the first one's."""
    from ...analysis.imaging.comparison import compare_images, matching_frequency_hz

    if len(files) < 2:
        raise InputError("Name at least two scans to compare, the one from before first.")
    rectangle = _parse_region(region) if region else None
    names = [path.name for path in files]
    if len(set(names)) < len(set(files)):
        names = [str(path) for path in files]
    images = []
    for path in files:
        scan = load_flipped(path, reading, flip_phase)
        frequency_hz = reading.frequency_hz
        if images and frequency_hz is None:
            frequency_hz = matching_frequency_hz(scan, images[0].field.frequency_hz)
        images.append(image_of(scan, frequency_hz, method, distance, plane_m)[0])
    comparison = compare_images(images, names, rectangle)
    if as_json:
        print_json(_summary(comparison))
        return
    header, rows = comparison.table()
    widths = [max(map(len, cells)) for cells in zip(header, *rows, strict=True)]
    for name, *cells in (header, *rows):
        click.echo("  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]))
    print_findings(comparison.findings)


def _parse_region(text: str) -> "Region":
    from ...analysis.imaging.comparison import Region

    corners = text.split(",")
    if len(corners) != 4:
        raise InputError(f"'{text}' is not a region. Give two corners in mm, like -20,-10,20,30.")
    return Region(*(parse_quantity(corner, "m") for corner in corners))


def _summary(comparison: "Comparison") -> dict[str, Any]:
    scans = []
    for number, name in enumerate(comparison.names):
        scans.append({"name": name, **asdict(comparison.overall[number])})
        if comparison.in_region:
            scans[-1]["region"] = asdict(comparison.in_region[number])
    return {
        "unit": comparison.unit.level_name,
        "scans": scans,
        "warnings": findings_json(comparison.findings),
    }
