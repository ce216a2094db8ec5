"""Keeps the Scan page's panes in step with a scan and with what the user selects in it."""

import math
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QElapsedTimer, QTimer, Signal

from ...analysis.maps import Map
from ...analysis.quantities import format_frequency, format_length
from ...analysis.recovery import Recovery, recoveries_for
from ...analysis.scan import Method, Scan
from ...analysis.selection import Imaged, Selection
from ...workers.view_worker import Measured, Pictured, ViewWorker
from .panes import ScanPanes

# The image of a growing scan rests a few times as long as it took, to leave the scan its share.
_IMAGE_REST_MS, _LONGEST_IMAGE_REST_MS = 200, 2000
_IMAGE_REST_SHARE = 3
# The sources are searched for once the focus slider has been still this long.
_FOCUS_REST_MS = 250
_LIVE_SPECTRUM_MS = 300
_LIVE_SIDE_VIEW_MS = 2000
_SIDE_HINT = "With a phase, this shows how deep the sources lie."
# What a scan holds besides its readings that changes the maps.
_INTERPRETATION = ("method", "conjugate", "corrections", "network")


class ScanPage(ScanPanes):
    #: The image, or the frequency on show, is another.
    imaged_changed = Signal()
    frequency_changed = Signal()
    retrieval_requested = Signal()
    #: The user has imaged plain magnitudes as a hologram, and so says that they are one.
    declared_hologram = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.scan: Scan | None = None
        self.selection = Selection()
        self.imaged: Imaged | None = None
        #: The frequency on show, once the strongest has been found.
        self.frequency_index: int | None = None
        self.worker = ViewWorker(self)
        self._is_live = False
        self._imaged_selection: Selection | None = None
        self._image_clock = QElapsedTimer()
        self._image_timer = self._timer(_IMAGE_REST_MS, self._refresh_stale_image)
        self._focus_timer = self._timer(_FOCUS_REST_MS, self._refresh_image)
        self._spectrum_timer = self._timer(_LIVE_SPECTRUM_MS, self._refresh_spectrum)
        self._side_timer = self._timer(_LIVE_SIDE_VIEW_MS, self._refresh_side)
        self._is_image_stale = False
        self._connect()
        self.set_scan(None)

    @property
    def is_busy(self) -> bool:
        timers = (self._image_timer, self._focus_timer, self._spectrum_timer)
        return any(r.busy for r in self.worker.runners) or any(t.isActive() for t in timers)

    @property
    def settled(self) -> Imaged | None:
        """The image on show, unless it is about to give way to that of another selection."""
        return self.imaged if self._imaged_selection is self.selection else None

    @property
    def frequency_hz(self) -> float | None:
        if self.scan is None or self.frequency_index is None:
            return None
        frequency_hz = float(self.scan.frequencies_hz[self.frequency_index])
        return None if math.isnan(frequency_hz) else frequency_hz

    def set_scan(self, scan: Scan | None, is_live: bool = False) -> None:
        """Show another scan, from its defaults."""
        self._drop_work()
        self.scan, self.selection, self.frequency_index = None, Selection(), None
        self._set_imaged(None)
        self.place_cursor(None)
        waiting = "Waiting for the first readings…" if is_live else "Working…"
        heights_m = [plane.height_m for plane in scan.planes] if scan else []
        self.measured.reset(heights_m, waiting)
        self.image.reset(recoveries_for(scan) if scan else (), waiting)
        self.side.show_hint(_SIDE_HINT)
        self.side.show_focus(0.0)
        is_broadband = scan is not None and len(scan.frequencies_hz) > 1
        hint = "This scan has one frequency."
        self.spectrum.reset(waiting if is_broadband else hint, is_broadband=is_broadband)
        self.lower_tabs.setCurrentWidget(self.side if scan and not is_broadband else self.spectrum)
        self.results.set_events(())
        self.set_has_maps(
            not (scan and is_broadband and scan.planes and scan.plane().grid.size == 1)
        )
        if scan is not None:
            self.update_scan(scan, is_live)

    def update_scan(self, scan: Scan, is_live: bool) -> None:
        """Show the same scan with more readings, or with an edit."""
        before, was_live, self.scan, self._is_live = self.scan, self._is_live, scan, is_live
        self.image.heatmap.set_photo(scan.photo)
        self.results.set_notes(scan.notes)
        self.results.set_events(scan.provenance.events)
        is_reread = before is None or any(
            getattr(before, name) != getattr(scan, name) for name in _INTERPRETATION
        )
        if not len(scan.readings):
            if not is_live:
                for view in (self.measured, self.image):
                    view.show_hint("This scan has no readings yet. Press Resume.")
        elif is_reread or was_live != is_live:
            # A finished scan is fitted afresh, so that it looks as it will when opened again.
            self._drop_work()
            self.image.offer(recoveries_for(scan))
            self.measured.follow("", 0)
            if before and (before.method, before.network) != (scan.method, scan.network):
                self.selection = replace(self.selection, recovery=None)
            self.select(retrieval=None if is_reread else self.selection.retrieval)
        elif before and len(before.readings) != len(scan.readings):
            self._follow_scan(scan)

    def select(self, **changes: Any) -> None:
        """Change fields of the `Selection`."""
        self.selection = replace(self.selection, **changes)
        if self.scan is not None and len(self.scan.readings):
            self.image.recovery.set_value(self.selection.recovery_in(self.scan))
            self.spectrum.set_has_background(self.selection.background is not None)
            self.worker.measure(self.scan, self.selection, self._show_maps)
            self._refresh_image()
            self._refresh_spectrum()

    def choose_frequency(self, index: int) -> None:
        """Turn to one frequency at once, even if nothing can be shown of it."""
        self.spectrum.drop_band()
        self.worker.maps.discard()
        self.select(frequency_index=index, band=None, retrieval=None)
        self._show_frequency(index)

    def _connect(self) -> None:
        spectrum, worker = self.spectrum, self.worker
        self.measured.plane_chosen.connect(lambda index: self.select(plane_index=index))
        self.image.recovery.activated.connect(self._on_recovery_chosen)
        self.image.focus_changed.connect(self._refocus)
        self.image.autofocus_requested.connect(self._autofocus)
        spectrum.frequency_chosen.connect(self.choose_frequency)
        spectrum.band_changed.connect(lambda band: self.select(band=band))
        spectrum.subtract_action.triggered.connect(lambda on: self.select(subtracts_background=on))
        spectrum.background_removed.connect(
            lambda: self.select(background=None, subtracts_background=False)
        )
        for signal in (self.cursor_moved, self.lower_tabs.currentChanged):
            signal.connect(self._refresh_spectrum)
            signal.connect(self._refresh_side)
        self.side.along.currentIndexChanged.connect(self._refresh_side)
        worker.maps.failed.connect(self.measured.show_failure)
        worker.image.failed.connect(self._on_image_failed)
        worker.image.busy_changed.connect(self._on_image_busy)
        worker.focus.failed.connect(self.image.show_hint)
        worker.side.failed.connect(self.side.show_hint)
        worker.spectrum.failed.connect(spectrum.plot.show_hint)

    def _on_recovery_chosen(self) -> None:
        recovery = self.image.recovery.value()
        is_holographic = recovery in (Recovery.TWIN_FREE, Recovery.HOLOGRAPHY)
        if is_holographic and self.scan and self.scan.method is Method.MAGNITUDE:
            self.declared_hologram.emit()
        self.select(recovery=recovery)
        if recovery is Recovery.RETRIEVAL and self.selection.retrieval is None:
            self.retrieval_requested.emit()

    def _timer(self, interval_ms: int, slot: Any) -> QTimer:
        timer = QTimer(self, singleShot=True, interval=interval_ms)
        timer.timeout.connect(slot)
        return timer

    def _drop_work(self) -> None:
        self.worker.reset()
        for timer in (self._image_timer, self._focus_timer, self._spectrum_timer, self._side_timer):
            timer.stop()

    def _follow_scan(self, scan: Scan) -> None:
        self.worker.measure(scan, self.selection, self._show_maps)
        self._is_image_stale = True
        for timer in (self._image_timer, self._spectrum_timer):
            if not timer.isActive():
                timer.start()

    def _show_maps(self, measured: Measured) -> None:
        if (scan := self.scan) is None:
            return
        self.measured.set_measured(measured.maps)
        if self._is_live:
            self.measured.follow(str(scan.readings.components[-1]), scan.latest_plane_index)
        self._show_frequency(measured.frequency_index)

    def _show_frequency(self, index: int) -> None:
        if index != self.frequency_index:
            self.frequency_index = index
            self.spectrum.show_frequency(self.frequency_hz)
            self.frequency_changed.emit()

    def _refresh_image(self) -> None:
        self._is_image_stale = False
        if self.scan is not None and len(self.scan.readings):
            self.worker.picture(self.scan, self.selection, self._show_picture)

    def _refresh_stale_image(self) -> None:
        if self._is_image_stale and not self.worker.image.busy:
            self._refresh_image()

    def _on_image_busy(self, is_busy: bool) -> None:
        if is_busy:
            self._image_clock.start()
        elif self._is_image_stale:
            rest_ms = _IMAGE_REST_SHARE * self._image_clock.elapsed()
            self._image_timer.start(min(max(rest_ms, _IMAGE_REST_MS), _LONGEST_IMAGE_REST_MS))

    def _show_picture(self, pictured: Pictured) -> None:
        imaged, self._imaged_selection = pictured.imaged, pictured.selection
        self._set_imaged(imaged)
        self.measured.set_recovered(pictured.recovered)
        self.image.set_reach(imaged.field.height_m)
        self.image.set_can_focus(imaged.field.has_phase)
        if not self._focus_timer.isActive():
            self.worker.focus.discard()
            self._show_focused(pictured.picture)
            sources = imaged.image.sources
            labels = [str(number + 1) for number in range(len(sources))]
            self.image.heatmap.set_marks([(each.x_m, each.y_m) for each in sources], labels)
        if not self._is_live:
            self._side_timer.stop()
            self._refresh_side()
        elif not self._side_timer.isActive():
            self._side_timer.start()

    def _show_focused(self, picture: Map) -> None:
        if self.imaged is None:
            return
        field, band = self.imaged.field, self.selection.band
        what = "Sources" if field.has_phase else f"Map at z = {format_length(field.height_m)}"
        if band is not None:
            what += f", {band}"
        elif not math.isnan(field.frequency_hz):
            what += f", {format_frequency(field.frequency_hz)}"
        self.image.show_map(picture, what)

    def _set_imaged(self, imaged: Imaged | None) -> None:
        self.imaged = imaged
        self.results.set_image(imaged.image if imaged else None)
        self.imaged_changed.emit()

    def _on_image_failed(self, message: str) -> None:
        self._set_imaged(None)
        self.worker.side.discard()
        self.measured.set_recovered({})
        self.image.show_hint(message)
        self.side.show_hint(_SIDE_HINT)
        # Without a stated height, only the automatic focus can help.
        recovery = self.image.recovery.value()
        self.image.set_can_focus(not self._is_live and recovery is not Recovery.MAGNITUDE)

    def _refocus(self, height_m: float) -> None:
        self.selection = replace(self.selection, focus_m=height_m)
        self._focus_timer.start()
        self.side.show_focus(height_m)
        if self.imaged is not None:
            self.image.heatmap.set_marks([])
            self.worker.refocus(self.imaged, height_m, self._show_focused)

    def _autofocus(self) -> None:
        if (scan := self.scan) is None:
            return

        def focus(distance_m: float) -> None:
            if scan.plane().height_m > 0:
                self.image.set_focus(round(scan.plane().height_m - distance_m, 4))
            else:
                self.select(distance_m=distance_m)

        self.worker.find_distance(scan, self.selection, self.imaged, focus)

    def _refresh_spectrum(self) -> None:
        scan = self.scan
        if scan is not None and len(scan.frequencies_hz) > 1 and len(scan.readings):
            self.worker.trace(scan, self.selection, self.cursor_m, self.spectrum.set_spectra)

    def _refresh_side(self) -> None:
        imaged = self.imaged
        if imaged is None or self.lower_tabs.currentWidget() is not self.side:
            return
        if not imaged.field.has_phase:
            has_planes = self.scan is not None and self.scan.method is Method.MULTI_PLANE
            advice = " Run the Retrieval tab to find it." if has_planes else ""
            self.side.show_hint(_SIDE_HINT + advice)
            return
        strongest = [(each.x_m, each.y_m) for each in imaged.image.sources[:1]]
        if position_m := self.cursor_m or next(iter(strongest), None):
            along = self.side.along.value()
            self.worker.cut(imaged, position_m, along, lambda m: self.side.show_cut(m, position_m))
