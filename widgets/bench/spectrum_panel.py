"""The receiver's live spectrum, and the pre-scan that lists the emissions."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QWidget

from ...analysis.errors import InputError
from ...analysis.quantities import format_frequency
from ...analysis.units import to_level_db
from ...scanning.setup import SignalSetup, SweepSetup
from ...scanning.surveys import Spectrum, search_sweep
from ..kit.controls import button
from ..kit.fields import QuantityEdit
from ..kit.layouts import column, row, widget_of
from ..kit.spectrum_plot import SpectrumPlot
from ..kit.table import ResultTable


class SpectrumPanel(QWidget):
    #: Carries the chosen frequencies in hertz, and the width that each may wander within.
    frequencies_chosen = Signal(list, float)

    def __init__(self) -> None:
        super().__init__()
        self.start = QuantityEdit("Hz", tooltip="The sweep's start, such as 30 MHz")
        self.stop = QuantityEdit("Hz", tooltip="The sweep's stop, such as 1 GHz")
        self.live_button = button("Live", "Sweep where the probe is")
        self.live_button.setCheckable(True)
        self.pre_scan_button = button(
            "Find emissions", "Hold the maximum while the probe roams the scan's area"
        )
        self.plot = SpectrumPlot(
            "Press Live to watch the receiver, or Find emissions to list the peaks over the area."
        )
        self.emissions = ResultTable()
        self.emissions.setSelectionMode(ResultTable.SelectionMode.ExtendedSelection)
        self.use_button = QPushButton("Scan the selected frequencies")
        self._found = widget_of(column((self.emissions, 1), self.use_button))
        self._found.setFixedWidth(230)
        self._found.hide()
        self._spectrum: Spectrum | None = None
        self._offered: SweepSetup | None = None
        controls = row("From", self.start, "to", self.stop, self.live_button, self.pre_scan_button)
        self.setLayout(column(controls, (row((self.plot, 1), self._found), 1)))
        self.use_button.clicked.connect(self._use_selected)

    def offer_sweep_for(self, signal: SignalSetup) -> None:
        if (sweep := search_sweep(signal)) != self._offered:
            self._offered = sweep
            self.start.set_value(sweep.start)
            self.stop.set_value(sweep.stop)

    def sweep(self) -> SweepSetup:
        start_hz, stop_hz = self.start.value(), self.stop.value()
        if not 0 < start_hz < stop_hz:
            raise InputError("The sweep must start above zero, and below its stop.")
        return SweepSetup(start=start_hz, stop=stop_hz)

    def show_spectrum(self, spectrum: Spectrum, name: str) -> None:
        levels = {name: to_level_db(spectrum.amplitudes)}
        self.plot.set_spectra(spectrum.frequencies_hz, levels, spectrum.unit.level_name)

    def show_emissions(self, spectrum: Spectrum) -> None:
        self._spectrum = spectrum
        self.show_spectrum(spectrum, "Max hold")
        rows = [[format_frequency(e.frequency_hz), f"{e.level_db:.1f}"] for e in spectrum.emissions]
        self.emissions.set_rows(["Emission", spectrum.unit.level_name], rows)
        self.emissions.selectAll()
        self._found.setVisible(bool(rows))

    def _use_selected(self) -> None:
        lines = [index.row() for index in self.emissions.selectionModel().selectedRows()]
        if self._spectrum and lines:
            chosen = sorted(self._spectrum.emissions[line].frequency_hz for line in lines)
            self.frequencies_chosen.emit(chosen, self._spectrum.uncertainty_hz)
