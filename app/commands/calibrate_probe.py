"""`emiscope calibrate probe`: the library of named probes."""

from pathlib import Path
from typing import Any

import click

from ...analysis.quantities import format_frequency
from ...files.import_options import ImportOptions
from .options import (
    FREQUENCY,
    PATH,
    findings_json,
    json_option,
    print_findings,
    print_json,
    reading_options,
)


@click.group()
def probe() -> None:
    """Build, list and apply the named probes of the library."""


@probe.command()
@click.argument("name")
@click.option("--electric-factor", type=PATH, multiple=True, help="A table in dB/m.")
@click.option("--magnetic-factor", type=PATH, multiple=True, help="A table in dB(S/m).")
@click.option("--loss", type=PATH, multiple=True, help="A cable's table or .s2p; repeatable.")
@click.option("--gain", type=PATH, multiple=True, help="An amplifier's table or .s2p; repeatable.")
@click.option(
    "--frequency-unit",
    type=click.Choice(["Hz", "kHz", "MHz", "GHz"], case_sensitive=False),
    help="For tables that state none.",
)
@click.option("--replace", is_flag=True, help="Replace a probe of this name.")
def add(name: str, frequency_unit: str | None, replace: bool, **files: tuple[Path, ...]) -> None:
    """Save a probe with its cables and amplifiers under NAME."""
    from ...analysis.corrections import TERM_KINDS, CorrectionChain
    from ...analysis.errors import InputError
    from ...files.calibration.terms import read_term
    from ...files.probe_library import save_probe

    terms = tuple(
        read_term(path, kind, frequency_unit or "")
        for kind in TERM_KINDS
        for path in files[kind.replace("-", "_")]
    )
    chain = CorrectionChain(name, terms)
    if terms and chain.band_hz is None:
        bands = "; ".join(f"{term.name} covers {term.band_text}" for term in terms)
        raise InputError(f"These terms share no frequency: {bands}. Check their units.")
    save_probe(chain, replace=replace)
    click.echo(f"Saved {name}: {chain.summary}.")


@probe.command("list")
@json_option
def list_probes(as_json: bool) -> None:
    """List the library."""
    from ...files.probe_library import library_folder, read_library

    library = read_library()
    for problem in library.problems:
        click.echo(f"Warning: {problem}", err=True)
    if as_json:
        print_json({"probes": [_as_json(chain, None) for chain in library.probes.values()]})
        return
    lines = [f"{name}: {chain.summary}" for name, chain in library.probes.items()]
    click.echo("\n".join(lines) or f"No probes in {library_folder()}. Use 'probe add'.")


@probe.command()
@click.argument("name")
@click.option("--frequency", type=FREQUENCY, help="Give each term's signed value there.")
@json_option
def show(name: str, frequency: float | None, as_json: bool) -> None:
    """Show a probe's terms."""
    from ...analysis.calibration.summaries import term_rows
    from ...files.probe_library import load_probe

    chain = load_probe(name)
    if as_json:
        print_json(_as_json(chain, frequency))
        return
    click.echo(f"{chain.name}: {chain.summary}")
    if frequency is not None:
        click.echo(f"At {format_frequency(frequency)}:")
    for cells in term_rows(chain, frequency)[1]:
        click.echo("  " + ", ".join(filter(None, cells)))


@probe.command()
@click.argument("name")
def remove(name: str) -> None:
    """Delete a probe from the library. Scans keep their own copies."""
    from ...files.probe_library import delete_probe

    delete_probe(name)


@probe.command()
@click.argument("name")
@click.argument("file", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The corrected spectrum, as CSV.")
@reading_options
@json_option
def correct(name: str, file: Path, output: Path, reading: ImportOptions, as_json: bool) -> None:
    """Correct the spectrum in FILE with the probe NAME. Of a scan, the largest levels are taken."""
    import numpy as np

    from ...analysis.corrections import correct_spectrum
    from ...analysis.units import to_level_db
    from ...files.exporters.export import check_target
    from ...files.exporters.table import write_rows
    from ...files.loading import load_scan
    from ...files.probe_library import load_probe

    check_target(output, [file])
    chain, scan = load_probe(name), load_scan(file, reading)
    spectrum = correct_spectrum(
        scan.frequencies_hz, scan.traces.envelope(), scan.unit, chain, scan.component_names
    )
    levels_db, unit = to_level_db(spectrum.values), spectrum.unit.level_name
    heading = "level_" + unit.lower().replace("µ", "u").replace("/", "_per_")
    is_virtual, rows = scan.provenance.is_virtual, np.c_[scan.frequencies_hz, levels_db].tolist()
    write_rows(output, ("frequency_hz", heading), rows, {"virtual": "true"} if is_virtual else None)
    top = np.nan_to_num(levels_db, nan=-np.inf).argmax()
    peak_hz, peak_db = float(scan.frequencies_hz[top]), float(levels_db[top])
    if as_json:
        peak = {"frequency_hz": peak_hz, "level_db": peak_db, "unit": unit}
        print_json(
            {"peak": peak, "virtual": is_virtual, "warnings": findings_json(spectrum.findings)}
        )
        return
    click.echo(f"Peak: {peak_db:.2f} {unit} at {format_frequency(peak_hz)}")
    print_findings(spectrum.findings)


def _as_json(chain: Any, frequency_hz: float | None) -> dict[str, Any]:
    terms = [{"name": term.name, "kind": term.kind} for term in chain.terms]
    unit = chain.unit.level_name if chain.unit else None
    described = {"name": chain.name, "unit": unit, "band_hz": chain.band_hz, "terms": terms}
    if frequency_hz is not None:
        for entry, part in zip([described, *terms], [chain, *chain.terms], strict=True):
            entry["correction_db"] = float(part.correction_db(frequency_hz))
            entry["correction_deg"] = float(part.correction_deg(frequency_hz))
    return described
