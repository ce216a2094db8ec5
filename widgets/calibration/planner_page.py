"""Planning where contactless probes go."""

from collections.abc import Callable

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from ...analysis.calibration.planner import ProbePlan, plan_probes, propose_spacings
from ...analysis.calibration.summaries import critical_rows
from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...analysis.quantities import format_frequency, format_length, parse_quantity
from ...workers.tasks import TaskRunner
from ..kit.controls import button, with_tip
from ..kit.fields import QuantityEdit
from ..kit.layouts import column, row
from ..kit.line_plot import LinePlot
from ..kit.notices import Notice
from ..kit.task_bar import TaskBar
from .tables import fitted_table


class PlannerPage(QWidget):
    """Shows a layout's critical frequencies, and proposes spacings for a band."""

    def __init__(self) -> None:
        super().__init__()
        self.plan: ProbePlan | None = None
        self.runner = TaskRunner(self)
        self.kinds = with_tip(QLineEdit("LCC"), "Along the line: L is inductive, C capacitive")
        self.spacings = with_tip(QLineEdit("25 mm; 25 mm"), "Between neighbours, with ; between")
        self.permittivity = QuantityEdit("", 2.64, "The line's effective relative permittivity")
        self.lowest = QuantityEdit("Hz", 0.3e9, "The band's lowest frequency")
        self.highest = QuantityEdit("Hz", 14e9, "The band's highest frequency")
        self.closest = QuantityEdit("m", 2e-3, "The least gap that a proposal may have")
        self.longest = QuantityEdit("m", 0.1, "The length of line that a proposal may take")
        self.propose_button = button("Propose spacings")
        self.propose_button.clicked.connect(self._propose)
        self.notice, self.table = Notice(), fitted_table(1)
        self.plot = LinePlot(
            "", "Frequency (GHz)", "Extra noise (dB)", "Describe the probes above."
        )
        self.table.setFixedHeight(5 * self.table.verticalHeader().defaultSectionSize())
        layout = ("Probes", self.kinds, "Spacings", (self.spacings, 2))
        limits = ("Gaps from", self.closest, "within", self.longest, self.propose_button)
        self.setLayout(
            column(
                row(*layout, "Permittivity", self.permittivity),
                row("Band", self.lowest, "to", self.highest, *limits),
                self.notice,
                TaskBar(self.runner),
                (self.plot, 1),
                self.table,
                margin=6,
            )
        )
        self.runner.failed.connect(self._refuse)
        for edit in (self.kinds, self.spacings, self.permittivity, self.lowest, self.highest):
            edit.editingFinished.connect(self._rate)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self.plan is None:
            self._rate()

    def _rate(self) -> None:
        def prepare(kinds: str, permittivity: float, band_hz: tuple[float, float]) -> None:
            parts = self.spacings.text().replace(", ", ";").split(";")
            spacings_m = [parse_quantity(part, "m") for part in parts if part.strip()]
            self._run(lambda _: plan_probes(kinds, spacings_m, permittivity, band_hz))

        self._with_line(prepare)

    def _propose(self) -> None:
        def prepare(kinds: str, permittivity: float, band_hz: tuple[float, float]) -> None:
            limits_m = self.closest.value(), self.longest.value()
            self._run(lambda go: propose_spacings(kinds, permittivity, band_hz, *limits_m, go))

        self._with_line(prepare)

    def _with_line(self, prepare: Callable[[str, float, tuple[float, float]], None]) -> None:
        try:
            band_hz = self.lowest.value(), self.highest.value()
            prepare(self.kinds.text(), self.permittivity.value(), band_hz)
        except InputError as error:
            self._refuse(str(error))

    def _run(self, work: Callable[[Progress], ProbePlan]) -> None:
        self.runner.submit(work, self._show)

    def _refuse(self, message: str) -> None:
        self.plan = None
        self.notice.show_error(message)
        self.plot.show_hint("Correct the values above.")
        self.table.setRowCount(0)

    def _show(self, plan: ProbePlan) -> None:
        self.plan = plan
        if not self.spacings.hasFocus():
            self.spacings.setText("; ".join(map(format_length, plan.spacings_m)))
        self.table.set_rows(*critical_rows(plan))
        self.plot.clear()
        gigahertz = plan.frequencies_hz / 1e9
        self.plot.set_curve("All combined", gigahertz, plan.penalty_db)
        for name, penalty_db in plan.pair_penalty_db.items():
            self.plot.set_curve(name, gigahertz, penalty_db, dashed=True)
        worst_hz, worst_db = plan.worst
        self.plot.item.setYRange(0, max(25, worst_db))
        self.notice.say(
            f"With all probes combined, the noise is at most {worst_db:.1f} dB above that of ideal "
            f"spacing, at {format_frequency(float(f'{worst_hz:.4g}'))}.",
            "good" if worst_db < 10 else "warning",
        )
