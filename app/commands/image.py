"""`emiscope image`: the source image of a scan."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...analysis.errors import InputError
from ...analysis.quantities import format_frequency, format_length, parse_quantity
from ...analysis.recovery import Recovery
from ...files.import_options import ImportOptions
from .options import (
    LENGTH,
    PATH,
    findings_json,
    json_option,
    print_findings,
    print_json,
    reading_options,
)

if TYPE_CHECKING:
    from ...analysis.imaging.image import SourceImage
    from ...analysis.scan import Scan

_ENDINGS = (".csv", ".png")

method_option = click.option(
    "--method",
    type=click.Choice([way.value for way in Recovery]),
    help="How to recover the field. By default the best that the data allows; a table of "
    "magnitudes is a hologram only if you say so here.",
)
distance_option = click.option(
    "--distance", metavar="LENGTH|auto", help="Replace the scan's height, or find it by focusing."
)
plane_option = click.option(
    "--plane", "plane_m", type=LENGTH, default=0, help="The image's height above the device."
)
flip_option = click.option(
    "--flip-phase", is_flag=True, help="The file's phases follow the other convention, exp(-jωt)."
)


@click.command()
@click.argument("file", type=PATH)
@method_option
@distance_option
@plane_option
@flip_option
@click.option("-o", "--output", type=PATH, help="Write the image as .csv or .png.")
@json_option
@reading_options
def command(
    file: Path,
    method: str | None,
    distance: str | None,
    plane_m: float,
    flip_phase: bool,
    output: Path | None,
    as_json: bool,
    reading: ImportOptions,
) -> None:
    """Image a scan's sources, and list them."""
    from ...files.exporters.export import check_target

    if output and output.suffix.lower() not in _ENDINGS:
        raise InputError(f"Cannot write an image as {output.name}: end the name in .csv or .png.")
    if output:
        check_target(output, [file])
    scan = load_flipped(file, reading, flip_phase)
    image, method = image_of(scan, reading.frequency_hz, method, distance, plane_m)
    if output:
        _write(image, scan, output)
    if as_json:
        print_json(
            {"method": method, "virtual": scan.provenance.is_virtual, **image_summary(image)}
        )
    else:
        _print(image, method + " (virtual)" * scan.provenance.is_virtual)
        print_findings(image.findings)


def load_flipped(file: Path, reading: ImportOptions, flip_phase: bool) -> "Scan":
    """Load a scan, in the other phase convention if `flip_phase`."""
    from ...files.loading import load_scan

    scan = load_scan(file, reading)
    if flip_phase and not scan.traces.is_complex:
        raise InputError(f"{file.name} has no phases to flip. Leave out --flip-phase.")
    return replace(scan, conjugate=not scan.conjugate) if flip_phase else scan


def image_of(
    scan: "Scan",
    frequency_hz: float | None,
    method: str | None,
    distance: str | None,
    plane_m: float,
) -> tuple["SourceImage", str]:
    """Return the image that the options ask for, and the name of the method used."""
    from ...analysis.imaging.image import form_image
    from ...analysis.recovery import find_distance, recover_field, recoveries_for

    index = scan.frequency_index(frequency_hz)
    recovery = Recovery(method) if method else recoveries_for(scan)[0]
    distance_m = None
    if distance is not None and distance.lower() == "auto":
        distance_m = find_distance(scan, index, recovery)
    elif distance is not None:
        distance_m = parse_quantity(distance, "m")
    field = recover_field(scan, index, recovery, distance_m=distance_m)
    return form_image(field, plane_m), str(recovery)


def image_summary(image: "SourceImage") -> dict[str, Any]:
    return {
        "frequency_hz": image.field.frequency_hz,
        "unit": image.field.unit.level_name,
        "peak_db": image.peak_db,
        "power_db": image.power_db,
        "power_w": image.power_w,
        "distance_mm": _mm(image.distance_m),
        "plane_mm": _mm(image.field.height_m),
        "sources": [
            {
                "x_mm": _mm(source.x_m),
                "y_mm": _mm(source.y_m),
                "level_db": source.level_db,
                "depth_mm": _mm(source.depth_m),
                "size_mm": source.size_m and [_mm(size_m) for size_m in source.size_m],
            }
            for source in image.sources
        ],
        "steps": image.field.steps,
        "warnings": findings_json(image.findings),
    }


def _mm(length_m: float) -> float:
    return round(1e3 * length_m, 4)


def _write(image: "SourceImage", scan: "Scan", path: Path) -> None:
    is_virtual = scan.provenance.is_virtual
    if path.suffix.lower() == ".png":
        from ...files.figures import save_image_figure

        save_image_figure(image, path, scan.photo, is_virtual=is_virtual)
        return
    from ...analysis.units import to_level_db
    from ...files.exporters.table import write_rows

    x_mm, y_mm = ((1e3 * part).round(6).ravel().tolist() for part in image.field.grid.mesh())
    levels = to_level_db(image.total).round(4).ravel().tolist()
    notes = {"virtual": "true"} if is_virtual else None
    write_rows(path, ("x_mm", "y_mm", "level_db"), zip(x_mm, y_mm, levels, strict=True), notes)


def _print(image: "SourceImage", method: str) -> None:
    unit, frequency_hz = image.field.unit.level_name, image.field.frequency_hz
    frequency = format_frequency(frequency_hz) if frequency_hz > 0 else "an unknown frequency"
    click.echo(f"{method} image at {frequency}, scanned from {format_length(image.distance_m)}")
    click.echo(f"Peak   {image.peak_db:.2f} {unit}")
    if image.field.grid.cell_area_m2:
        watts = "" if image.power_w is None else f" ({image.power_w:.3g} W)"
        click.echo(f"Power  {image.power_db:.2f} {unit} + dB(m²){watts}")
    if image.sources:
        click.echo(f"\n{'':>3}{'x mm':>9}{'y mm':>9}{'depth mm':>10}{unit:>10}")
    for number, source in enumerate(image.sources, 1):
        depth = "" if math.isnan(source.depth_m) else f"{1e3 * source.depth_m:z.1f}"
        position = f"{1e3 * source.x_m:z9.1f}{1e3 * source.y_m:z9.1f}"
        size = " x ".join(f"{1e3 * size_m:.0f}" for size_m in source.size_m or ())
        extent = size and f"  extended, {size} mm"
        click.echo(f"{number:3}{position}{depth:>10}{source.level_db:10.1f}{extent}")
