"""Where the program keeps things between runs."""

import os
from pathlib import Path

import platformdirs

# Keeps everything in one folder, for portable installations and for tests.
_HOME_VARIABLE = "EMISCOPE_HOME"


def settings_folder() -> Path:
    """Return the folder for settings, named benches, the probe library and the log."""
    return _made(Path(os.environ.get(_HOME_VARIABLE) or platformdirs.user_data_dir("emiscope")))


def scans_folder() -> Path:
    """Return the folder where new scans go unless the user chooses another."""
    home = os.environ.get(_HOME_VARIABLE)
    return _made(Path(home, "scans") if home else platformdirs.user_documents_path() / "emiscope")


def _made(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    return folder
