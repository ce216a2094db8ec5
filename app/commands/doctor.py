"""`emiscope doctor`: try a bench's connections and commands."""

from pathlib import Path

import click

from ...analysis.progress import Progress
from ...instruments.traffic import TrafficLog
from ...scanning.bench import Bench
from ...scanning.bench_setup import BenchSetup
from ...scanning.doctor import as_line, describe_system, examine
from ...scanning.named_benches import named_bench
from ...scanning.setup_file import read_preset, read_setup
from .options import PATH


@click.command()
@click.argument("setup_path", metavar="[SETUP.toml]", type=PATH, required=False)
@click.option("--preset", help="Try the virtual bench of a preset.")
@click.option("--bench", "bench_name", help="Try a bench that was named in the window.")
@click.option("--receiver", default="", help="An analyzer's address.")
@click.option("--stage", default="", help="A stage's address.")
@click.option("--baud-rate", type=click.IntRange(min=1), default=115200, show_default=True)
@click.option("--traffic", is_flag=True, help="Also print every byte that was exchanged.")
def command(
    setup_path: Path | None,
    preset: str | None,
    bench_name: str | None,
    receiver: str,
    stage: str,
    baud_rate: int,
    traffic: bool,
) -> int:
    """Try each connection and command without moving anything, ready for a bug report."""
    if setup_path:
        setup = read_setup(setup_path).bench
    elif preset:
        setup = read_preset(preset).bench
    elif bench_name:
        setup = named_bench(bench_name)
    elif receiver or stage:
        setup = BenchSetup(receiver=receiver, stage=stage, baud_rate=baud_rate)
    else:
        raise click.UsageError("Give a set-up file, --preset, --bench, --receiver or --stage.")
    click.echo(describe_system())
    log, failures = TrafficLog(), 0
    with Bench(setup, log) as bench:
        for diagnosis in examine(bench, Progress()):
            click.echo(as_line(diagnosis))
            failures += not diagnosis.passed
    if traffic:
        click.echo(log.text())
    if failures:
        click.echo(f"Error: {failures} of the checks failed.", err=True)
    return int(failures > 0)
