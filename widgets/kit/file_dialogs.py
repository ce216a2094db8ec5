"""Asking for paths, starting where the user last was."""

import re
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from ...files.folders import scans_folder

ANY_FILE = "All files (*)"

_last_folder: Path | None = None


def ask_open_path(parent: QWidget, title: str, filters: str = ANY_FILE) -> Path | None:
    return _remembered(QFileDialog.getOpenFileName(parent, title, str(_start()), filters)[0])


def ask_open_paths(parent: QWidget, title: str, filters: str = ANY_FILE) -> list[Path]:
    names = QFileDialog.getOpenFileNames(parent, title, str(_start()), filters)[0]
    return [path for name in names if (path := _remembered(name))]


def ask_folder(parent: QWidget, title: str) -> Path | None:
    return _remembered(QFileDialog.getExistingDirectory(parent, title, str(_start())))


def ask_save_path(parent: QWidget, title: str, name: str, filters: str) -> Path | None:
    """Ask where to save. A name typed without an ending gets that of the chosen filter."""
    chosen, chosen_filter = QFileDialog.getSaveFileName(
        parent, title, str(_start() / name), filters
    )
    path = _remembered(chosen)
    if path and not path.suffix and (ending := re.search(r"\*(\.\w+)", chosen_filter)):
        return path.with_suffix(ending[1])
    return path


def _start() -> Path:
    return _last_folder or scans_folder()


def _remembered(name: str) -> Path | None:
    global _last_folder
    if not name:
        return None
    _last_folder = Path(name).parent
    return Path(name)
