"""What stands on the Scan tab while no scan is open."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QIcon
from PySide6.QtWidgets import QLabel, QPushButton, QWidget

from ..resources import resource_path
from .kit.controls import button
from .kit.layouts import column, row
from .kit.notices import Caption

_MOST_RECENT_FILES = 5
_TEXT_WIDTH_PX = 520


class Welcome(QWidget):
    #: Carries a `Path`.
    file_chosen = Signal(object)

    def __init__(self, start: QAction, open_file: QAction, open_folder: QAction) -> None:
        super().__init__()
        icon = QLabel()
        icon.setPixmap(QIcon(str(resource_path("icons", "emiscope.svg"))).pixmap(56, 56))
        self.advice = Caption()
        self.start_button = _button_for(start, "Start the scan")
        self._recent = QLabel(textFormat=Qt.TextFormat.RichText)
        self._paths: Sequence[Path] = ()
        opening = Caption(
            "Or look at data that you already have: a scan, a table, a folder of traces or a "
            "solver's export. You can also drop it on this window."
        )
        for caption in (self.advice, opening):
            caption.setFixedWidth(_TEXT_WIDTH_PX)
        middle = column(
            None,
            row(icon, QLabel("<h2>Find where your device radiates from</h2>"), None),
            self.advice,
            row(self.start_button, None),
            opening,
            row(
                _button_for(open_file, "Open a file…"),
                _button_for(open_folder, "Open a folder…"),
                None,
            ),
            self._recent,
            None,
            None,
        )
        middle.setSpacing(12)
        self.setLayout(row(None, middle, None))
        self._recent.linkActivated.connect(lambda n: self.file_chosen.emit(self._paths[int(n)]))

    def set_is_virtual(self, is_virtual: bool) -> None:
        self.advice.setText(
            "Press Start to scan a simulated device; no hardware is needed. The presets above "
            "show each method. For your own instruments, choose them under Bench."
            if is_virtual
            else "Connect the instruments, set the origin on the Bench tab, and give the signal, "
            "area and method. Then press Start."
        )

    def set_recent_files(self, paths: Sequence[Path]) -> None:
        self._paths = paths[:_MOST_RECENT_FILES]
        links = [f'<a href="{n}">{escape(path.name)}</a>' for n, path in enumerate(self._paths)]
        self._recent.setText("<br>".join(["Recent", *links]) if links else "")


def _button_for(action: QAction, text: str) -> QPushButton:
    twin = button(text, action.toolTip())
    twin.setIcon(action.icon())
    twin.clicked.connect(action.trigger)
    action.enabledChanged.connect(twin.setEnabled)
    return twin
