"""A message across the window, with what can be done about it."""

from collections.abc import Callable, Mapping

from PySide6.QtWidgets import QPushButton, QToolButton, QWidget

from .controls import with_tip
from .layouts import row
from .notices import Notice
from .theme import Tone


class Banner(QWidget):
    """It never blocks, so STOP always stays within reach. Pressing a button puts it away."""

    def __init__(self) -> None:
        super().__init__()
        self.notice = Notice()
        #: What the message is about, for whoever may withdraw it.
        self.topic = ""
        self.buttons: dict[str, QPushButton] = {}
        self.close_button = with_tip(QToolButton(autoRaise=True), "Dismiss")
        self.close_button.setText("×")
        self._actions = row()
        self.setLayout(row((self.notice, 1), self._actions, self.close_button, margin=4))
        self.close_button.clicked.connect(self.clear)
        self.hide()

    def text(self) -> str:
        return self.notice.text()

    def say(
        self,
        text: str,
        tone: Tone = "info",
        actions: Mapping[str, Callable[[], object]] | None = None,
        *,
        needs_answer: bool = False,
    ) -> None:
        self.clear()
        self.notice.say(text, tone)
        for label, act in (actions or {}).items():
            button = self.buttons[label] = QPushButton(label, autoDefault=True)
            button.clicked.connect(lambda _=False, act=act: self._perform(act))
            self._actions.addWidget(button)
        self.close_button.setVisible(not needs_answer)
        self.show()
        if needs_answer and self.buttons:
            next(iter(self.buttons.values())).setFocus()

    def show_error(self, text: str) -> None:
        self.say(text, "error")

    def clear(self) -> None:
        for button in self.buttons.values():
            button.hide()
            button.deleteLater()
        self.buttons, self.topic = {}, ""
        self.notice.clear()
        self.hide()

    def _perform(self, act: Callable[[], object]) -> None:
        self.clear()
        act()
