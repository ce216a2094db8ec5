"""What the window remembers between runs."""

import json
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import QByteArray, QSettings

from ..analysis.errors import InputError
from ..files.folders import scans_folder, settings_folder
from ..scanning.setup import Setup
from ..scanning.setup_file import DEFAULT_PRESET, read_preset

T = TypeVar("T")

_MOST_RECENT_FILES = 10


class Settings:
    """Values are kept as JSON, so that they come back with their types on every system."""

    def __init__(self) -> None:
        self._store = QSettings(str(settings_folder() / "window.ini"), QSettings.Format.IniFormat)

    def get(self, key: str, default: T) -> T:
        """Return `default` for a value that is missing, damaged or of another type."""
        try:
            value = json.loads(str(self._store.value(key, "null")))
        except ValueError:
            return default
        return value if isinstance(value, type(default)) else default

    def set(self, key: str, value: Any) -> None:
        self._store.setValue(key, json.dumps(value))
        # A scan that is cut off must still be offered for resuming.
        self._store.sync()

    def layout(self, key: str) -> QByteArray:
        return QByteArray.fromBase64(self.get(f"layout/{key}", "").encode())

    def set_layout(self, key: str, state: QByteArray) -> None:
        self.set(f"layout/{key}", bytes(state.toBase64().data()).decode())

    def setup(self, key: str) -> Setup | None:
        try:
            return Setup.from_table(self.get(key, {}))
        except InputError:
            return None

    def last_setup(self) -> Setup:
        return self.setup("setup") or read_preset(DEFAULT_PRESET)

    def scans_folder(self) -> Path:
        return Path(self.get("scans_folder", "") or scans_folder())

    def recent_files(self) -> list[Path]:
        return [Path(name) for name in self.get("recent", []) if isinstance(name, str)]

    def add_recent_file(self, path: Path) -> None:
        path = path.absolute()
        paths = [path, *(other for other in self.recent_files() if other != path)]
        self.set("recent", [str(each) for each in paths[:_MOST_RECENT_FILES]])
