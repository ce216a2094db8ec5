"""`emiscope retrieve`: the complex field from magnitudes on several planes."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...analysis.errors import InputError
from ...analysis.field import Finding
from ...analysis.quantities import format_length, parse_quantity
from ...analysis.retrieval.settings import (
    DipoleKind,
    Optimiser,
    RetrievalMethod,
    RetrievalSettings,
    Start,
)
from ...files.import_options import ImportOptions
from .options import (
    LENGTH,
    PATH,
    findings_json,
    in_mm,
    json_option,
    print_findings,
    print_json,
    reading_options,
)

if TYPE_CHECKING:
    from ...analysis.field import Field
    from ...analysis.retrieval.result import Retrieval


@click.command("retrieve")
@click.argument("files", metavar="FILE...", type=PATH, nargs=-1, required=True)
@click.option(
    "--method",
    type=click.Choice([method.value for method in RetrievalMethod]),
    help="The phase angle gradient method, or equivalent dipoles; by default the better fit.",
)
@click.option(
    "--predict",
    "heights_m",
    type=LENGTH,
    multiple=True,
    help="A height to give the field at (default: the nearest plane's). May be repeated.",
)
@click.option("-o", "--output", type=PATH, help="Write the field: .csv, .nfs, .nc or .mat.")
@click.option("--hold-out", help="Test on readings kept out of the fit: a plane (125mm) or 10%.")
@click.option("--dipole-table", type=PATH, help="Write the dipoles' positions and moments as CSV.")
@click.option(
    "--dipole-kind",
    type=click.Choice([kind.value for kind in DipoleKind]),
    help="Allow only this kind of dipole.",
)
@click.option(
    "--optimiser",
    type=click.Choice([optimiser.value for optimiser in Optimiser]),
    default=Optimiser.LBFGS.value,
    show_default=True,
    help="For the gradient method; steepest descent is as published.",
)
@click.option(
    "--start",
    type=click.Choice([Start.ZERO.value, Start.RANDOM.value]),
    default=Start.ZERO.value,
    show_default=True,
    help="The gradient method's first phases.",
)
@click.option(
    "--iterations",
    type=click.IntRange(min=1),
    default=RetrievalSettings.iterations,
    show_default=True,
    help="The most iterations of the gradient method.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Vary all that is random.")
@reading_options
@json_option
def command(
    files: tuple[Path, ...],
    method: str | None,
    heights_m: tuple[float, ...],
    output: Path | None,
    dipole_table: Path | None,
    reading: ImportOptions,
    as_json: bool,
    **choices: Any,
) -> None:
    """Find the phase from magnitudes on several planes, and predict the field in front.

    Give one FILE with all planes, or one for each. Dipoles also fit a scan that has phase.
    """
    from ...analysis.retrieval.retrieve import retrieve
    from ...files.dipole_table import write_dipole_table
    from ...files.exporters.export import check_target, distinct_findings, export_fields, format_of
    from ...files.loading import load_scans

    if dipole_table and method == RetrievalMethod.PAGM:
        raise click.UsageError("--dipole-table needs --method dipoles.")
    settings = _settings(**choices)
    for target in filter(None, (output, dipole_table)):
        check_target(target, files)
    if output:
        format_of(output)
    scan = load_scans(files, reading)
    index = scan.frequency_index(reading.frequency_hz)
    result = retrieve(scan, index, RetrievalMethod.DIPOLES if dipole_table else method, settings)
    fields = [result.predict(height_m) for height_m in sorted(set(heights_m)) or [None]]
    findings = [finding for field in fields for finding in field.findings]
    if output:
        findings += export_fields(fields, output, source=scan)
    if dipole_table:
        write_dipole_table(result, dipole_table, scan.provenance.is_virtual)
    if as_json:
        print_json(_summary(result, fields, distinct_findings(findings)))
    else:
        _print_text(result, fields)
        print_findings(distinct_findings(findings))


def _settings(
    hold_out: str | None,
    dipole_kind: str | None,
    optimiser: str,
    start: str,
    iterations: int,
    seed: int,
) -> RetrievalSettings:
    height_m, share = None, 0.0
    try:
        if hold_out and hold_out.strip().endswith("%"):
            share = parse_quantity(hold_out, "")
        elif hold_out:
            height_m = parse_quantity(hold_out, "m")
    except InputError:
        raise InputError(
            f"'{hold_out}' is neither a height like 125mm nor a share like 10%."
        ) from None
    kind = DipoleKind(dipole_kind) if dipole_kind else None
    return RetrievalSettings(
        Optimiser(optimiser), Start(start), iterations, height_m, share, kind, seed
    )


def _summary(
    result: "Retrieval", fields: list["Field"], findings: tuple[Finding, ...]
) -> dict[str, Any]:
    from ...analysis.retrieval.tables import dipole_rows, error_rows

    unseen = result.held_out_error
    return {
        "method": result.method.value,
        "description": result.description,
        "frequency_hz": fields[0].frequency_hz,
        "unit": result.unit.linear_name,
        "misfit_percent": 100 * result.misfit,
        "held_out_error_percent": None if unseen is None else 100 * unseen,
        "errors": [
            {
                "z_mm": in_mm(row.height_m),
                "component": row.component,
                "held_out": row.is_held_out,
                "average_percent": 100 * row.errors.average,
                "largest_percent": 100 * row.errors.largest,
            }
            for row in error_rows(result)
        ],
        "predictions": [_peak(field) for field in fields],
        "dipoles": [] if result.dipoles is None else dipole_rows(result),
        "warnings": findings_json(findings),
    }


def _peak(field: "Field") -> dict[str, float]:
    from ...analysis.retrieval.exposure import peak_position_m, total_of

    x_mm, y_mm, z_mm = map(in_mm, (*peak_position_m(field), field.height_m))
    return {"z_mm": z_mm, "peak": float(total_of(field).max()), "x_mm": x_mm, "y_mm": y_mm}


def _print_text(result: "Retrieval", fields: list["Field"]) -> None:
    from ...analysis.retrieval.exposure import Scale
    from ...analysis.retrieval.tables import error_rows

    click.echo(result.summary)
    click.echo(f"{'Plane':>10}  {'':4}{'Average':>9}{'Largest':>9}")
    for row in error_rows(result):
        errors = f"{row.errors.average:9.2%}{row.errors.largest:9.2%}"
        held = "  held out" if row.is_held_out else ""
        click.echo(f"{format_length(row.height_m):>10}  {row.component:4}{errors}{held}")
    for field in fields:
        peak, scale = _peak(field), Scale.suiting(field)
        level = f"{scale.shown(peak['peak']):.4g} {scale.label}"
        place = f"x {peak['x_mm']:g}, y {peak['y_mm']:g} mm"
        click.echo(f"At {format_length(field.height_m)} the total peaks at {level}, over {place}.")
