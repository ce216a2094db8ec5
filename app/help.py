"""The Help menu, and the dialog for errors that nobody foresaw."""

import traceback

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QMessageBox, QWidget

from ..analysis.errors import EmiscopeError
from ..scanning.doctor import describe_system
from .log import log_path, log_unexpected

_ERROR_BOX = "error-box"


def show_about(parent: QWidget) -> None:
    summary = "emiscope: live EMI scanning and source imaging. MIT licence."
    _show(
        QMessageBox(QMessageBox.Icon.NoIcon, "About", f"{summary}\n\n{describe_system()}"), parent
    )


def show_log() -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(log_path())))


def show_unexpected(parent: QWidget, error: BaseException) -> None:
    """Log the error and say so, without blocking: a running scan goes on."""
    path = log_unexpected(error)
    if parent.findChild(QMessageBox, _ERROR_BOX):
        return
    text = str(error)
    if not isinstance(error, EmiscopeError):
        text = (
            f"Something unexpected went wrong: {error!r}\n\nStored readings are safe, and a "
            f"running scan goes on. The details are in {path}."
        )
    box = QMessageBox(QMessageBox.Icon.Warning, "emiscope", text)
    box.setObjectName(_ERROR_BOX)
    box.setDetailedText("".join(traceback.format_exception(error)))
    _show(box, parent)


def _show(box: QMessageBox, parent: QWidget) -> None:
    box.setParent(parent, box.windowFlags())
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setModal(False)
    box.show()
