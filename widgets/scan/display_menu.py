"""The button that opens the maps' range, colours, opacity and contours."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QMenu, QPushButton, QSlider, QSpinBox, QWidgetAction

from ..kit.colour_maps import LEVEL_MAPS
from ..kit.fields import Choice
from ..kit.layouts import column, form, widget_of
from .map_view import Look


class DisplayMenu(QPushButton):
    #: Carries a `Look`.
    changed = Signal(object)

    def __init__(self) -> None:
        super().__init__("Display")
        self.setToolTip("Dynamic range, colour map, photo and contours")
        self.range = QSpinBox(minimum=3, maximum=120, singleStep=5, suffix=" dB")
        self.range.setToolTip("How far below the peak the colours reach, in dB")
        self.colours = Choice({name: name.capitalize() for name in LEVEL_MAPS})
        self.opacity = QSlider(Qt.Orientation.Horizontal)
        self.opacity.setMaximum(100)
        self.opacity.setMinimumWidth(130)
        self.opacity.setToolTip("How much the map covers the photo")
        self.contours = QCheckBox("Contours at -3, -10 and -20 dB")
        rows = form(
            ("Range", self.range),
            ("Colours", self.colours),
            ("Opacity", self.opacity),
            self.contours,
        )
        menu = QMenu(self)
        holder = QWidgetAction(menu)
        holder.setDefaultWidget(widget_of(column(rows, margin=8)))
        menu.addAction(holder)
        self.setMenu(menu)
        self.restore({})
        for signal in (
            self.range.valueChanged,
            self.colours.currentIndexChanged,
            self.opacity.valueChanged,
            self.contours.toggled,
        ):
            signal.connect(lambda *_: self.changed.emit(self.look()))

    def look(self) -> Look:
        return Look(
            float(self.range.value()),
            self.colours.value(),
            self.opacity.value() / 100,
            self.contours.isChecked(),
        )

    def remembered(self) -> dict[str, Any]:
        return asdict(self.look())

    def restore(self, remembered: Mapping[str, Any]) -> None:
        usual = asdict(Look())
        sound = {k: v for k, v in remembered.items() if k in usual and type(v) is type(usual[k])}
        look = Look(**sound)
        self.range.setValue(round(look.range_db))
        self.colours.set_value(look.colours)
        self.opacity.setValue(round(100 * look.opacity))
        self.contours.setChecked(look.contours)
