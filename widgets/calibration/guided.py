"""A dialog that walks through a calibration's connections, measuring or loading each."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QLayout, QWidget

from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...analysis.sparameters import SParameters
from ...files.exporters.export import check_target
from ...files.touchstone import read_touchstone
from ...instruments.roles import Sweep
from ...workers.tasks import TaskRunner
from ..kit import file_dialogs
from ..kit.controls import button
from ..kit.layouts import Part, column, row, widget_of
from ..kit.notices import FindingsList, Notice
from ..kit.task_bar import TaskBar
from .file_slot import TOUCHSTONE_FILES
from .tables import fitted_table
from .vna_source import VnaSource

_PANEL_PX = 400


@dataclass(frozen=True)
class Step:
    key: str
    title: str
    instruction: str


@dataclass(frozen=True)
class Recording:
    """What a step holds, and in a few words where it came from."""

    networks: Sequence[SParameters]
    origin: str
    is_virtual: bool = False


class GuidedDialog(QDialog):
    """Keeps the steps and their recordings, and solves again whenever anything changes.

    `runner` measures, loads and saves, with the controls locked; `solver` computes.
    """

    def __init__(self, title: str, sweep: Sweep, parent: QWidget | None) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.runner, self.solver = TaskRunner(self), TaskRunner(self)
        self.recordings: dict[str, Recording] = {}
        self.steps: list[Step] = []
        self.source = VnaSource(sweep)
        self.step_table = fitted_table(0)
        self.step_table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.instruction, self.notice = Notice(), Notice()
        self.findings = FindingsList("Doubts about the result appear here.")
        self.measure_button = button("Measure", "Measure this step with the VNA")
        self.load_button = button("Load files…", "Take this step from Touchstone files")
        self.measure_button.clicked.connect(self._measure)
        self.load_button.clicked.connect(self._load)
        self._locked: list[QWidget] = []
        self._seeds = itertools.count()
        self.step_table.itemSelectionChanged.connect(self._show_step)
        self.runner.busy_changed.connect(self._on_busy)
        self.runner.failed.connect(self.notice.show_error)
        self.solver.failed.connect(self.notice.show_error)

    @property
    def step(self) -> Step:
        return self.steps[min(max(self.step_table.currentRow(), 0), len(self.steps) - 1)]

    @property
    def busy(self) -> bool:
        return self.runner.busy or self.solver.busy

    def done(self, result: int) -> None:
        self.runner.cancel()
        super().done(result)

    def _list_steps(self) -> list[Step]:
        raise NotImplementedError

    def _measurement(self, step: Step, seed: int) -> Callable[[Progress], list[SParameters]]:
        """Return the work that measures `step`, or raise `InputError`."""
        raise NotImplementedError

    def _solution(self) -> Callable[[Progress], Any] | None:
        """Return the work that solves, None while steps are missing, or raise `InputError`."""
        raise NotImplementedError

    def _show_solution(self, solution: Any) -> None:
        """Show a solution, or with None that there is none."""
        raise NotImplementedError

    def _lay_out(self, setup: QLayout, details: Part, view: QLayout, actions: list[Part]) -> None:
        panel = widget_of(
            column(
                self.source,
                setup,
                (self.step_table, 1),
                self.instruction,
                details,
                row(self.measure_button, self.load_button),
            )
        )
        panel.setFixedWidth(_PANEL_PX)
        action_bar = widget_of(row(*actions))
        self._locked = [panel, action_bar]
        close_button = button("Close", "The measurements are kept until the program ends")
        close_button.clicked.connect(self.accept)
        self.setLayout(
            column(
                (row(panel, (view, 1)), 1),
                self.notice,
                TaskBar(self.runner),
                row((action_bar, 1), close_button),
                margin=10,
            )
        )
        self.resize(1150, 660)
        self._refresh()

    def _refresh(self) -> None:
        """List the steps, and solve if they are complete."""
        selected = max(self.step_table.currentRow(), 0)
        self.steps = self._list_steps()
        rows = [
            [f"{number}. {step.title}", self._status(step)]
            for number, step in enumerate(self.steps, 1)
        ]
        self.step_table.set_rows(["Step", "Data"], rows)
        for index in range(len(rows)):
            if item := self.step_table.item(index, 0):
                item.setTextAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.step_table.selectRow(min(selected, len(rows) - 1))
        self._show_step()
        self._solve()

    def _solve(self) -> None:
        self.solver.discard()
        self.notice.clear()
        self._show_solution(None)
        try:
            if work := self._solution():
                self.solver.submit(work, self._show_solution)
        except InputError as error:
            self.notice.show_error(str(error))

    def _show_step(self) -> None:
        if self.step.key in self.recordings:
            self.instruction.say(f"Done. To repeat it: {self.step.instruction}", "good")
        else:
            self.instruction.say(self.step.instruction)

    def _status(self, step: Step) -> str:
        recording = self.recordings.get(step.key)
        if recording is None:
            return "to do"
        return "✓ " + self.fontMetrics().elidedText(
            recording.origin, Qt.TextElideMode.ElideMiddle, _PANEL_PX // 3
        )

    def _measure(self) -> None:
        step, is_virtual = self.step, self.source.is_virtual
        try:
            work = self._measurement(step, next(self._seeds))
        except InputError as error:
            self.notice.show_error(str(error))
            return
        origin = "virtual VNA" if is_virtual else "measured"
        self.runner.submit(work, lambda got: self._record(step, Recording(got, origin, is_virtual)))

    def _load(self) -> None:
        step = self.step
        if paths := sorted(file_dialogs.ask_open_paths(self, step.title, TOUCHSTONE_FILES)):
            origin = paths[0].name if len(paths) == 1 else f"{len(paths)} files"
            self.runner.submit(
                lambda _: [read_touchstone(path) for path in paths],
                lambda got: self._record(step, Recording(got, origin)),
            )

    def _record(self, step: Step, recording: Recording) -> None:
        self.recordings[step.key] = recording
        self._refresh()
        waiting = [row for row, other in enumerate(self.steps) if other.key not in self.recordings]
        later = [row for row in waiting if row > self.step_table.currentRow()]
        if waiting:
            self.step_table.selectRow((later or waiting)[0])

    def _open(self, title: str, filters: str, read: Callable[[Path], Any], take: Any) -> None:
        if path := file_dialogs.ask_open_path(self, title, filters):
            self.runner.submit(lambda _: read(path), take)

    def _save(self, title: str, name: str, filters: str, write: Callable[[Path], object]) -> None:
        if (path := file_dialogs.ask_save_path(self, title, name, filters)) is None:
            return

        def work(_: Progress) -> None:
            check_target(path)
            write(path)

        self.runner.submit(work, lambda _: self.notice.say(f"Saved {path}.", "good"))

    def _on_busy(self, busy: bool) -> None:
        if busy:
            self.notice.clear()
        for widget in self._locked:
            widget.setEnabled(not busy)
        if not busy:
            self.measure_button.setFocus()
