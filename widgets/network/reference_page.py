"""Loading or measuring the reference's spectrum at the network's port 1."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ...analysis.network import Network
from ...analysis.progress import Progress
from ...files.network_file import read_reference
from ...scanning.bench import Bench
from ...scanning.bench_setup import BenchSetup
from ...scanning.network_measurement import ReferenceSpectrum, measure_reference
from ...scanning.setup import SignalSetup
from ...workers.tasks import TaskRunner
from ..calibration.file_slot import TABLE_FILES
from ..kit.controls import button
from ..kit.fields import Choice
from ..kit.file_dialogs import ask_open_path
from ..kit.layouts import column, row
from ..kit.line_plot import LinePlot
from ..kit.notices import Caption, Notice
from ..kit.task_bar import TaskBar

_HINT = "Measure the reference spectrum, or load a table with frequency_hz and level_dbm."
_INSTRUCTIONS = {
    True: "Wire the bench as for the scan, but put a 50 Ω load on the network's probe input.",
    False: "Connect the reference probe's cable straight to the analyzer.",
}
_MOST_LINES = 200


class NetworkReference(QWidget):
    changed = Signal()

    def __init__(self, bench: BenchSetup, signal: SignalSetup | None) -> None:
        super().__init__()
        self.spectrum: ReferenceSpectrum | None = None
        #: The states to measure through, once they all have their S-parameters.
        self.network: Network | None = None
        self._bench, self._signal = bench, signal
        self.runner = TaskRunner(self)
        self.way_choice = Choice({True: "Through the network", False: "Straight at the analyzer"})
        self.measure_button = button("Measure")
        self.load_button = button("Load a table…")
        self.instruction, self.notice = Notice(), Notice()
        self.plot = LinePlot("Reference at port 1", "Frequency (GHz)", "dBm", _HINT)
        advice = Caption(
            "The reference is measured once, at the scan's frequencies, with the device running "
            "as it will during the scan. Measure it again whenever the reference probe has moved."
        )
        buttons = row(
            self.way_choice, self.measure_button, self.load_button, (TaskBar(self.runner), 4), None
        )
        self.setLayout(
            column(advice, self.instruction, buttons, self.notice, (self.plot, 1), margin=8)
        )
        self.way_choice.currentIndexChanged.connect(self._instruct)
        self.measure_button.clicked.connect(self._measure)
        self.load_button.clicked.connect(self._ask_and_load)
        self.runner.failed.connect(self.notice.show_error)
        self.runner.busy_changed.connect(self.measure_button.setDisabled)
        self._instruct()

    def load(self, path: Path) -> None:
        self.runner.submit(lambda _: read_reference(path), self.set_spectrum)

    def set_spectrum(self, spectrum: ReferenceSpectrum | None) -> None:
        self.spectrum = spectrum
        self.notice.clear()
        self.plot.clear()
        if spectrum is None:
            self.plot.show_hint(_HINT)
        else:
            frequencies_hz, levels_dbm = spectrum
            is_lines = len(levels_dbm) <= _MOST_LINES
            self.plot.set_curve("_reference", frequencies_hz / 1e9, levels_dbm, points=is_lines)
        self.changed.emit()

    def _instruct(self) -> None:
        hand = " (The virtual bench does this by itself.)" if self._bench.virtual else ""
        self.instruction.say(_INSTRUCTIONS[self.way_choice.value()] + hand)

    def _ask_and_load(self) -> None:
        if path := ask_open_path(self, "Load the reference spectrum", TABLE_FILES):
            self.load(path)

    def _measure(self) -> None:
        setup, signal, is_through = self._bench, self._signal, self.way_choice.value()
        network = self.network if is_through else None
        if signal is None:
            self.notice.show_error("Choose the scan's frequencies under Signal first.")
            return
        if is_through and network is None:
            self.notice.show_error("Give every state its S-parameters first, or measure straight.")
            return

        def work(progress: Progress) -> ReferenceSpectrum:
            with Bench(setup) as bench:
                return measure_reference(bench, signal, network, progress)

        self.notice.clear()
        self.runner.submit(work, self._on_measured)

    def _on_measured(self, spectrum: ReferenceSpectrum) -> None:
        self.set_spectrum(spectrum)
        rewire = "" if self._bench.virtual else " Now put the cables back as they are for the scan."
        self.notice.say(f"Measured.{rewire}", "good")
