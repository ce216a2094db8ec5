"""The main window: it builds the parts and connects them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QDialog, QMainWindow

from ..resources import resource_path
from ..scanning.states import State
from ..widgets.kit.banner import Banner
from ..widgets.kit.layouts import column, row, widget_of
from ..widgets.kit.task_bar import TaskBar
from ..widgets.kit.theme import apply_theme
from ..widgets.setup.panel import SetupPanel
from ..widgets.status_line import StatusLine
from ..workers.bench_worker import BenchWorker
from ..workers.tasks import TaskRunner
from .actions import Actions
from .bench_controller import BenchController
from .dialog_controller import DialogController
from .document import Document
from .file_controller import FileController
from .help import show_about, show_log
from .pages import Pages
from .preload import preload
from .scan_controller import ScanController
from .settings import Settings
from .setup_controller import SetupController
from .workspace import Workspace

if TYPE_CHECKING:
    from ..widgets.scan.page import ScanPage

_CLOSE_POLL_MS = 20
_STATE_WORDS = {
    State.PREPARING: "Connecting…",
    State.WAITING: "Waiting for you",
    State.PAUSED: "Paused",
    State.STOPPING: "Stopping…",
}


class MainWindow(QMainWindow):
    #: The plots and drivers have been loaded.
    ready = Signal()

    def __init__(self) -> None:
        super().__init__()
        settings = Settings()
        self.workspace = ws = Workspace(
            window=self,
            actions=Actions(self),
            settings=settings,
            document=Document(self),
            panel=SetupPanel(settings.last_setup()),
            banner=Banner(),
            prompt=Banner(),
            bench=BenchWorker(self),
            files=TaskRunner(self),
        )
        self.scans, self.bench = ScanController(ws), BenchController(ws)
        self.setups, self.files = SetupController(ws), FileController(ws)
        self.pages = Pages(ws, self.bench.tab)
        self.dialogs = DialogController(ws, self.pages, lambda: self.bench.position)
        self.status = StatusLine()
        self._is_closing = False
        # The banners are below the pages, so that their coming moves no button under the mouse.
        right = column((self.pages, 1), ws.banner, ws.prompt)
        self.setCentralWidget(widget_of(row(ws.panel, (right, 1))))
        self.setStatusBar(self.status)
        self.setWindowIcon(QIcon(str(resource_path("icons", "emiscope.svg"))))
        self.setAcceptDrops(True)
        self._connect_controllers()
        self._connect_status()
        self._connect_view_actions()
        self._restore()

    def begin(self, paths: Sequence[Path] = ()) -> None:
        """Do what needs the disk, once the window is up."""
        TaskRunner(self).submit(preload, self._on_preloaded)
        self.setups.read_lists()
        if paths:
            self.files.open(paths)
        else:
            self.scans.offer_unfinished_scan()

    def closeEvent(self, event: QCloseEvent) -> None:
        """Stop the scan, put the instruments back and save, and only then close."""
        ws = self.workspace
        if not self._is_closing:
            event.ignore()
            if self._may_quit():
                self.quit_unasked()
        elif ws.bench.runner.busy or ws.document.is_saving:
            event.ignore()
            QTimer.singleShot(_CLOSE_POLL_MS, self, self.close)
        else:
            self._remember()
            event.accept()

    def quit_unasked(self) -> None:
        if not self._is_closing:
            self._is_closing, ws = True, self.workspace
            ws.bench.stop()
            # A dialog stops its work when it closes, and hands over the notes typed in it.
            for dialog in self.findChildren(QDialog):
                dialog.close()
            self.setEnabled(False)
            ws.document.save()
            ws.bench.disconnect_bench()
            QTimer.singleShot(0, self, self.close)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        urls = event.mimeData().urls()
        self.files.open([Path(url.toLocalFile()) for url in urls if url.isLocalFile()])

    def _on_preloaded(self, _: None) -> None:
        self.pages.scan.ensurePolished()
        self.ready.emit()

    def _connect_controllers(self) -> None:
        ws = self.workspace
        for controller in (self.bench, self.setups, self.files, self.dialogs):
            self.scans.active_changed.connect(controller.set_locked)
        self.scans.comparison_requested.connect(self.pages.add_to_comparison)
        self.scans.retrieval_requested.connect(self.pages.retrieve)
        self.bench.page_wanted.connect(lambda: self.pages.show_tab(self.bench.tab))
        self.files.setup_offered.connect(self.setups.load)
        self.files.background_loaded.connect(self.pages.set_background)
        self.dialogs.photo_chosen.connect(self.scans.set_next_photo)
        self.dialogs.library_changed.connect(self.setups.read_lists)
        self.pages.welcome.file_chosen.connect(lambda path: self.files.open([path]))
        self.pages.scan_page_built.connect(self._connect_scan_page)
        ws.files.failed.connect(ws.banner.show_error)
        ws.document.save_failed.connect(ws.banner.show_error)

    def _connect_scan_page(self, page: "ScanPage") -> None:
        page.spectrum.background_requested.connect(self.files.ask_for_background)
        for view in (page.measured, page.image):
            view.heatmap.position_actions["Move the probe here"] = self.bench.move_probe_to
        page.read_out.connect(self.status.cursor_label.setText)
        page.worker.autofocus.failed.connect(self.workspace.banner.show_error)
        self.status.watch(page.worker.autofocus, "Focusing…")

    def _connect_status(self) -> None:
        ws = self.workspace
        self.status.watch(ws.files, "Working…")
        bench_bar = self.status.watch(ws.bench.runner, "The bench is busy…")
        # A scan has its own progress bar and buttons.
        self.scans.active_changed.connect(lambda is_active: is_active and bench_bar.hide())
        document = ws.document
        for signal in (document.replaced, document.changed, self.scans.state_changed):
            signal.connect(self._show_status)
        document.replaced.connect(self.status.cursor_label.clear)

    def _connect_view_actions(self) -> None:
        ws = self.workspace
        ws.actions.quit.triggered.connect(self.close)
        ws.actions.show_setup.toggled.connect(ws.panel.setVisible)
        ws.actions.themes.triggered.connect(lambda action: self._set_theme(action.data()))
        ws.actions.about.triggered.connect(lambda: show_about(self))
        ws.actions.show_log.triggered.connect(show_log)

    def _show_status(self) -> None:
        document = self.workspace.document
        self.status.show_scan(
            document.scan,
            is_live=document.is_live,
            is_stored=document.is_stored,
            state=_STATE_WORDS.get(self.scans.state, ""),
        )
        path = document.path
        self.setWindowTitle(f"{path.name} – emiscope" if path else "emiscope")
        self.status.scan_label.setToolTip(str(path or ""))

    def _set_theme(self, theme: str) -> None:
        self.workspace.settings.set("theme", theme)
        apply_theme(theme)

    def _may_quit(self) -> bool:
        ws = self.workspace
        if self.scans.is_active:
            text = "A scan is running. Stop it and quit?"
            return ws.confirm("Quit?", f"{text}\n\nIts readings are saved, and it can be resumed.")
        bars = (bar for each in self.findChildren(QDialog) for bar in each.findChildren(TaskBar))
        text = "A dialog is still working, and a file that it is writing will be lost. Quit?"
        is_working = any(bar.isVisible() for bar in bars)
        return (not is_working or ws.confirm("Quit?", text)) and ws.may_put_scan_away()

    def _restore(self) -> None:
        settings = self.workspace.settings
        self.resize(1366, 740)
        self.restoreGeometry(settings.layout("window"))
        for action in self.workspace.actions.themes.actions():
            action.setChecked(action.data() == settings.get("theme", "system"))
        self._show_status()

    def _remember(self) -> None:
        settings = self.workspace.settings
        settings.set_layout("window", self.saveGeometry())
        self.pages.remember()
        if setup := self.workspace.panel.setup:
            settings.set("setup", setup.as_table())
