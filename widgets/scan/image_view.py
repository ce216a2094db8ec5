"""The source image, with the choice of method and the focus."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSlider

from ...analysis.recovery import Recovery
from ..kit.controls import button
from ..kit.fields import Choice, QuantityEdit
from ..kit.layouts import column, row, widget_of
from .display_menu import DisplayMenu
from .map_view import MapView

_RECOVERY_NAMES = {
    Recovery.TWIN_FREE: "Twin-free hologram",
    Recovery.HOLOGRAPHY: "Hologram, as published",
    Recovery.ESM: "ESM",
    Recovery.PHASE_RESOLVED: "Resolved phase",
    Recovery.PHASE_RESOLVED_PAPER: "Resolved, as published",
    Recovery.RETRIEVAL: "Retrieved phase",
    Recovery.MAGNITUDE: "Magnitude map",
}
_SLIDER_STEPS = 200


class ImageView(MapView):
    """The slider runs from as far behind the device as the scan is in front, up to the scan."""

    #: Carries the height of the image's plane in metres, for every step of a drag.
    focus_changed = Signal(float)
    autofocus_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.recovery = Choice({None: "Source image"}, "How the image is made of the readings")
        self.display = DisplayMenu()
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(-_SLIDER_STEPS, _SLIDER_STEPS)
        tip = "The height of the image's plane above the device, in mm"
        self.slider.setToolTip(tip)
        self.focus = QuantityEdit("m", 0.0, tip)
        self.focus.setFixedWidth(78)
        self.auto_button = button("Auto", "Focus on the strongest sources")
        self._reach_m = 0.0
        self._focus_row = widget_of(row("Focus", (self.slider, 1), self.focus, self.auto_button))
        self.setLayout(
            column(
                row(self.recovery, self.component, None, self.display),
                (self.heatmap, 1),
                self._focus_row,
            )
        )
        self.slider.valueChanged.connect(self._on_slid)
        self.focus.committed.connect(lambda: self.set_focus(self.focus.optional_value() or 0.0))
        self.auto_button.clicked.connect(self.autofocus_requested)
        self.set_can_focus(False)

    def reset(self, recoveries: Sequence[Recovery], hint: str) -> None:
        self.recovery.set_choices({})
        self.offer(recoveries)
        self.set_can_focus(False)
        self._show_focus(0.0)
        self.show_hint(hint)

    def offer(self, recoveries: Sequence[Recovery]) -> None:
        names = {each: _RECOVERY_NAMES[each] for each in recoveries}
        self.recovery.set_choices(names or {None: "Source image"})

    def set_reach(self, distance_m: float) -> None:
        if distance_m != self._reach_m:
            self._reach_m = distance_m
            self._show_focus(self.focus.optional_value() or 0.0)

    def set_can_focus(self, can_focus: bool) -> None:
        self._focus_row.setEnabled(can_focus)

    def set_focus(self, height_m: float) -> None:
        self._show_focus(height_m)
        self.focus_changed.emit(height_m)

    def _show_focus(self, height_m: float) -> None:
        share = height_m / self._reach_m if self._reach_m else 0.0
        self.slider.blockSignals(True)
        self.slider.setValue(round(_SLIDER_STEPS * max(-1.0, min(share, 1.0))))
        self.slider.blockSignals(False)
        self.focus.set_value(round(height_m, 4))

    def _on_slid(self, steps: int) -> None:
        self.set_focus(round(self._reach_m * steps / _SLIDER_STEPS, 5))
