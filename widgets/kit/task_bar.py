"""Progress and a Cancel button for background work."""

from PySide6.QtWidgets import QHBoxLayout, QLabel, QProgressBar, QPushButton, QWidget

from ...analysis.progress import Update
from ...workers.tasks import TaskRunner

_STEPS = 1000


class TaskBar(QWidget):
    """Shows itself while `runner` is busy."""

    def __init__(self, runner: TaskRunner, text: str = "Working…") -> None:
        super().__init__()
        self._text = text
        self.label = QLabel(text)
        self.bar = QProgressBar(textVisible=False)
        self.bar.setMaximumHeight(10)
        self.cancel_button = QPushButton("Cancel", autoDefault=False)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.label)
        layout.addWidget(self.bar, 1)
        layout.addWidget(self.cancel_button)
        self.cancel_button.clicked.connect(runner.cancel)
        runner.busy_changed.connect(self._on_busy)
        runner.progressed.connect(self._on_update)
        self.hide()

    def _on_busy(self, busy: bool) -> None:
        self._on_update(Update(None))
        self.setVisible(busy)

    def _on_update(self, update: Update) -> None:
        self.label.setText(update.text or self._text)
        self.bar.setRange(0, 0 if update.fraction is None else _STEPS)
        self.bar.setValue(round((update.fraction or 0) * _STEPS))
