"""`emiscope farfield`: an estimate of the radiated field from a complex near field."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

from ...analysis.errors import InputError
from ...analysis.far_field import (
    CAVEAT,
    Amplitude,
    FarField,
    FarFieldOptions,
    estimate_far_field,
    parse_range,
)
from ...analysis.far_field_sweep import FarFieldSweep, LimitLine, far_field_sweep
from ...analysis.field import Field
from ...analysis.masking import Mask, mask_round
from ...analysis.progress import Progress
from ...analysis.quantities import parse_quantity
from ...analysis.recovery import Recovery, recover_field
from ...files.import_options import ImportOptions
from .options import (
    LENGTH,
    PATH,
    Quantity,
    findings_json,
    json_option,
    print_findings,
    print_json,
    reading_options,
)


@click.command("farfield")
@click.argument("file", type=PATH)
@click.option("--range", "range_text", default="3m", show_default=True, help="The distance.")
@click.option("-o", "--output", type=PATH, help="The pattern to write (.csv).")
@click.option(
    "--amplitude",
    type=click.Choice(["rms", "peak"]),
    default="rms",
    show_default=True,
    help="State the RMS level, or the crest of the sine, 3 dB higher.",
)
@click.option(
    "--method",
    type=click.Choice([way.value for way in Recovery if way is not Recovery.MAGNITUDE]),
    help="How to get the phase. By default the best that the data allows.",
)
@click.option("--distance", type=LENGTH, help="Override the scan's height.")
@click.option("--device-size", type=LENGTH, help="For the valid angle. By default from the image.")
@click.option(
    "--step",
    type=Quantity("deg", "degrees"),
    default=1.0,
    show_default=True,
    help="Of the pattern, in degrees.",
)
@click.option("--mask", "masks", multiple=True, metavar="X,Y[,RADIUS]", help="Take a source out.")
@click.option("--limit", type=PATH, help="A limit line to hold every frequency against.")
@click.option("--over-frequency", type=PATH, help="The strongest levels to write (.csv).")
@reading_options
@json_option
def command(
    file: Path,
    range_text: str,
    output: Path | None,
    amplitude: Amplitude,
    method: str | None,
    distance: float | None,
    device_size: float | None,
    step: float,
    masks: tuple[str, ...],
    limit: Path | None,
    over_frequency: Path | None,
    reading: ImportOptions,
    as_json: bool,
) -> None:
    """Estimate the far field of FILE, a calibrated scan with phase, in dBµV/m."""
    from ...files.exporters.export import check_targets, distinct_findings
    from ...files.far_field_tables import read_limit_line, write_pattern, write_sweep
    from ...files.loading import load_scan

    for path in (output, over_frequency):
        if path and path.suffix.lower() != ".csv":
            raise InputError(f"Cannot write {path}: name a file that ends in .csv.")
    check_targets((output, over_frequency), (file, limit))
    options = FarFieldOptions(parse_range(range_text), amplitude, (), device_size, step)
    line, scan = read_limit_line(limit) if limit else None, load_scan(file, reading)

    def field_at(index: int, progress: Progress | None = None) -> Field:
        recovery = Recovery(method) if method else None
        return recover_field(scan, index, recovery, distance_m=distance, progress=progress)

    field = field_at(scan.frequency_index(reading.frequency_hz))
    options = replace(options, masks=tuple(_mask(text, field) for text in masks))
    result = estimate_far_field(field, options)
    sweep = far_field_sweep(scan, field_at, options) if line or over_frequency else None
    is_virtual = scan.provenance.is_virtual
    if output:
        write_pattern(output, result, is_virtual)
    if sweep and over_frequency:
        write_sweep(over_frequency, sweep, line, is_virtual)
    doubts = distinct_findings((*result.findings, *(sweep.findings if sweep else ())))
    if as_json:
        about = {"virtual": is_virtual, "warnings": findings_json(doubts)}
        print_json(_summary(result, sweep, line) | about)
    else:
        against = [sweep.summary(line)] if sweep and line else []
        click.echo("\n".join([result.summary(), *against, CAVEAT, *["Virtual data."] * is_virtual]))
        print_findings(doubts)


def _mask(text: str, field: Field) -> Mask:
    lengths_m = [parse_quantity(part, "m") for part in text.split(",")]
    if len(lengths_m) not in (2, 3):
        raise InputError(f"'{text}' is not a mask like 20mm,-35mm or 20mm,-35mm,15mm.")
    return (
        Mask(*lengths_m) if len(lengths_m) == 3 else mask_round(field, lengths_m[0], lengths_m[1])
    )


def _summary(
    result: FarField, sweep: FarFieldSweep | None, line: LimitLine | None
) -> dict[str, Any]:
    summary = {
        "note": CAVEAT,
        "frequency_hz": result.frequency_hz,
        "range_m": result.options.range_m,
        "amplitude": result.options.amplitude,
        "strongest": asdict(result.strongest),
        "valid_angle_deg": result.valid_angle_deg,
        "mask_gain_db": result.mask_gain_db,
    }
    if sweep:
        margins_db = sweep.margins_db(line).tolist() if line else [None] * len(sweep.strongest)
        tones = zip(sweep.frequencies_hz.tolist(), sweep.strongest, margins_db, strict=True)
        summary["over_frequency"] = [
            {"frequency_hz": frequency_hz, **asdict(direction), "margin_db": margin_db}
            for frequency_hz, direction, margin_db in tones
        ]
    return summary
