"""Starting the window."""

import gc
import logging
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from ..analysis.errors import EmiscopeError

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

    from .main_window import MainWindow

_COLLECT_INTERVAL_MS = 500
# The GUI thread asks for Python's lock many times a frame, and may wait this long each time.
_SWITCH_INTERVAL_S = 0.0005


def open_window(paths: Sequence[Path] = ()) -> NoReturn:
    """Show the window, and end the process once it is closed."""
    has_display = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
    if sys.platform == "linux" and not has_display:
        raise EmiscopeError("The window needs a display. The other commands do not: see --help.")
    application, _window = start_application(paths)
    leave(application.exec())


def leave(status: int) -> NoReturn:
    """End the process once the workers have, with every file closed.

    Python's own shutdown frees Qt's objects in any order, which now and then crashes.
    """
    from ..workers.threads import finish_all_threads

    finish_all_threads()
    logging.shutdown()
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    os._exit(status)


def start_application(paths: Sequence[Path] = ()) -> "tuple[QApplication, MainWindow]":
    # A collection in a worker thread would destroy widgets there, which crashes Qt.
    gc.disable()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)

    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication

    from ..widgets.kit.theme import apply_theme
    from .help import show_unexpected
    from .log import start_log
    from .main_window import MainWindow
    from .settings import Settings

    start_log()
    application = QApplication(["emiscope"])
    apply_theme(Settings().get("theme", "system"))
    window = MainWindow()
    sys.excepthook = lambda _, error, __: show_unexpected(window, error)
    for request in (signal.SIGINT, signal.SIGTERM):
        signal.signal(request, lambda *_: window.quit_unasked())
    window.show()
    QTimer.singleShot(0, window, lambda: window.begin(paths))
    # What start-up made lives as long as the program. Looking through it would stall the window.
    gc.freeze()
    window.ready.connect(gc.freeze)
    collector = QTimer(application, interval=_COLLECT_INTERVAL_MS)
    collector.timeout.connect(_collect_garbage)
    collector.start()
    return application, window


def _collect_garbage() -> None:
    """Do on the GUI thread what Python would do on any: collect the oldest generation due."""
    due = [count > limit for count, limit in zip(gc.get_count(), gc.get_threshold(), strict=True)]
    if due[0]:
        gc.collect(2 if due[1] and due[2] else int(due[1]))


def main() -> None:
    """The entry point that has no console on Windows."""
    open_window([Path(argument) for argument in sys.argv[1:]])
