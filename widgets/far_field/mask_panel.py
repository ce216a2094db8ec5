"""Choosing the image's sources that the far field is estimated without."""

import math
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QFrame, QScrollArea, QWidget

from ...analysis.field import Field
from ...analysis.imaging.image import SourceImage
from ...analysis.masking import Mask, mask_round
from ...analysis.photo import Point
from ...analysis.quantities import format_length
from ..kit.fields import QuantityEdit
from ..kit.layouts import column, row, widget_of
from ..kit.notices import Caption


class MaskPanel(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        #: One for each source, strongest first, with its position.
        self.boxes: dict[QCheckBox, Point] = {}
        self.radius_edit = QuantityEdit("m", None, "The radius of each mask, in mm")
        self.radius_edit.setPlaceholderText("automatic")
        self._list = column()
        self._list.setSpacing(2)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidget(widget_of(column(self._list, None, margin=4)))
        advice = Caption("Tick a source of the image to see what removing it would gain.")
        self.setLayout(column(advice, (scroll, 1), row("Mask radius", self.radius_edit), margin=4))
        self.radius_edit.editingFinished.connect(self.changed)

    def set_image(self, image: SourceImage | None) -> None:
        """List the image's sources, keeping the ticks of those that have hardly moved."""
        masked_m, sources = self._positions_m(ticked=True), list(image.sources if image else ())
        reach_m = max(image.field.grid.x.step_m, image.field.grid.y.step_m) if image else 0.0
        for box in self.boxes:
            box.hide()
            box.deleteLater()
        self.boxes = {}
        for number, source in enumerate(sources, 1):
            position_m = source.x_m, source.y_m
            x, y = (format_length(round(value, 4)) for value in position_m)
            box = QCheckBox(
                f"{number}:  x {x},  y {y},  {source.level_db - sources[0].level_db:.1f} dB"
            )
            box.setChecked(any(math.dist(position_m, other) <= reach_m for other in masked_m))
            box.toggled.connect(self.changed)
            self._list.addWidget(box)
            self.boxes[box] = position_m

    def toggle_nearest(self, position_m: Point) -> None:
        if self.boxes:
            min(self.boxes, key=lambda box: math.dist(self.boxes[box], position_m)).toggle()

    def masks(self, field: Field) -> tuple[Mask, ...]:
        """Return a mask for each ticked source, or raise `InputError`."""
        radius_m, kept_m = self.radius_edit.optional_value(), self._positions_m(ticked=False)
        if not field.frequency_hz > 0:
            return ()
        masks = (mask_round(field, *at_m, kept_m) for at_m in self._positions_m(ticked=True))
        return tuple(m if radius_m is None else replace(m, radius_m=radius_m) for m in masks)

    def _positions_m(self, *, ticked: bool) -> list[Point]:
        return [at_m for box, at_m in self.boxes.items() if box.isChecked() == ticked]
