"""The parts of the window that its controllers share."""

from dataclasses import dataclass

from PySide6.QtWidgets import QMainWindow, QMessageBox

from ..scanning.setup import Setup
from ..widgets.kit.banner import Banner
from ..widgets.setup.panel import SetupPanel
from ..workers.bench_worker import BenchWorker
from ..workers.tasks import TaskRunner
from .actions import Actions
from .document import Document
from .settings import Settings

_SETUP_PROBLEM = "set-up"


@dataclass(frozen=True)
class Workspace:
    """`files` runs file work; its progress and errors are shown by the window.

    `prompt` holds only what the bench waits for, so that no message can take its place.
    """

    window: QMainWindow
    actions: Actions
    settings: Settings
    document: Document
    panel: SetupPanel
    banner: Banner
    prompt: Banner
    bench: BenchWorker
    files: TaskRunner

    def usable_setup(self) -> Setup | None:
        """Return the panel's set-up, or else say what is wrong with it."""
        if self.panel.setup is None:
            self.banner.show_error(self.panel.problem)
            self.banner.topic = _SETUP_PROBLEM
        return self.panel.setup

    def ask_operator(self, request: str) -> None:
        self.prompt.say(
            request, "warning", {"Done, continue": self.bench.answer}, needs_answer=True
        )

    def may_put_scan_away(self) -> bool:
        """Ask first, if that would lose what the user has added to an imported scan."""
        return not self.document.has_unstored_edits or self.confirm(
            "Discard the changes?",
            "An imported file does not keep the notes, photo and corrections that you added. "
            "File > Save as a scan file does.\n\nDiscard them?",
        )

    def confirm(self, title: str, question: str) -> bool:
        buttons = QMessageBox.StandardButton
        answer = QMessageBox.question(self.window, title, question, defaultButton=buttons.No)
        return answer == buttons.Yes

    def withdraw_mended_problem(self) -> None:
        if self.panel.setup and self.banner.topic == _SETUP_PROBLEM:
            self.banner.clear()
