import time
from pathlib import Path

import pytest
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QDialog, QFileDialog, QMessageBox

from emiscope.app.main_window import MainWindow
from emiscope.workers.tasks import TaskRunner


class User:
    """Works the real window by mouse and keyboard."""

    def __init__(self, qtbot, monkeypatch):
        self.qtbot, self._monkeypatch, self.window = qtbot, monkeypatch, None

    def launch(self):
        self.window = window = MainWindow()
        self.ws, self.pages, self.page = window.workspace, window.pages, window.pages.scan
        self.panel, self.banner, self.actions = self.ws.panel, self.ws.banner, self.ws.actions
        window.resize(1366, 740)
        window.show()
        window.begin()
        self.settle()

    def quit(self):
        self.answer_questions(QMessageBox.StandardButton.Yes)
        self.window.close()
        self.until(lambda: not self.window.isVisible())
        self.window.deleteLater()
        self.window = None

    @property
    def scan(self):
        return self.ws.document.scan

    def wait(self, milliseconds):
        # Unlike qtbot's wait, a real event loop lets the worker threads run meanwhile.
        loop = QEventLoop()
        QTimer.singleShot(milliseconds, loop.quit)
        loop.exec()

    def until(self, condition, seconds=100):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, f"Gave up waiting; banner: {self.banner.text()}"
            self.wait(5)

    def settle(self):
        def is_quiet():
            is_working = any(runner.busy for runner in self.window.findChildren(TaskRunner))
            return not (is_working or self.page.is_busy or self.ws.document.is_saving)

        self.wait(0)
        self.until(is_quiet)

    def click(self, button):
        assert button.isEnabled()
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def press(self, action):
        """Press an action's button on the tool bar, or else pick it from its menu."""
        assert action.isEnabled()
        button = self.actions.tool_bar.widgetForAction(action)
        self.click(button) if button else action.trigger()

    def choose(self, choice, value):
        choice.set_value(value)
        assert choice.value() == value
        choice.activated.emit(choice.currentIndex())

    def type(self, edit, text):
        edit.selectAll()
        self.qtbot.keyClick(edit, Qt.Key.Key_Delete)
        self.qtbot.keyClicks(edit, text)

    def enter(self, values):
        self.panel.set_values(values)
        assert self.panel.setup, self.panel.problem

    def preset(self, name, half_mm=None, pace=0, **values):
        self.choose(self.window.setups.presets, name)
        area = {f"area.{axis}": [f"{-half_mm} mm", f"{half_mm} mm"] for axis in "xy" if half_mm}
        changes = {key.replace("__", "."): value for key, value in values.items()}
        self.enter({"bench.virtual.pace": pace, **area, **changes})

    def run_scan(self):
        self.press(self.actions.start)
        self.settle()
        assert self.banner.text().startswith("Finished"), self.banner.text()

    def open(self, path):
        self.window.files.open([Path(path)])
        self.settle()

    def will_pick(self, path):
        """Answer the next file dialogs with `path`."""
        answers = {
            "getOpenFileName": (str(path), ""),
            "getSaveFileName": (str(path), ""),
            "getOpenFileNames": ([str(path)], ""),
            "getExistingDirectory": str(path),
        }
        for name, answer in answers.items():
            self._monkeypatch.setattr(QFileDialog, name, lambda *_, answer=answer, **__: answer)

    def answer_questions(self, button):
        for name in ("question", "warning"):
            self._monkeypatch.setattr(QMessageBox, name, lambda *_, **__: button)

    def dialogs(self):
        return [each for each in self.window.findChildren(QDialog) if each.isVisible()]

    def dialog(self):
        self.until(self.dialogs)
        self.settle()
        (dialog,) = self.dialogs()
        return dialog


@pytest.fixture
def user(qtbot, monkeypatch):
    user = User(qtbot, monkeypatch)
    user.launch()
    yield user
    if user.window:
        user.quit()
