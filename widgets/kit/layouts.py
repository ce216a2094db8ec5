"""Rows, columns and forms in one line each."""

from typing import Any

from PySide6.QtWidgets import (
    QBoxLayout,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QVBoxLayout,
    QWidget,
)

#: A widget, a layout, a label's text, or None for a stretch. In a pair, the number is its share.
Part = QWidget | QLayout | str | tuple[QWidget | QLayout, int] | None


def row(*parts: Part, margin: int = 0) -> QBoxLayout:
    return _filled(QHBoxLayout(), parts, margin)


def column(*parts: Part, margin: int = 0) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, margin)


def form(*rows: tuple[str, QWidget | QLayout] | QWidget | QLayout) -> QFormLayout:
    """Lay out labelled fields; a bare widget takes the whole width."""
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setVerticalSpacing(4)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for entry in rows:
        if isinstance(entry, tuple):
            field: Any = entry[1]
            layout.addRow(entry[0], field)
        else:
            layout.addRow(entry)
    return layout


def widget_of(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def _filled(layout: QBoxLayout, parts: tuple[Part, ...], margin: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(6)
    for part in parts:
        part, share = part if isinstance(part, tuple) else (part, 0)
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, share)
        else:
            layout.addWidget(QLabel(part) if isinstance(part, str) else part, share)
    return layout
