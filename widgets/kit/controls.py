"""Buttons and other controls that come with their tooltip."""

from typing import TypeVar

from PySide6.QtWidgets import QPushButton, QWidget

W = TypeVar("W", bound=QWidget)


def with_tip(widget: W, tip: str) -> W:
    widget.setToolTip(tip)
    return widget


def button(text: str, tip: str = "") -> QPushButton:
    """Make a button that Enter in a dialog's field does not press."""
    return with_tip(QPushButton(text, autoDefault=False), tip)
