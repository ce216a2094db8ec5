"""Whether a network's cables resolve each frequency, and the paper's Monte Carlo test."""

import numpy as np
from PySide6.QtWidgets import QWidget

from ...analysis.arrays import FloatArray
from ...analysis.combiner.assessment import (
    Resolvability,
    Trials,
    histograms,
    monte_carlo,
    resolvability,
    survey_frequencies_hz,
)
from ...analysis.combiner.model import UNRESOLVED_DEG
from ...analysis.combiner.solve import Solver
from ...analysis.errors import InputError
from ...analysis.network import Network
from ...analysis.progress import Progress
from ...workers.tasks import TaskRunner
from ..kit.controls import button
from ..kit.fields import QuantityEdit
from ..kit.layouts import column, row
from ..kit.line_plot import LinePlot
from ..kit.notices import Notice
from ..kit.task_bar import TaskBar
from ..kit.theme import CURVE_COLOURS

_NO_NETWORK = "Give every state its S-parameters to see which frequencies the cables resolve."
_NO_TRIALS = "Run the Monte Carlo test to see how errors in the readings carry over."
_SOLVER_NAMES = {Solver.JOINT: "Joint solver", Solver.PAPER: "Paper's solver"}
_MOST_MARKED_TONES = 200


class NetworkCheck(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.trials: dict[Solver, Trials] | None = None
        self._network: Network | None = None
        self.runner, self.test_runner = TaskRunner(self), TaskRunner(self)
        self.plot = LinePlot(
            "Phase uncertainty at the least favourable phase", "Frequency (GHz)", "95 % within (°)"
        )
        self.plot.item.setLogMode(y=True)
        self.plot.legend.setColumnCount(3)
        ticks = [(np.log10(value), f"{value}") for value in (1, 3, 10, 30, 90, 180)]
        self.plot.item.getAxis("left").setTicks([ticks])
        self.phase_plot = LinePlot("", "Phase error (°)", "Trials")
        self.level_plot = LinePlot("", "Level error (dB)", "Trials")
        self.notice, self.test_notice = Notice(), Notice()
        self.frequency_edit = QuantityEdit("Hz", None, "The frequency to test, such as 7 GHz")
        self.probe_edit = QuantityEdit("dB", None, "The probe's level less the reference's, in dB")
        self.probe_edit.setPlaceholderText("mid-range")
        self.spread_edit = QuantityEdit("dB", 2.5, "Each reading is off by up to this, in dB")
        self.test_button = button("Run 1000 Monte Carlo trials")
        settings = row(
            "Frequency", self.frequency_edit, "Probe against reference", self.probe_edit,
            "Readings off by up to ±", self.spread_edit, self.test_button,
        )  # fmt: skip
        results = row((self.phase_plot, 1), (self.level_plot, 1))
        self.setLayout(
            column(
                (self.plot, 1), self.notice, settings, (results, 1), self.test_notice,
                TaskBar(self.test_runner), margin=8,
            )
        )  # fmt: skip
        self.test_button.clicked.connect(self._run_trials)
        self.runner.failed.connect(self.notice.show_error)
        self.test_runner.failed.connect(self.test_notice.show_error)
        self.set_network(None)

    def set_network(self, network: Network | None, tones_hz: FloatArray | None = None) -> None:
        """Assess a network over its whole band, and at the scan's tones if those are given."""
        self._network, self.trials = network, None
        for runner, notice in ((self.runner, self.notice), (self.test_runner, self.test_notice)):
            runner.discard()
            notice.clear()
        self.test_button.setEnabled(network is not None)
        self.plot.show_hint(_NO_NETWORK if network is None else "Checking the cables…")
        self.phase_plot.show_hint(_NO_TRIALS)
        self.level_plot.hide()
        if network is None:
            return

        def work(progress: Progress) -> tuple[Resolvability, Resolvability | InputError | None]:
            band = resolvability(network, survey_frequencies_hz(network), progress)
            if tones_hz is None or not 0 < len(tones_hz) <= _MOST_MARKED_TONES:
                return band, None
            try:
                return band, resolvability(network, tones_hz, progress)
            except InputError as error:
                return band, error

        self.runner.submit(work, lambda found: self._show_resolvability(*found))

    def _show_resolvability(
        self, band: Resolvability, tones: Resolvability | InputError | None
    ) -> None:
        self.plot.clear()
        self.plot.set_curve("Network", band.frequencies_hz / 1e9, band.uncertainty_deg)
        ends_ghz, limit = band.frequencies_hz[[0, -1]] / 1e9, [UNRESOLVED_DEG] * 2
        self.plot.set_curve(
            "Unresolved above", ends_ghz, limit, colour=CURVE_COLOURS[3], dashed=True
        )
        judged, what = band, "frequencies"
        if isinstance(tones, Resolvability):
            judged, what = tones, "of the scan's tones"
            self.plot.set_curve(
                "Tones", tones.frequencies_hz / 1e9, tones.uncertainty_deg, points=True
            )
        self.plot.item.setYRange(0, np.log10(200))
        if isinstance(tones, InputError):
            self.notice.show_error(str(tones))
        else:
            self.notice.say(judged.summary(what), "good" if judged.resolvable.all() else "warning")
        if not self.frequency_edit.text():
            self.frequency_edit.set_value(judged.frequencies_hz[len(judged.frequencies_hz) // 2])

    def _run_trials(self) -> None:
        if (network := self._network) is None:
            return
        try:
            frequency_hz, spread_db = self.frequency_edit.value(), self.spread_edit.value()
            probe_db = self.probe_edit.optional_value()
        except InputError as error:
            self.test_notice.show_error(str(error))
            return
        self.test_runner.submit(
            lambda stop: monte_carlo(network, frequency_hz, probe_db, spread_db, progress=stop),
            self._show_trials,
        )

    def _show_trials(self, trials: dict[Solver, Trials]) -> None:
        self.trials = trials
        self.level_plot.show()
        for plot, errors in (
            (self.phase_plot, [outcome.phase_error_deg for outcome in trials.values()]),
            (self.level_plot, [outcome.level_error_db for outcome in trials.values()]),
        ):
            edges, counts = histograms(errors)
            for solver, count in zip(trials, counts, strict=True):
                outline = np.r_[0, np.repeat(count, 2), 0]
                plot.set_curve(_SOLVER_NAMES[solver], np.repeat(edges, 2), outline)
        lines = [
            f"{_SOLVER_NAMES[solver]}: 95 % within {outcome.phase_95_deg:.1f}° and "
            f"{outcome.level_95_db:.2f} dB; "
            f"{100 * outcome.unresolved_share:.1f} % marked as unresolved."
            for solver, outcome in trials.items()
        ]
        self.test_notice.say("\n".join(lines))
