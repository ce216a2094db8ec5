"""Editors that read and write one value as a set-up file has it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from PySide6.QtCore import SignalInstance
from PySide6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLineEdit, QWidget

from ...analysis.errors import InputError
from ...analysis.quantities import format_quantity, parse_quantity
from ..kit.controls import with_tip
from ..kit.fields import Choice, FilePicker, QuantityEdit
from ..kit.layouts import row, widget_of

W = TypeVar("W", bound=QWidget, covariant=True)


@dataclass(frozen=True)
class Editor(Generic[W]):
    """`read` gives None for "not set", and raises `InputError` for text that makes no sense."""

    widget: W
    read: Callable[[], Any]
    write: Callable[[Any], object]
    signals: Sequence[SignalInstance]


def quantity(kind: str, tooltip: str, placeholder: str = "") -> Editor[QuantityEdit]:
    edit = QuantityEdit(kind, tooltip=tooltip)
    edit.setPlaceholderText(placeholder)

    def read() -> str | None:
        value = edit.optional_value()
        return None if value is None else format_quantity(value, kind)

    def write(text: str | None) -> None:
        edit.set_value(None if text is None else parse_quantity(text, kind))

    return Editor(edit, read, write, [edit.textChanged])


def span(kind: str, tooltip: str, placeholder: str = "") -> Editor[QWidget]:
    ends = [quantity(kind, tooltip, placeholder) for _ in range(2)]

    def read() -> list[str] | None:
        values = [end.read() for end in ends]
        if any(values) and not all(values):
            raise InputError("Give both ends.")
        return values if all(values) else None

    def write(values: Sequence[str] | None) -> None:
        for end, value in zip(ends, values or (None, None), strict=True):
            end.write(value)

    widget = widget_of(row(ends[0].widget, "to", ends[1].widget))
    return Editor(widget, read, write, [signal for end in ends for signal in end.signals])


def quantities(kind: str, tooltip: str) -> Editor[QLineEdit]:
    edit = with_tip(QLineEdit(), f"{tooltip} Separate several with semicolons.")

    def read() -> list[str]:
        # A comma with no space after it is a decimal mark, unless it follows a unit.
        parts = re.split(r";|,\s|(?<=[^\d\s]),", edit.text())
        return [format_quantity(parse_quantity(part, kind), kind) for part in parts if part.strip()]

    def write(values: Sequence[str] | None) -> None:
        edit.setText("; ".join(values or ()))
        edit.setCursorPosition(0)

    return Editor(edit, read, write, [edit.textChanged])


def number(tooltip: str, placeholder: str = "") -> Editor[QLineEdit]:
    edit = with_tip(QLineEdit(placeholderText=placeholder), tooltip)
    return Editor(
        edit,
        lambda: parse_quantity(edit.text(), "") if edit.text().strip() else None,
        lambda value: edit.setText("" if value is None else f"{value:.9g}"),
        [edit.textChanged],
    )


def text(tooltip: str, placeholder: str = "") -> Editor[QLineEdit]:
    edit = with_tip(QLineEdit(placeholderText=placeholder), tooltip)
    return Editor(
        edit,
        lambda: edit.text().strip(),
        lambda value: edit.setText(value or ""),
        [edit.textChanged],
    )


def address(tooltip: str, placeholder: str) -> Editor[QComboBox]:
    box = with_tip(QComboBox(editable=True, minimumContentsLength=8), tooltip)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
    if edit := box.lineEdit():
        edit.setPlaceholderText(placeholder)
    return Editor(
        box,
        lambda: box.currentText().strip(),
        lambda value: box.setEditText(value or ""),
        [box.editTextChanged],
    )


def choice(labels: Mapping[Any, str], tooltip: str = "") -> Editor[Choice]:
    box = Choice(labels, tooltip)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(8)

    def write(value: Any) -> None:
        if value in (None, ""):
            box.setCurrentIndex(0)
        else:
            box.offer_and_set(value)

    return Editor(box, box.value, write, [box.currentIndexChanged])


def flag(label: str, tooltip: str) -> Editor[QCheckBox]:
    box = with_tip(QCheckBox(label), tooltip)
    return Editor(box, box.isChecked, lambda value: box.setChecked(bool(value)), [box.toggled])


def file(title: str, filters: str) -> Editor[FilePicker]:
    picker = FilePicker(title, filters)
    return Editor(
        picker,
        lambda: str(picker.path() or ""),
        lambda value: picker.edit.setText(value or ""),
        [picker.edit.textChanged],
    )


def components() -> Editor[QWidget]:
    """The kind of field, and which of its axes."""
    kind = Choice({"E": "E", "H": "H", "B": "B"}, "Electric field, magnetic field or flux density")
    axes = {axis: with_tip(QCheckBox(axis), f"Measure the {axis} component") for axis in "xyz"}
    written: list[str] = []

    def read() -> list[str]:
        chosen = [kind.value() + axis for axis, box in axes.items() if box.isChecked()]
        # A file may list them in another order, or mix kinds; that stands until it is edited.
        is_untouched = written and chosen == [written[0][0] + a for a in _axes_of(written)]
        return list(written) if is_untouched else chosen

    def write(names: Sequence[str]) -> None:
        written[:] = names
        kind.set_value(names[0][0])
        for axis, box in axes.items():
            box.setChecked(axis in _axes_of(names))

    layout = QGridLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    for place, widget in enumerate((kind, *axes.values())):
        layout.addWidget(widget, 0, place)
    signals = [kind.currentIndexChanged, *(box.toggled for box in axes.values())]
    return Editor(widget_of(layout), read, write, signals)


def _axes_of(names: Sequence[str]) -> list[str]:
    return sorted({name[1] for name in names})
