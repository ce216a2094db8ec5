"""Opening and importing files, and the open scan's background."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from ..analysis.progress import Progress
from ..analysis.scan import Method, Scan
from ..files.import_options import ImportOptions, OpenQuestion
from ..files.scan_file.reader import is_scan_file
from ..widgets.kit.dialogs import present
from ..widgets.kit.file_dialogs import ask_folder, ask_open_path, ask_open_paths, ask_save_path
from .workspace import Workspace

_AFTER_THE_SCAN = "Another file can be opened once the scan has ended."


class FileController(QObject):
    #: Carries a `Scan`.
    background_loaded = Signal(object)
    #: Carries the path of a set-up file that was opened as if it were a scan.
    setup_offered = Signal(object)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace.window)
        self._ws = workspace
        self._is_locked = False
        actions, window = workspace.actions, workspace.window
        actions.new.triggered.connect(self._put_away)
        actions.open.triggered.connect(lambda: self.open(ask_open_paths(window, "Open")))
        actions.open_folder.triggered.connect(self._ask_for_folder)
        actions.import_with_options.triggered.connect(self._import_with_options)
        actions.attach_network.triggered.connect(self._ask_for_network)
        workspace.document.replaced.connect(self._offer_network)
        self._offer_network()
        actions.save_scan.triggered.connect(self._save_as_scan_file)
        actions.recent_menu.aboutToShow.connect(self._list_recent_files)

    def set_locked(self, locked: bool) -> None:
        """A running scan stays on show."""
        self._is_locked, actions = locked, self._ws.actions
        for control in (
            actions.new,
            actions.open,
            actions.open_folder,
            actions.import_with_options,
        ):
            control.setEnabled(not locked)
        actions.recent_menu.setEnabled(not locked)

    def open(self, paths: Sequence[Path]) -> None:
        """Open one file or folder, or several files as one scan."""
        if self._is_locked:
            self._ws.banner.say(_AFTER_THE_SCAN)
        elif len(paths) == 1 and paths[0].suffix.lower() == ".toml":
            self.setup_offered.emit(paths[0])
        elif paths:
            self._load(paths, None, lambda scan, is_stored: self._show(scan, paths, is_stored))

    def ask_for_background(self, is_folder: bool) -> None:
        ask = ask_folder if is_folder else ask_open_path
        if (scan := self._ws.document.scan) and (path := ask(self._ws.window, "The background")):
            self.load_background(path, scan)

    def load_background(self, path: Path, scan: Scan) -> None:
        # A background is saved as its scan was, so what was said of the one holds for the other.
        options = ImportOptions(unit=scan.unit.level_name)
        deliver = self._ws.document.while_open(self.background_loaded.emit)
        self._load([path], options, lambda background, _: deliver(background))

    def _load(
        self,
        paths: Sequence[Path],
        fallback: ImportOptions | None,
        on_loaded: Callable[[Scan, bool], object],
    ) -> None:
        def load(progress: Progress) -> tuple[Scan, bool] | OpenQuestion:
            scan = _read(paths, None, progress)
            if isinstance(scan, OpenQuestion) and fallback:
                scan = _read(paths, fallback, progress)
            if isinstance(scan, OpenQuestion):
                return scan
            scan.plane()  # finds the grids here, since that takes a while for a large table
            return scan, len(paths) == 1 and is_scan_file(paths[0])

        def done(result: tuple[Scan, bool] | OpenQuestion) -> None:
            if isinstance(result, OpenQuestion):
                self._ask_how_to_read(paths, result, lambda scan: on_loaded(scan, False))
            else:
                on_loaded(*result)

        self._ws.banner.clear()
        self._ws.files.submit(load, done)

    def _ask_how_to_read(
        self,
        paths: Sequence[Path],
        question: OpenQuestion | None,
        on_read: Callable[[Scan], object],
    ) -> None:
        from ..widgets.importing.dialog import ImportDialog

        dialog = ImportDialog(paths, question, parent=self._ws.window)
        present(dialog, lambda: dialog.scan and on_read(dialog.scan))

    def _show(self, scan: Scan, paths: Sequence[Path], is_stored: bool = False) -> None:
        ws = self._ws
        if self._is_locked:
            ws.banner.say(_AFTER_THE_SCAN)
            return
        if not ws.may_put_scan_away():
            return
        ws.banner.clear()
        if not is_stored:
            assumed = " ".join(scan.provenance.events[:2])
            ws.banner.say(
                f"Imported in {scan.unit.level_name}. {assumed}".strip(),
                "info",
                {"Change…": lambda: self._read_again(paths)},
            )
        ws.settings.add_recent_file(paths[0])
        ws.document.open(scan, paths, is_stored=is_stored)

    def _save_as_scan_file(self) -> None:
        from ..files.exporters.export import export_scan

        ws, scan = self._ws, self._ws.document.scan
        name = f"{ws.document.path.stem if ws.document.path else 'scan'}.emiscan"
        if scan and (chosen := ask_save_path(ws.window, "Save", name, "Scan files (*.emiscan)")):
            path = chosen.with_name(f"{chosen.name.removesuffix('.emiscan')}.emiscan")

            def keep(_: object) -> None:
                ws.settings.add_recent_file(path)
                ws.document.keep_in(path)
                ws.banner.say(f"Saved {path}. It keeps further changes too.", "good")

            ws.files.submit(lambda p: export_scan(scan, path, p), ws.document.while_open(keep))

    def _read_again(self, paths: Sequence[Path]) -> None:
        self._ask_how_to_read(paths, None, lambda scan: self._show(scan, paths))

    def _offer_network(self) -> None:
        """Readings in several states are of little use without the combiner's S-parameters."""
        ws, scan = self._ws, self._ws.document.scan
        is_resolvable = scan is not None and scan.method is Method.PHASE_RESOLVED
        ws.actions.attach_network.setEnabled(is_resolvable)
        if scan and is_resolvable and scan.network is None:
            text = "These readings were taken in several states. Their network gives the phase."
            ws.banner.say(text, "info", {"Choose its file…": self._ask_for_network})

    def _ask_for_network(self) -> None:
        from ..files.network_file import read_network

        ws = self._ws
        if path := ask_open_path(ws.window, "The combiner's network", "Network (*.toml)"):
            ws.files.submit(
                lambda progress: read_network(path, progress),
                ws.document.while_open(lambda network: ws.document.edit(network=network)),
            )

    def _put_away(self) -> None:
        if self._ws.may_put_scan_away():
            self._ws.banner.clear()
            self._ws.document.open(None)

    def _ask_for_folder(self) -> None:
        if folder := ask_folder(self._ws.window, "Open a folder of traces"):
            self.open([folder])

    def _import_with_options(self) -> None:
        if paths := ask_open_paths(self._ws.window, "Import"):
            self._read_again(paths)

    def _list_recent_files(self) -> None:
        menu = self._ws.actions.recent_menu
        menu.clear()
        for path in self._ws.settings.recent_files():
            menu.addAction(str(path).replace("&", "&&"), lambda path=path: self.open([path]))
        if menu.isEmpty():
            menu.addAction("Nothing yet").setEnabled(False)


def _read(
    paths: Sequence[Path], options: ImportOptions | None, progress: Progress
) -> Scan | OpenQuestion:
    from ..files.loading import load_scans

    try:
        return load_scans(paths, options, progress)
    except OpenQuestion as question:
        return question
