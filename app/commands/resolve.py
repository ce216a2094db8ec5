"""`emiscope resolve`: the probe's complex wave from a spectrum analyzer's readings."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import click

from ...analysis.combiner.field import ResolvedTones, findings_of, resolve_tones
from ...analysis.combiner.findings import Tally
from ...analysis.combiner.model import READING_ERROR_DB, UNRESOLVED_DEG
from ...analysis.combiner.solve import SolveOptions, Solver
from ...analysis.errors import InputError
from ...analysis.field import Finding
from ...files.import_options import ImportOptions
from .options import (
    PATH,
    Quantity,
    findings_json,
    json_option,
    print_findings,
    print_json,
    reading_options,
)


@click.command("resolve")
@click.argument("readings", type=PATH)
@click.option("--network", type=PATH, help="The network file, unless the scan file holds one.")
@click.option("-o", "--output", type=PATH, required=True, help="The table to write (.csv).")
@click.option(
    "--solver",
    type=click.Choice([solver.value for solver in Solver]),
    default=Solver.JOINT.value,
    show_default=True,
    help="All states in one fit, or each attenuator setting apart as published.",
)
@click.option(
    "--reading-error",
    type=Quantity("dB", "dB"),
    default=READING_ERROR_DB,
    show_default=True,
    help="The RMS error of one reading.",
)
@click.option(
    "--unresolved-above",
    type=Quantity("deg", "degrees"),
    default=UNRESOLVED_DEG,
    show_default=True,
    help="A phase that is less certain than this is marked as unresolved.",
)
@reading_options
@json_option
def command(
    readings: Path,
    network: Path | None,
    output: Path,
    solver: str,
    reading_error: float,
    unresolved_above: float,
    reading: ImportOptions,
    as_json: bool,
) -> None:
    """Find the probe's level and phase from READINGS taken through a combining network.

    The result is the wave at port 2 in dBm, with its phase against the reference at port 1.
    A phase that cannot be resolved is written as nan, and the column 'status' says why.
    """
    from ...files.exporters.export import check_target
    from ...files.loading import load_scan
    from ...files.named_files import with_named_files
    from ...files.network_file import read_network
    from ...files.resolved_table import write_resolved

    if output.suffix.lower() != ".csv":
        raise InputError("The result is a table: give -o a file that ends in .csv.")
    check_target(output, [readings, *with_named_files(network)])
    options = SolveOptions(Solver(solver), reading_error, unresolved_above)
    scan = load_scan(readings, reading)
    if network is not None:
        scan = replace(scan, network=read_network(network))
    index = None if reading.frequency_hz is None else scan.frequency_index(reading.frequency_hz)
    tally = Tally()
    findings: dict[str, Finding] = {}

    def chunks() -> Iterator[ResolvedTones]:
        for tones in resolve_tones(scan, index, options):
            tally.add(tones.resolution)
            findings.update({found.code: found for found in findings_of(scan, tones, Tally())})
            yield tones
        if tally.unresolved == tally.measured:
            causes = " ".join(finding.message for finding in tally.findings())
            raise InputError(f"No phase could be resolved from {scan.name}. {causes}".strip())

    write_resolved(output, chunks(), scan.provenance.is_virtual)
    doubts = (*findings.values(), *tally.findings())
    if as_json:
        counts = {"values": tally.measured, "unresolved": tally.unresolved}
        about = {"solver": solver, "virtual": scan.provenance.is_virtual}
        print_json({**counts, **about, "warnings": findings_json(doubts)})
    else:
        resolved = tally.measured - tally.unresolved
        click.echo(f"Resolved {resolved} of {tally.measured} values into {output}.")
        print_findings(doubts)
