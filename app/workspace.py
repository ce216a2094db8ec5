"""The parts of the window that its controllers share."""

from dataclasses import dataclass

from PySide6.QtWidgets import QMainWindow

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
    """`files` runs file work; its progress and errors are shown by the window."""

    window: QMainWindow
    actions: Actions
    settings: Settings
    document: Document
    panel: SetupPanel
    banner: Banner
    bench: BenchWorker
    files: TaskRunner

    def usable_setup(self) -> Setup | None:
        """Return the panel's set-up, or else say what is wrong with it."""
        if self.panel.setup is None:
            self.banner.show_error(self.panel.problem)
            self.banner.topic = _SETUP_PROBLEM
        return self.panel.setup

    def withdraw_mended_problem(self) -> None:
        if self.panel.setup and self.banner.topic == _SETUP_PROBLEM:
            self.banner.clear()
