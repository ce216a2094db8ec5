"""Presets, set-up files, named benches and the search for instruments."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QLabel

from ..analysis.errors import EmiscopeError
from ..analysis.progress import Progress
from ..files.probe_library import read_library
from ..scanning.bench_setup import BenchSetup
from ..scanning.named_benches import forget_bench, named_benches, remember_bench
from ..scanning.new_scan import VIRTUAL_PROBE, stored_setup
from ..scanning.setup import Setup
from ..scanning.setup_file import preset_titles, read_preset, read_setup, write_setup
from ..widgets.kit.fields import Choice
from ..widgets.kit.file_dialogs import ask_folder, ask_open_path, ask_save_path
from ..workers.tasks import TaskRunner
from .workspace import Workspace

_SETUP_FILES = "Set-ups (*.toml)"
_OWN_SETUP = ""


class SetupController(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace.window)
        self._ws = workspace
        self._benches: dict[str, BenchSetup] = {}
        self._probe_names: list[str] = []
        self._own: Setup | None = None
        self._lists = TaskRunner(self)
        self.presets = Choice(
            {name: f"{name} – {title}" for name, title in preset_titles().items()}
            | {_OWN_SETUP: "My own set-up"},
            "Examples on the virtual bench",
        )
        actions, panel = workspace.actions, workspace.panel
        actions.tool_bar.addWidget(QLabel("  Preset  "))
        actions.tool_bar.addWidget(self.presets)
        self.presets.activated.connect(self._use_preset)
        actions.load_setup.triggered.connect(self._ask_and_load)
        actions.save_setup.triggered.connect(self._ask_and_save)
        actions.reuse_setup.triggered.connect(self._reuse)
        actions.choose_folder.triggered.connect(self._choose_folder)
        panel.changed.connect(self._follow_panel)
        panel.bench.find_requested.connect(self._find_instruments)
        panel.bench.bench_chosen.connect(
            lambda name: panel.set_bench(self._benches[name].as_table())
        )
        panel.bench.save_requested.connect(self._save_bench)
        panel.bench.forget_requested.connect(
            lambda name: self.read_lists(lambda: forget_bench(name))
        )
        self._lists.failed.connect(workspace.banner.show_error)
        self._follow_panel()

    def set_locked(self, locked: bool) -> None:
        actions = self._ws.actions
        self._ws.panel.set_locked(locked)
        for control in (self.presets, actions.load_setup, actions.reuse_setup):
            control.setEnabled(not locked)

    def load(self, path: Path) -> None:
        self._ws.files.submit(lambda _: read_setup(path), self._ws.panel.set_setup)

    def read_lists(self, change: Callable[[], object] = lambda: None, select: str = "") -> None:
        """Make a change to the named benches, and offer them and the library's probes afresh."""

        def read(_: Progress) -> tuple[dict[str, BenchSetup], list[str]]:
            change()
            return named_benches(), list(read_library().probes)

        def offer(lists: tuple[dict[str, BenchSetup], list[str]]) -> None:
            self._benches, self._probe_names = lists
            self._ws.panel.bench.set_named_benches(list(self._benches), select)
            self._ws.panel.refresh()

        self._lists.submit(read, offer, interrupt=False)

    def _follow_panel(self) -> None:
        panel = self._ws.panel
        own = {VIRTUAL_PROBE: "The virtual bench's own"} if panel.bench.is_virtual() else {}
        panel.signal.set_probes(own | {name: name for name in self._probe_names})
        if panel.setup:
            self.presets.set_value(_OWN_SETUP)
            if panel.setup.bench.virtual:
                self.presets.set_value(panel.setup.name)
            if self.presets.value() == _OWN_SETUP:
                self._own = panel.setup
        self._ws.withdraw_mended_problem()

    def _use_preset(self) -> None:
        """Load a preset, keeping the user's own set-up to come back to."""
        ws = self._ws
        if self._own:
            ws.settings.set("own_setup", self._own.as_table())
        if name := self.presets.value():
            ws.panel.set_setup(read_preset(name))
        elif own := ws.settings.setup("own_setup"):
            ws.panel.set_setup(own)
        else:
            ws.panel.bench.use_addresses()

    def _ask_and_load(self) -> None:
        if path := ask_open_path(self._ws.window, "Load a set-up", _SETUP_FILES):
            self.load(path)

    def _ask_and_save(self) -> None:
        if not (setup := self._ws.usable_setup()):
            return
        path = ask_save_path(self._ws.window, "Save the set-up", f"{setup.name}.toml", _SETUP_FILES)
        if path:
            named = setup.changed({"name": path.stem})
            self._ws.files.submit(
                lambda _: write_setup(named, path), lambda _: self._ws.panel.set_setup(named)
            )

    def _reuse(self) -> None:
        try:
            if scan := self._ws.document.scan:
                self._ws.panel.set_setup(stored_setup(scan))
        except EmiscopeError as error:
            self._ws.banner.show_error(str(error))

    def _choose_folder(self) -> None:
        if folder := ask_folder(self._ws.window, "The folder for new scans"):
            self._ws.settings.set("scans_folder", str(folder))

    def _save_bench(self, name: str) -> None:
        if setup := self._ws.usable_setup():
            bench = setup.changed({"bench.name": name}).bench
            self.read_lists(lambda: remember_bench(bench), name)

    def _find_instruments(self) -> None:
        from ..instruments.discovery import FoundAddress, find_addresses

        def offer(found: list[FoundAddress]) -> None:
            section = self._ws.panel.bench
            section.set_found_addresses([each.address for each in found])
            lines = [f"{each.address} {each.description}".strip() for each in found]
            section.status.say(
                "\n".join(["Found, and offered in the lists above:", *lines])
                if found
                else "Nothing was found. A raw socket cannot be found: type it as host:port."
            )
            self._ws.panel.refresh()

        self._ws.files.submit(find_addresses, offer)
