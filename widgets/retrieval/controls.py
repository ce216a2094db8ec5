"""The choices and buttons of a retrieval."""

from PySide6.QtWidgets import QPushButton, QSpinBox, QWidget

from ...analysis.quantities import format_length
from ...analysis.retrieval.settings import (
    DipoleKind,
    Optimiser,
    RetrievalMethod,
    RetrievalSettings,
    Start,
)
from ...analysis.scan import Scan
from ..kit.fields import Choice
from ..kit.layouts import column, row

# A hold-out is a plane's height and a share of the readings.
_SHARES = {(None, 0.0): "Nothing", (None, 0.1): "10 % of points", (None, 0.25): "25 % of points"}
_STARTS = {Start.ZERO: "Zero", Start.RANDOM: "Random"}


class RetrievalControls(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.method = Choice(
            {None: "Whichever fits better", **{method: method.label for method in RetrievalMethod}},
            "Dipoles suit compact sources; the gradient method suits wide antennas",
        )
        self.dipole_kind = Choice(
            {None: "From the data", **{kind: kind.value.capitalize() for kind in DipoleKind}},
            "Magnetic dipoles stand for coils and loops, electric ones for wires and charges",
        )
        self.hold_out = Choice(_SHARES, "Readings kept out of the fit, to test it on")
        self.optimiser = Choice(
            {Optimiser.LBFGS: "L-BFGS", Optimiser.STEEPEST: "Steepest descent"},
            "For the gradient method. Steepest descent is as published, and needs far more steps",
        )
        self.start = Choice(_STARTS, "The phases to begin with. Random differs on every run")
        self.iterations = QSpinBox(minimum=1, maximum=1_000_000, singleStep=100)
        self.iterations.setValue(RetrievalSettings().iterations)
        self.iterations.setToolTip("The most iterations of the gradient method in one run")
        self.run_button = QPushButton("Run")
        self.stop_button = QPushButton("Stop")
        self.stop_button.setToolTip("Stop, and keep the result so far")
        self.continue_button = QPushButton("Continue")
        self.continue_button.setToolTip("Carry on from the result shown")
        what = row(
            "Method", self.method, "Dipoles", self.dipole_kind, "Hold out", self.hold_out, None
        )
        how = row(
            "Optimiser", self.optimiser, "Start", self.start, "Iterations", self.iterations, None
        )
        buttons = row(self.run_button, self.stop_button, self.continue_button)
        self.setLayout(row((column(what, how), 1), column(buttons, None)))
        self.method.currentIndexChanged.connect(self._on_method)

    def set_scan(self, scan: Scan) -> None:
        can_spare_one = len(scan.planes) > (1 if scan.traces.is_complex else 2)
        spare = scan.planes[1:] if can_spare_one else ()
        planes = {(p.height_m, 0.0): f"Plane at {format_length(p.height_m)}" for p in spare}
        self.hold_out.set_choices(_SHARES | planes)

    def set_state(self, *, can_run: bool, is_running: bool, has_result: bool) -> None:
        self.run_button.setEnabled(can_run and not is_running)
        self.stop_button.setEnabled(is_running)
        self.continue_button.setEnabled(has_result and not is_running)
        self.start.set_choices(_STARTS | ({Start.LAST: "Last result"} if has_result else {}))

    def settings(self, start: Start, seed: int) -> RetrievalSettings:
        height_m, share = self.hold_out.value()
        return RetrievalSettings(
            optimiser=self.optimiser.value(),
            start=start,
            iterations=self.iterations.value(),
            hold_out_height_m=height_m,
            hold_out_share=share,
            dipole_kind=self.dipole_kind.value(),
            seed=seed,
        )

    def _on_method(self) -> None:
        method = self.method.value()
        self.dipole_kind.setEnabled(method is not RetrievalMethod.PAGM)
        for control in (self.optimiser, self.iterations):
            control.setEnabled(method is not RetrievalMethod.DIPOLES)
