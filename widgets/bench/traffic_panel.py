"""Every byte to and from the instruments, and the doctor's report."""

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QPlainTextEdit, QPushButton, QScrollBar, QTabWidget

from ...instruments.traffic import TrafficLog
from ..kit.controls import button
from ..kit.file_dialogs import ask_save_path
from ..kit.layouts import column, row, widget_of

_REFRESH_MS = 250
_LINES_SHOWN = 300


class TrafficPanel(QTabWidget):
    #: Carries the path to save the whole log to.
    save_requested = Signal(object)

    def __init__(self, log: TrafficLog) -> None:
        super().__init__()
        self._log, self._last_number = log, 0
        self.traffic = _console("What is sent (>) and received (<) appears here.")
        self.traffic.setMaximumBlockCount(_LINES_SHOWN)
        self.report = _console("Tries each connection and command, without moving anything.")
        self.save_button, self.doctor_button = QPushButton("Save…"), QPushButton("Run the checks")
        copy_button = button("Copy", "For a bug report")
        self.addTab(
            widget_of(row((self.traffic, 1), column(self.save_button, None), margin=4)), "Traffic"
        )
        buttons = column(self.doctor_button, copy_button, None)
        self.addTab(widget_of(row((self.report, 1), buttons, margin=4)), "Doctor")
        self.save_button.clicked.connect(self._ask_where)
        copy_button.clicked.connect(self.report.selectAll)
        copy_button.clicked.connect(self.report.copy)
        self._timer = QTimer(self, interval=_REFRESH_MS)
        self._timer.timeout.connect(self._catch_up)
        self._timer.start()

    def _catch_up(self) -> None:
        if self.traffic.isVisible() and (new := self._log.messages(self._last_number)):
            self._last_number = new[-1].number
            self.traffic.appendPlainText("\n".join(map(str, new[-_LINES_SHOWN:])))
            if not self.traffic.underMouse():
                self.traffic.verticalScrollBar().triggerAction(
                    QScrollBar.SliderAction.SliderToMaximum
                )

    def _ask_where(self) -> None:
        if path := ask_save_path(self, "Save the traffic", "traffic.txt", "Text (*.txt)"):
            self.save_requested.emit(path)


def _console(hint: str) -> QPlainTextEdit:
    console = QPlainTextEdit(readOnly=True, placeholderText=hint)
    console.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
    console.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
    return console
