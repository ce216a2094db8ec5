"""`emiscope scan`: run a set-up."""

import contextlib
import json
import signal
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from ...analysis.errors import Cancelled, InputError
from ...files.scan_file.reader import read_scan
from ...scanning.acquisition import Acquisition, ScanJob
from ...scanning.bench import Bench
from ...scanning.named_benches import named_bench
from ...scanning.new_scan import stored_setup
from ...scanning.resuming import PositionUnconfirmed
from ...scanning.run import flat_out
from ...scanning.run_control import ReadingStored, Remark, StateChanged
from ...scanning.setup import Setup
from ...scanning.setup_file import read_preset, read_setup
from ...scanning.states import State
from .options import PATH

_FAULTS = (
    "late-reply", "missing-reply", "disconnect", "garbled", "limit-alarm", "controller-reset",
    "overload", "no-data", "device-off",
)  # fmt: skip


@click.command()
@click.argument("setup_path", metavar="[SETUP.toml]", type=PATH, required=False)
@click.option("--preset", help="A set-up that ships with emiscope, such as router.")
@click.option("--bench", "bench_name", help="Use a bench that was named in the window.")
@click.option("--set", "changes", multiple=True, metavar="KEY=VALUE", help="Change one setting.")
@click.option("-o", "--output", type=PATH, required=True, help="The scan file.")
@click.option("--resume", is_flag=True, help="Go on with the scan in that file.")
@click.option("--more", is_flag=True, help="Give a finished quick scan twice as many points.")
@click.option("--position-confirmed", is_flag=True, help="The probe is where the stage says.")
@click.option("--progress", "style", type=click.Choice(["bar", "json", "none"]), default="bar")
@click.option("--fault", "faults", multiple=True, metavar="KIND@N", help="Virtual bench only.")
def command(
    setup_path: Path | None,
    preset: str | None,
    bench_name: str | None,
    changes: tuple[str, ...],
    output: Path,
    resume: bool,
    more: bool,
    position_confirmed: bool,
    style: str,
    faults: tuple[str, ...],
) -> None:
    """Scan, storing each reading as it is taken. Ctrl-C stops the stage and the scan."""
    resume = resume or more
    setup = _chosen_setup(setup_path, preset, output if resume else None)
    edits: dict[str, Any] = {"bench": named_bench(bench_name).as_table()} if bench_name else {}
    setup = flat_out(setup.changed(edits | dict(map(_parse_change, changes))))
    due = _parse_faults(faults)
    if due and setup.bench.virtual is None:
        raise InputError("--fault works on the virtual bench only.")
    job = ScanJob(setup, output, resume, float(more), position_confirmed)
    with Bench(setup.bench) as bench:
        terminal = _Terminal(job, bench, style, due)
        try:
            with _on_signals(terminal.stop):
                terminal.acquisition.run()
        except PositionUnconfirmed as doubt:
            raise InputError(f"{doubt} Then add --position-confirmed.") from doubt
        finally:
            terminal.finish_bar()
    if terminal.acquisition.control.state is State.STOPPED:
        raise Cancelled


@contextlib.contextmanager
def _on_signals(handler: Callable[[int, Any], object]) -> Iterator[None]:
    """Handle Ctrl-C, a request to terminate and a closed terminal alike."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    with contextlib.ExitStack() as handlers:
        for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
            # What is ignored stays so, as under nohup.
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                handlers.callback(signal.signal, number, signal.signal(number, handler))
        yield


class _Terminal:
    """Shows a run on the terminal, and is its operator."""

    def __init__(
        self, job: ScanJob, bench: Bench, style: str, faults: dict[int, list[str]]
    ) -> None:
        self.acquisition = Acquisition(job, bench, self._listen)
        self._bench, self._style, self._faults = bench, style, faults
        self._bar: Any = None
        self._has_begun = False

    def stop(self, *_: object) -> None:
        """Act as STOP, which unlike an exception cuts neither a write nor the clean-up short."""
        # The code that a signal interrupted may hold the locks that stopping takes.
        threading.Thread(target=self.acquisition.control.stop, name="stop").start()

    def finish_bar(self) -> None:
        if self._bar is not None:
            self._bar.render_finish()
            self._bar = None

    def _listen(self, event: StateChanged | ReadingStored | Remark) -> None:
        if isinstance(event, ReadingStored):
            self._show(event)
            for kind in self._faults.pop(event.done, ()):
                if self._bench.virtual:
                    self._bench.virtual.inject(kind)
        elif isinstance(event, Remark):
            self.finish_bar()
            click.echo(f"Warning: {event.message}", err=True)
        elif event.state is State.WAITING:
            self.finish_bar()
            click.echo(f"{event.message} Then press Enter.", err=True)
            if not _typed_line():
                raise InputError(f"Nobody is at the terminal to do this: {event.message}")
            self.acquisition.control.answer()

    def _show(self, event: ReadingStored) -> None:
        # The first event only counts the readings that were stored before.
        if self._style == "json" and self._has_begun:
            click.echo(json.dumps({"done": event.done, "total": event.total}))
        elif self._style == "bar" and sys.stderr.isatty():
            if self._bar is None:
                self._bar = click.progressbar(length=event.total, show_pos=True, file=sys.stderr)
            self._bar.update(event.done - self._bar.pos)
        self._has_begun = True


def _typed_line() -> str:
    """Wait for Enter. Nothing moves meanwhile, so a signal may simply break the wait."""
    with _on_signals(signal.default_int_handler):
        return sys.stdin.readline()


def _chosen_setup(setup_path: Path | None, preset: str | None, resumed: Path | None) -> Setup:
    if setup_path and not preset:
        return read_setup(setup_path)
    if preset and not setup_path:
        return read_preset(preset)
    if resumed and not preset:
        return stored_setup(read_scan(resumed))
    raise click.UsageError("Give either a set-up file or --preset.")


def _parse_change(text: str) -> tuple[str, Any]:
    import tomllib

    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set takes KEY=VALUE, such as area.step=5mm, not '{text}'.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value or None


def _parse_faults(faults: tuple[str, ...]) -> dict[int, list[str]]:
    due = defaultdict(list)
    for fault in faults:
        kind, _, count = fault.partition("@")
        if kind not in _FAULTS or not count.isdecimal():
            raise InputError(f"--fault takes KIND@N, where KIND is one of {', '.join(_FAULTS)}.")
        due[int(count)].append(kind)
    return due
