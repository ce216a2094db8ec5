"""The scan's spectrum: pick a frequency or a band, and set a background against it."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QWidget

from ...analysis.maps import Spectra, nearest_peak
from ...analysis.spectrum import Band
from ..kit.controls import button
from ..kit.fields import Choice, QuantityEdit
from ..kit.layouts import column, row
from ..kit.spectrum_plot import SpectrumPlot
from ..kit.theme import CURVE_COLOURS

# A click this near a peak means that peak: a line may be narrower than a pixel.
_SNAP_PIXELS = 6


class SpectrumView(QWidget):
    frequency_chosen = Signal(int)
    #: Carries a `Band`, or None for a single frequency.
    band_changed = Signal(object)
    #: Carries whether the background is a folder.
    background_requested = Signal(bool)
    background_removed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.plot = SpectrumPlot("A scan's spectrum appears here.")
        self.frequency = QuantityEdit("Hz", tooltip="The frequency on show; or click the spectrum")
        self.frequency.setFixedWidth(112)
        measures = {None: "One frequency", "peak": "Band's peak", "power": "Band's power"}
        self.measure = Choice(measures, "Drag the band's edges on the spectrum")
        self.background_button = button(
            "Background", "Set a scan with the device switched off against this"
        )
        menu = QMenu(self)
        menu.addAction("Load a file…", lambda: self.background_requested.emit(False))
        menu.addAction("Load a folder…", lambda: self.background_requested.emit(True))
        self.subtract_action = menu.addAction("Subtract it")
        self.subtract_action.setCheckable(True)
        self._remove_action = menu.addAction("Remove it", self.background_removed.emit)
        self.background_button.setMenu(menu)
        self._spectra: Spectra | None = None
        self._marked_hz = 0.0
        self._marker: Any = pg.InfiniteLine(pen=pg.mkPen(CURVE_COLOURS[3], width=1.5))
        self.region: Any = pg.LinearRegionItem()
        for item in (self._marker, self.region):
            self.plot.item.addItem(item, ignoreBounds=True)
        self._marker.setZValue(-1)
        controls = row(self.frequency, self.measure, None, self.background_button)
        self.setLayout(column(controls, (self.plot, 1), margin=3))
        self.plot.clicked.connect(self._on_click)
        self.frequency.committed.connect(self._on_typed)
        self.measure.activated.connect(self._on_measure)
        self.region.sigRegionChangeFinished.connect(self._emit_band)
        self.reset("A scan's spectrum appears here.", is_broadband=False)

    def reset(self, hint: str, *, is_broadband: bool) -> None:
        self._spectra = None
        self.plot.clear()
        self.plot.show_hint(hint)
        self.plot.fit_view()
        self.frequency.set_value(None)
        self.frequency.setEnabled(is_broadband)
        self.measure.setEnabled(is_broadband)
        self.drop_band()
        self.set_has_background(False)

    def drop_band(self) -> None:
        self.measure.set_value(None)
        self._show_band(False)

    def set_has_background(self, has_background: bool) -> None:
        for action in (self.subtract_action, self._remove_action):
            action.setEnabled(has_background)
        if not has_background:
            self.subtract_action.setChecked(False)

    def set_spectra(self, spectra: Spectra) -> None:
        self._spectra = spectra
        self.plot.set_spectra(spectra.frequencies_hz, spectra.levels_db, spectra.unit_name)
        self._place_marker()

    def show_frequency(self, frequency_hz: float | None) -> None:
        if not self.frequency.hasFocus():
            self.frequency.set_value(frequency_hz and float(f"{frequency_hz:.7g}"))
        self._marked_hz = frequency_hz or 0.0
        self._place_marker()

    def _place_marker(self) -> None:
        self._marker.setValue(self._marked_hz / self.plot.scale_hz)

    def _show_band(self, shown: bool) -> None:
        self.region.setVisible(shown)
        self._marker.setVisible(not shown)

    def _on_click(self, frequency_hz: float) -> None:
        if self.measure.value() is None:
            pixel_hz = self.plot.item.getViewBox().viewPixelSize()[0] * self.plot.scale_hz
            self._choose(frequency_hz, _SNAP_PIXELS * pixel_hz)

    def _on_typed(self) -> None:
        frequency_hz = self.frequency.optional_value()
        self.frequency.clearFocus()
        # What stays in the field is a measured frequency, never merely what was typed.
        self.show_frequency(self._marked_hz or None)
        if frequency_hz and frequency_hz != self.frequency.optional_value():
            self._choose(frequency_hz, 0.0)

    def _choose(self, frequency_hz: float, reach_hz: float) -> None:
        if self._spectra is not None:
            self.frequency_chosen.emit(nearest_peak(self._spectra, frequency_hz, reach_hz))

    def _on_measure(self) -> None:
        if self.measure.value() and not self.region.isVisible():
            low, high = self.plot.item.viewRange()[0]
            centre, half = self._marker.value(), (high - low) / 20
            self.region.blockSignals(True)
            self.region.setRegion((centre - half, centre + half))
            self.region.blockSignals(False)
        self._show_band(self.measure.value() is not None)
        self._emit_band()

    def _emit_band(self) -> None:
        low_hz, high_hz = (end * self.plot.scale_hz for end in self.region.getRegion())
        measure = self.measure.value()
        self.band_changed.emit(Band(low_hz, high_hz, measure) if measure else None)
