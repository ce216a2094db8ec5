"""The log file, for bug reports."""

import logging
from logging.handlers import RotatingFileHandler
from pathlib import Path

from ..files.folders import settings_folder

_LOGGER = logging.getLogger("emiscope")


def log_path() -> Path:
    return settings_folder() / "emiscope.log"


def start_log() -> Path:
    """Send the program's log to its file, and return that file's path."""
    path = log_path()
    for handler in _LOGGER.handlers[:]:
        _LOGGER.removeHandler(handler)
        handler.close()
    handler = RotatingFileHandler(path, maxBytes=2_000_000, backupCount=2, encoding="utf-8")
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    _LOGGER.addHandler(handler)
    _LOGGER.setLevel(logging.INFO)
    return path


def log_unexpected(error: BaseException) -> Path:
    """Log an error that no message was written for, and return the log's path."""
    path = start_log()
    _LOGGER.error("Unexpected error", exc_info=error)
    return path
