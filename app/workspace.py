"""The parts of the window that its controllers share."""

from dataclasses import dataclass

from PySide6.QtWidgets import QMainWindow

from ..widgets.kit.banner import Banner
from ..widgets.setup.panel import SetupPanel
from ..workers.bench_worker import BenchWorker
from ..workers.tasks import TaskRunner
from .actions import Actions
from .document import Document
from .settings import Settings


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
