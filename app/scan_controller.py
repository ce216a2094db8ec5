"""Start, pause, resume and stop, and feeding the running scan to the document."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from ..analysis.errors import EmiscopeError
from ..analysis.photo import Photo
from ..analysis.quantities import format_duration
from ..analysis.scan import Method, Notes, Scan
from ..analysis.summary import bench_seconds, is_unfinished, readings_done
from ..files.scan_file.reader import read_scan
from ..scanning.new_scan import can_take_more, stored_setup
from ..scanning.resuming import PositionUnconfirmed
from ..scanning.run_control import StateChanged
from ..scanning.setup import Setup
from ..scanning.states import Event, State, allows, is_active
from .workspace import Workspace

if TYPE_CHECKING:
    from ..scanning.acquisition import ScanJob

_REFRESH_MS = 25
_UNFINISHED = "unfinished_scan"


class ScanController(QObject):
    #: Carries whether a scan has the bench.
    active_changed = Signal(bool)
    state_changed = Signal()
    #: Carries the scan before the open one, when the user wants the two compared.
    comparison_requested = Signal(object)
    retrieval_requested = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace.window)
        self._ws = workspace
        self.state = State.IDLE
        self._next_photo: Photo | None = None
        self._job: ScanJob | None = None
        self._previous: Scan | None = None
        self._shown_count = -1
        self._timer = QTimer(self, interval=_REFRESH_MS)
        self._timer.timeout.connect(self._show_new_readings)
        actions, bench = workspace.actions, workspace.bench
        actions.start.triggered.connect(self.start)
        actions.pause.triggered.connect(bench.pause)
        actions.resume.triggered.connect(self.resume)
        actions.stop.triggered.connect(bench.stop)
        actions.more.triggered.connect(lambda: self._go_on(more=1.0))
        bench.runner.busy_changed.connect(self._widen_stop_key)
        # Both threads change the state; only one queue keeps the changes in their order.
        bench.state_changed.connect(self._on_state, Qt.ConnectionType.QueuedConnection)
        bench.remarked.connect(self._on_remark)
        bench.runner.failed.connect(self._on_runner_ended)
        bench.runner.cancelled.connect(self._on_runner_ended)
        workspace.document.replaced.connect(self._on_replaced)
        self._enable_actions()

    @property
    def is_active(self) -> bool:
        return self._job is not None

    def set_next_photo(self, photo: Photo | None) -> None:
        self._next_photo = photo

    def start(self) -> None:
        from ..scanning.acquisition import ScanJob

        ws = self._ws
        if not self._has_bench() or (setup := ws.usable_setup()) is None:
            return
        if not (folder := ws.settings.scans_folder()).is_dir():
            actions = {"Choose a folder…": ws.actions.choose_folder.trigger}
            ws.banner.say(f"The folder for new scans, {folder}, is not there.", "error", actions)
            return
        if not ws.may_put_scan_away():
            return
        last = ws.document.scan
        self._previous = last if last and last.provenance.setup and len(last.readings) else None
        notes = Notes(device=last.notes.device, operator=last.notes.operator) if last else Notes()
        path = _fresh_path(folder, setup)
        ws.settings.set("setup", setup.as_table())
        self._run(ScanJob(setup, path, photo=self._next_photo, notes=notes))

    def resume(self) -> None:
        if self.state is State.PAUSED:
            self._ws.bench.resume()
        else:
            self._go_on()

    def offer_unfinished_scan(self) -> None:
        """Offer to go on with a scan that the last run of the program left unfinished."""
        name = self._ws.settings.get(_UNFINISHED, "")

        def offer(scan: Scan) -> None:
            if is_unfinished(scan) and self._ws.document.scan is None and not self.is_active:
                self._ws.document.open(scan, [Path(name)], is_stored=True)
                self._say_unfinished(scan, "was not finished")

        if name and Path(name).exists():
            self._ws.files.submit(lambda _: read_scan(Path(name)), offer)

    def _go_on(self, more: float = 0.0) -> None:
        from ..scanning.acquisition import ScanJob

        ws = self._ws
        if ws.document.scan is None or ws.document.path is None or not self._has_bench():
            return
        try:
            setup = stored_setup(ws.document.scan)
        except EmiscopeError as error:
            ws.banner.show_error(str(error))
            return
        # If the panel shows this very scan, its addresses or limits may have been put right.
        now = ws.panel.setup
        is_shown = now and (now.signal, now.area) == (setup.signal, setup.area)
        if now and is_shown and not (now.bench.virtual or setup.bench.virtual):
            setup = setup.changed({"bench": now.bench.as_table()})
        ws.panel.set_setup(setup)
        self._run(ScanJob(setup, ws.document.path, resume=True, more=more))

    def _has_bench(self) -> bool:
        """A scan never cuts a move short: homing, for one, would leave the position unknown."""
        if not self.is_active and not self._ws.bench.is_free:
            self._ws.banner.say("The bench is still busy. Wait for it, or press STOP.", "warning")
        return self._ws.bench.is_free

    def _run(self, job: "ScanJob") -> None:
        if not self._has_bench():
            return
        self._job, self._shown_count, self.state = job, -1, State.PREPARING
        self._ws.banner.clear()
        self._ws.document.save()
        self._ws.bench.scan(job, self._on_ended)
        self._timer.start()
        self._enable_actions()
        self.active_changed.emit(True)

    def _on_state(self, change: StateChanged) -> None:
        self.state = change.state
        if change.state is State.WAITING:
            self._ws.ask_operator(change.message)
        else:
            self._ws.prompt.clear()
        self._show_new_readings()
        self._enable_actions()

    def _on_replaced(self) -> None:
        if not self.is_active:
            self._previous = None
        self._enable_actions()

    def _widen_stop_key(self, is_busy: bool) -> None:
        """While the bench works, Esc stops it from any of the program's windows."""
        contexts = Qt.ShortcutContext
        context = contexts.ApplicationShortcut if is_busy else contexts.WindowShortcut
        self._ws.actions.stop.setShortcutContext(context)

    def _on_remark(self, message: str) -> None:
        self._ws.banner.say(message, "warning")

    def _show_new_readings(self, *, is_live: bool = True) -> None:
        ws, job = self._ws, self._job
        if job is None or (is_live and ws.bench.count.done == self._shown_count):
            return
        is_first, count = self._shown_count < 0, ws.bench.count
        if count.total == 0 or (snapshot := ws.bench.snapshot()) is None:
            return
        self._shown_count = count.done
        if is_first:
            ws.settings.set(_UNFINISHED, str(job.path))
            ws.settings.add_recent_file(job.path)
        if is_first and not (job.resume and ws.document.path == job.path):
            ws.document.open(snapshot, [job.path], is_stored=True, is_live=True)
        ws.document.grow(snapshot, is_live=is_live)

    def _on_runner_ended(self) -> None:
        """The bench could not even be started, or the scan ended on an unexpected error."""
        if self.is_active:
            self._wind_up()

    def _on_ended(self, error: EmiscopeError | None) -> None:
        job, ws = self._job, self._ws
        self._wind_up()
        scan = ws.document.scan if job and ws.document.path == job.path else None
        if job and isinstance(error, PositionUnconfirmed):
            confirmed = replace(job, position_confirmed=True)
            actions = {"The position is right: go on": lambda: self._run(confirmed)}
            ws.banner.say(str(error), "warning", actions)
        elif error is not None:
            ws.banner.say(str(error), "error", {"Resume": self.resume} if scan else {})
        elif scan and is_unfinished(scan):
            self._say_unfinished(scan, "was stopped")
        elif scan:
            ws.settings.set(_UNFINISHED, None)
            self._say_finished(scan)

    def _wind_up(self) -> None:
        self._timer.stop()
        self._show_new_readings(is_live=False)
        self._job = None
        if is_active(self.state):
            self.state = State.FAILED
        self._enable_actions()
        self.active_changed.emit(False)

    def _say_unfinished(self, scan: Scan, what: str) -> None:
        text = f"{scan.name} {what}. Its {readings_done(scan):,} readings are saved."
        actions = {
            "Resume": self.resume,
            "Leave it": lambda: self._ws.settings.set(_UNFINISHED, None),
        }
        self._ws.banner.say(text, "info", actions)

    def _say_finished(self, scan: Scan) -> None:
        took = format_duration(bench_seconds(scan) or 0)
        text = f"Finished: {readings_done(scan):,} readings in {took} of bench time."
        actions: dict[str, Callable[[], object]] = {}
        if scan.method is Method.MULTI_PLANE:
            actions["Retrieve the phase"] = self.retrieval_requested.emit
        elif (previous := self._previous) and previous.planes[0].grid == scan.planes[0].grid:
            actions["Compare with the last scan"] = lambda: self.comparison_requested.emit(previous)
        elif scan.provenance.setup["bench"].get("virtual", {}).get("device") == "router":
            text += " To try shielding, choose another Device under Bench and start again."
        actions["Report…"] = self._ws.actions.report.trigger
        self._ws.banner.say(text, "good", actions)

    def _enable_actions(self) -> None:
        actions, document, is_idle = self._ws.actions, self._ws.document, not self.is_active
        stored = document.scan if is_idle and document.is_stored else None
        actions.start.setEnabled(is_idle)
        actions.pause.setEnabled(allows(self.state, Event.PAUSE))
        actions.resume.setEnabled(
            allows(self.state, Event.RESUME) or (stored is not None and is_unfinished(stored))
        )
        actions.more.setVisible(stored is not None and can_take_more(stored))
        self.state_changed.emit()


def _fresh_path(folder: Path, setup: Setup) -> Path:
    virtual = setup.bench.virtual
    words = re.findall(r"\w+", f"{virtual.device} {virtual.variant}" if virtual else setup.name)
    stem = "-".join(words) or "scan"
    path, number = folder / f"{stem}.emiscan", 1
    while path.exists():
        number += 1
        path = folder / f"{stem}-{number}.emiscan"
    return path
