"""Measuring a combining network's S-parameters with a VNA, one step at a time."""

from collections.abc import Mapping
from contextlib import nullcontext

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ...analysis.errors import InputError
from ...analysis.network import NetworkState, PathSetting
from ...analysis.progress import Progress
from ...analysis.sparameters import SParameters
from ...analysis.units import to_level_db
from ...instruments.roles import Sweep
from ...instruments.virtual.network_fixture import NetworkFixture
from ...scanning.bench import Bench
from ...scanning.bench_setup import BenchSetup
from ...scanning.network_measurement import NetworkMeasurement, measure_step, virtual_bench_for
from ...workers.tasks import TaskRunner
from ..calibration.vna_source import VnaSource
from ..kit.controls import button
from ..kit.fields import Choice
from ..kit.layouts import column, form, row
from ..kit.line_plot import LinePlot
from ..kit.notices import Caption, Notice
from ..kit.task_bar import TaskBar
from ..kit.theme import CURVE_COLOURS


class NetworkVna(QWidget):
    #: Carries the measured `NetworkState`s by name.
    measured = Signal(object)
    step_done = Signal()

    def __init__(self, bench: BenchSetup, sweep: Sweep) -> None:
        super().__init__()
        self._bench = bench
        self._settings: Mapping[str, PathSetting] = {}
        self._measurement: NetworkMeasurement | None = None
        self.runner = TaskRunner(self)
        self.source = VnaSource(sweep)
        # A real bench must not be given the virtual network's values by oversight.
        self.source.kind.set_value(bench.virtual is not None)
        self.ports_choice = Choice(
            {False: "Two, in two passes", True: "Three or more, in one pass"}
        )
        self.hand_choice = Choice({False: "By the bench's drivers", True: "By hand, when asked"})
        self.hand_choice.set_value(not (bench.virtual or bench.switch))
        self.instruction, self.notice = Notice(), Notice()
        self.measure_button = button("Measure")
        self.undo_button = button("Repeat the last step")
        self.plot = LinePlot("Transmission to the analyzer", "Frequency (GHz)", "dB")
        self.plot.legend.setColumnCount(2)
        advice = Caption(
            "Skip this page if every state has its file. Calibrate the VNA at its cables' ends "
            "first, and take enough points for the phase to turn less than 90° between them."
        )
        choices = form(("VNA ports", self.ports_choice), ("Select states", self.hand_choice))
        self.setLayout(
            column(
                advice, row((self.source, 3), (choices, 2)), self.instruction,
                row(self.measure_button, self.undo_button, (TaskBar(self.runner), 4), None),
                self.notice, (self.plot, 1), margin=8,
            )
        )  # fmt: skip
        self.measure_button.clicked.connect(self._measure)
        self.undo_button.clicked.connect(self._undo)
        for choice in (self.ports_choice, self.hand_choice, self.source.kind):
            choice.currentIndexChanged.connect(self._start_again)
        self.runner.failed.connect(self.notice.show_error)
        self.runner.busy_changed.connect(self._show_step)
        self._start_again()

    def set_settings(self, settings: Mapping[str, PathSetting]) -> None:
        if settings != self._settings:
            self._settings = settings
            self._start_again()

    def show_states(self, states: Mapping[str, NetworkState]) -> None:
        """Draw the network, whether it was measured here or loaded."""
        self.plot.clear()
        self.plot.show_hint("The S-parameters appear here once every state has them.")
        for number, state in enumerate(states.values()):
            paths = {"S31 (reference)": state.s31, "S32 (probe)": state.s32}
            for (label, values), colour in zip(paths.items(), CURVE_COLOURS, strict=False):
                name, ghz = f"_{label}{number}" if number else label, state.frequencies_hz / 1e9
                self.plot.set_curve(name, ghz, to_level_db(values), colour=colour)
        if span_db := self.plot.item.getViewBox().childrenBounds()[1]:
            low_db, high_db = span_db
            # The room above the curves is for the legend.
            self.plot.item.setYRange(low_db, high_db + 0.15 * (high_db - low_db))

    def _start_again(self) -> None:
        self.runner.discard()
        self.notice.clear()
        self._measurement = None
        try:
            if self._settings:
                self._measurement = NetworkMeasurement.plan(
                    self._settings,
                    has_three_ports=self.ports_choice.value(),
                    by_hand=self.hand_choice.value(),
                )
        except InputError as error:
            self.notice.say(str(error), "warning")
        self._show_step()

    def _show_step(self) -> None:
        work, is_idle = self._measurement, not self.runner.busy
        step = work and work.next_step
        self.measure_button.setEnabled(step is not None and is_idle)
        self.undo_button.setEnabled(bool(work and work.done) and is_idle)
        if work is None:
            self.instruction.say("" if self._settings else "List the states on the first page.")
        elif step is None:
            self.instruction.say(f"All {len(work.settings)} states are measured.", "good")
        else:
            hand = " (The virtual VNA does this by itself.)" if self.source.is_virtual else ""
            count = f"Step {len(work.done) + 1} of {len(work.steps)}"
            self.instruction.say(f"{count}. {step.instruction}{hand}")

    def _measure(self) -> None:
        if self._measurement is None or (step := self._measurement.next_step) is None:
            return
        self.notice.clear()
        fixture, is_virtual = NetworkFixture(step.fed_port), self.source.is_virtual
        try:
            sweep = self.source.task(list(step.parameters), fixture)
            if self._bench.virtual and not is_virtual and not step.by_hand:
                raise InputError("The virtual bench cannot switch a real network: do it by hand.")
        except InputError as error:
            self.notice.show_error(str(error))
            return
        setup = virtual_bench_for(self._settings) if is_virtual else self._bench

        def work(progress: Progress) -> dict[str, SParameters]:
            with Bench(setup) if is_virtual or not step.by_hand else nullcontext() as bench:
                if bench and bench.virtual:
                    fixture.wiring = bench.virtual.options.wiring
                    fixture.path = bench.virtual.world.path
                return measure_step(step, bench, sweep, progress)

        self.runner.submit(work, self._on_step)

    def _on_step(self, results: dict[str, SParameters]) -> None:
        if (work := self._measurement) is None:
            return
        work.done.append(results)
        self.step_done.emit()
        if work.next_step is None:
            try:
                self.measured.emit(work.states())
            except InputError as error:
                work.done.pop()
                self.notice.show_error(str(error))
        self._show_step()

    def _undo(self) -> None:
        if self._measurement and self._measurement.done:
            self._measurement.done.pop()
            self._show_step()
