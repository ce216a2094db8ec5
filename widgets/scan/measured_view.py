"""The readings on their plane: hologram, magnitude, phase and the like."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import Signal

from ...analysis.maps import Map
from ...analysis.quantities import format_length
from ..kit.fields import Choice
from ..kit.layouts import column, row
from .map_view import MapView


class MeasuredView(MapView):
    plane_chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.kind = Choice({"": "Measured"}, "Which map of the scan plane is on show")
        self.plane = Choice(tooltip="The height of the plane on show")
        self.plane.hide()
        self.heatmap.shade_area()
        self._measured: Mapping[str, Map] = {}
        self._recovered: Mapping[str, Map] = {}
        self._follows_scan = True
        self.setLayout(column(row(self.kind, self.component, self.plane, None), (self.heatmap, 1)))
        self.kind.currentIndexChanged.connect(self._show_chosen)
        self.plane.currentIndexChanged.connect(lambda: self.plane_chosen.emit(self.plane.value()))
        self.component.activated.connect(self._stop_following)
        self.plane.activated.connect(self._stop_following)

    def reset(self, heights_m: Sequence[float], hint: str) -> None:
        self._measured, self._recovered, self._follows_scan = {}, {}, True
        self.kind.set_choices({"": "Measured"})
        self.plane.set_choices({})
        self.plane.set_choices({n: f"z = {format_length(z)}" for n, z in enumerate(heights_m)})
        self.plane.setVisible(len(heights_m) > 1)
        self.show_hint(hint)

    def set_measured(self, maps: Mapping[str, Map]) -> None:
        self._measured = maps
        self._offer()

    def show_failure(self, message: str) -> None:
        """Drop the last maps, which another choice of kind would bring back as if they were new."""
        self._measured, self._recovered = {}, {}
        self.show_hint(message)

    def set_recovered(self, maps: Mapping[str, Map]) -> None:
        """Offer maps of the field that was recovered from readings without a phase."""
        self._recovered = {f"Recovered {name.lower()}": each for name, each in maps.items()}
        self._offer()

    def follow(self, component: str, plane_index: int) -> None:
        """Turn to what the scan is measuring now, unless the user has chosen otherwise."""
        if self._follows_scan:
            self.plane.set_value(plane_index)
            if self.shown and self.shown.scale == "whole":
                self.component.set_value(component)

    def _stop_following(self) -> None:
        self._follows_scan = False

    def _offer(self) -> None:
        if self._measured:
            self.kind.set_choices({name: name for name in (*self._measured, *self._recovered)})
            self._show_chosen()

    def _show_chosen(self) -> None:
        name = self.kind.value()
        if chosen := self._measured.get(name) or self._recovered.get(name):
            self.show_map(chosen, name)
