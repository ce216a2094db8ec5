"""`emiscope calibrate`: three antennas, contactless network analysis, and the probe library."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ...analysis.errors import InputError
from ...analysis.quantities import format_frequency, format_length
from .calibrate_probe import probe
from .options import (
    FREQUENCY,
    LENGTH,
    PATH,
    findings_json,
    in_mm,
    json_option,
    print_findings,
    print_json,
)


@click.group("calibrate")
def command() -> None:
    """Calibrate antennas and contactless probes, and keep the probe library."""


command.add_command(probe)


@command.command("three-antenna")
@click.argument("setup", type=PATH)
@click.option("-o", "--output", type=PATH, help="Write the phases, gains and delays as CSV.")
@click.option("--normalise-at", type=FREQUENCY, help="Make the phases zero at this frequency.")
@click.option("--save-probe", metavar="ANTENNA", help="Keep this antenna in the probe library.")
@click.option("--name", default="", help="The saved probe's name; by default the antenna's.")
@click.option("--replace", "overwrite", is_flag=True, help="Replace a probe of that name.")
@json_option
def three_antenna(
    setup: Path,
    output: Path | None,
    normalise_at: float | None,
    save_probe: str | None,
    name: str,
    overwrite: bool,
    as_json: bool,
) -> None:
    """Find each antenna's insertion phase, group delay and gain from the pairs in SETUP.toml."""
    from ...analysis.calibration.summaries import antenna_rows, antenna_summaries
    from ...analysis.calibration.three_antenna import antenna_as_probe, solve_three_antennas
    from ...files import probe_library
    from ...files.calibration.three_antenna import read_range_setup, write_antenna_table
    from ...files.exporters.export import check_targets
    from ...files.named_files import with_named_files

    check_targets([output], with_named_files(setup))
    measurement = read_range_setup(setup)
    if normalise_at is not None:
        measurement = replace(measurement, normalise_at_hz=normalise_at)
    result = solve_three_antennas(measurement)
    if output is not None:
        write_antenna_table(result, output)
    if save_probe is not None:
        probe_library.save_probe(antenna_as_probe(result, save_probe, name), replace=overwrite)
    if as_json:
        summary = {"antennas": antenna_summaries(result), "notes": result.notes}
        print_json(
            summary | {"virtual": result.is_virtual, "warnings": findings_json(result.findings)}
        )
        return
    _print_table(*antenna_rows(result))
    click.echo("\n".join(result.notes))
    print_findings(result.findings)


@command.command()
@click.argument("voltages", type=PATH)
@click.option(
    "--method",
    type=click.Choice(["combined", "selection"]),
    default="combined",
    show_default=True,
    help="All probes by least squares, or the best pair at each frequency.",
)
@click.option("-o", "--output", type=PATH, help="Write the device's reflection as .s1p.")
@click.option("--device", default="dut", show_default=True, help="The device's name in VOLTAGES.")
@click.option("--short", type=PATH, help="A .s1p that defines the short; otherwise it is ideal.")
@click.option("--open", type=PATH, help="A .s1p that defines the open.")
@click.option("--load", type=PATH, help="A .s1p that defines the load.")
@click.option("--save-calibration", type=PATH, help="Write the calibration as JSON.")
@click.option("--calibration", "saved", type=PATH, help="Use a saved calibration, not standards.")
@json_option
def contactless(
    voltages: Path,
    method: str,
    output: Path | None,
    device: str,
    save_calibration: Path | None,
    saved: Path | None,
    as_json: bool,
    **kit: Path | None,
) -> None:
    """Find a device's reflection from the VOLTAGES of probes over its line.

    VOLTAGES has the columns frequency_hz, standard, probe, real and imag. The standards are
    short, open, load, load-repeat and dut.
    """
    from ...analysis.calibration import contactless as solving
    from ...analysis.calibration.results import Diversity
    from ...analysis.calibration.summaries import dynamics_rows, dynamics_summaries
    from ...files.calibration import contactless as storing
    from ...files.exporters.export import check_targets
    from ...files.touchstone import read_touchstone

    check_targets((output, save_calibration), (voltages, saved, *kit.values()))
    definitions = {name: read_touchstone(path) for name, path in kit.items() if path}
    if saved and definitions:
        raise InputError("A saved calibration has its standards: omit --short, --open and --load.")
    measured, device = storing.read_voltages(voltages), storing.sweep_name(device)
    if saved:
        calibration = storing.read_calibration(saved)
    else:
        calibration = solving.calibrate_contactless(measured, definitions)
    findings = solving.calibration_findings(calibration, Diversity(method))
    if output or device in measured.sweeps:
        result = solving.measure_reflection(calibration, measured, Diversity(method), device)
        findings = result.findings
        if output:
            storing.write_reflection(result, output)
    if save_calibration:
        storing.write_calibration(calibration, save_calibration)
    if as_json:
        summary = {"method": method, "dynamics": dynamics_summaries(calibration)}
        is_virtual = calibration.is_virtual or measured.is_virtual
        print_json(summary | {"virtual": is_virtual, "warnings": findings_json(findings)})
        return
    _print_table(*dynamics_rows(calibration))
    print_findings(findings)


@command.command()
@click.option("--probes", default="LCC", show_default=True, help="Their kinds along the line.")
@click.option("--permittivity", type=float, required=True, help="The line's effective value.")
@click.option("--band", type=FREQUENCY, nargs=2, required=True, help="Such as 300MHz 14GHz.")
@click.option("--spacing", type=LENGTH, multiple=True, help="One for all gaps, or one for each.")
@click.option("--closest", type=LENGTH, default="2mm", show_default=True, help="The least gap.")
@click.option("--longest", type=LENGTH, default="100mm", show_default=True, help="The free line.")
@json_option
def plan(
    probes: str,
    permittivity: float,
    band: tuple[float, float],
    spacing: tuple[float, ...],
    closest: float,
    longest: float,
    as_json: bool,
) -> None:
    """List contactless probes' critical frequencies. With no --spacing, propose spacings."""
    from ...analysis.calibration.planner import plan_probes, propose_spacings
    from ...analysis.calibration.summaries import critical_rows

    if spacing:
        layout = plan_probes(probes, spacing, permittivity, band)
    else:
        layout = propose_spacings(probes, permittivity, band, closest, longest)
    worst_hz, worst_db = layout.worst
    if as_json:
        summary: dict[str, Any] = {
            "probes": layout.probes,
            "spacings_mm": [in_mm(gap_m) for gap_m in layout.spacings_m],
            "critical_hz": {pair: hertz.tolist() for pair, hertz in layout.critical_hz.items()},
            "worst": {"frequency_hz": worst_hz, "penalty_db": worst_db},
        }
        print_json(summary)
        return
    click.echo(f"Spacings: {', '.join(map(format_length, layout.spacings_m))}")
    _print_table(*critical_rows(layout))
    click.echo(f"Combined, the noise rises by {worst_db:.1f} dB at {format_frequency(worst_hz)}.")


def _print_table(header: list[str], rows: list[list[str]]) -> None:
    widths = [max(map(len, cells)) for cells in zip(header, *rows, strict=True)]
    for cells in (header, *rows):
        click.echo("  ".join(map(str.ljust, cells, widths)).rstrip())
