"""Asking what to call a file that is made from a scan."""

import re
from collections.abc import Collection
from pathlib import Path

from PySide6.QtWidgets import QWidget

from ..kit.file_dialogs import ask_save_path


def ask_output_path(
    parent: QWidget, stem: str, kind: str, ending: str, other_endings: Collection[str] = ()
) -> Path | None:
    """Suggest `stem`, and return a path that ends in `ending` or in one of `other_endings`."""
    portable = re.sub(r'[\\/:*?"<>|\x00-\x1f]+', "-", stem).strip(" .")
    path = ask_save_path(parent, f"Save as {kind}", portable + ending, f"{kind} (*{ending})")
    if path is None or path.suffix.lower() in (ending, *other_endings):
        return path
    # In a name such as "2.4 GHz", what follows the dot is no ending.
    return path.with_name(path.name + ending)
