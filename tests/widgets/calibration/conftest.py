import pytest
from PySide6.QtCore import Qt

from emiscope.widgets.kit import file_dialogs


@pytest.fixture
def press(qtbot, monkeypatch):
    """Click a button, answer any file dialog with `paths`, and wait for the work to end."""

    def pressed(owner, button, *paths):
        monkeypatch.setattr(file_dialogs, "ask_open_paths", lambda *_: list(paths))
        for name in ("ask_open_path", "ask_save_path"):
            monkeypatch.setattr(file_dialogs, name, lambda *_: paths[0])
        assert button.isEnabled()
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
        runners = [owner.runner, getattr(owner, "solver", owner.runner)]
        qtbot.waitUntil(lambda: not any(runner.busy for runner in runners), timeout=60_000)

    return pressed


@pytest.fixture
def enter(qtbot):
    def entered(edit, text):
        edit.selectAll()
        qtbot.keyClicks(edit, text)
        qtbot.keyClick(edit, Qt.Key.Key_Return)

    return entered
