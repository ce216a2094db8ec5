"""Showing a dialog without blocking the window behind it."""

from collections.abc import Callable

from PySide6.QtWidgets import QDialog


def present(
    dialog: QDialog,
    on_accepted: Callable[[], object] = lambda: None,
    on_closed: Callable[[], object] = lambda: None,
) -> None:
    """Show `dialog` until it is closed, then delete it. STOP stays within reach meanwhile."""
    dialog.accepted.connect(on_accepted)
    dialog.finished.connect(lambda _: on_closed())
    dialog.finished.connect(dialog.deleteLater)
    dialog.show()
