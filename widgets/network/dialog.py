"""The guided dialog that describes a combining network and saves its file."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDialog, QTabWidget, QWidget

from ...analysis.combiner.assessment import coarse_sweep_warning
from ...analysis.errors import InputError
from ...analysis.network import Network, NetworkState
from ...analysis.progress import Progress
from ...files.exporters.export import check_target
from ...files.network_file import Listing, read_listing, read_reference, read_state, write_network
from ...instruments.roles import Sweep
from ...scanning.bench_setup import BenchSetup
from ...scanning.network_measurement import ReferenceSpectrum
from ...scanning.setup import SignalSetup
from ...workers.tasks import TaskRunner
from ..kit.controls import button
from ..kit.file_dialogs import ask_open_path, ask_save_path
from ..kit.layouts import column, row
from ..kit.notices import Notice
from ..kit.task_bar import TaskBar
from .check_page import NetworkCheck
from .reference_page import NetworkReference
from .states_page import NetworkStates
from .vna_page import NetworkVna

_NETWORK_FILES = "Network files (*.toml)"
_SWEEP_POINTS = 801


class NetworkDialog(QDialog):
    """States, S-parameters, reference and check. Once accepted, `path` is the network file.

    `signal` gives the scan's frequencies and receiver settings. The dialog connects to the
    bench's instruments only while it measures, so they must be free.
    """

    #: Carries the `Path` of the network file.
    network_chosen = Signal(object)

    def __init__(
        self,
        bench: BenchSetup,
        signal: SignalSetup | None = None,
        path: Path | None = None,
        parent: QWidget | None = None,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Combiner network")
        self.resize(980, 640)
        #: The file that holds exactly what is on show, if there is one.
        self.path: Path | None = None
        self.network: Network | None = None
        self._tones_hz = np.sort(signal.frequencies) if signal and signal.frequencies else None
        self._measured: dict[str, NetworkState] = {}
        self._is_virtual = self._warns_on_closing = False
        self._states: dict[str, NetworkState] | None = None
        self.runner, self.file_runner = TaskRunner(self), TaskRunner(self)
        self.states, self.check = NetworkStates(), NetworkCheck()
        self.table = self.states.table
        self.vna = NetworkVna(bench, _sweep_round(signal))
        self.reference = NetworkReference(bench, signal)
        self.status = Notice()
        self._lay_out()
        self._connect()
        self._on_edited()
        self._on_page()
        if path is not None:
            self.open_file(path)

    def open_file(self, path: Path) -> None:
        def work(_: Progress) -> tuple[Listing, ReferenceSpectrum | InputError | None]:
            listing = read_listing(path)
            try:
                return listing, read_reference(listing.reference) if listing.reference else None
            except InputError as error:
                return listing, error

        def show(found: tuple[Listing, ReferenceSpectrum | InputError | None]) -> None:
            listing, reference = found
            self.reference.set_spectrum(None if isinstance(reference, InputError) else reference)
            if isinstance(reference, InputError):
                self.reference.notice.show_error(str(reference))
            self.table.set_states(listing.settings, listing.files)
            self.path = path

        self.file_runner.submit(work, show)

    def reject(self) -> None:
        # Esc is also the window's STOP key, and measuring by hand may have taken an hour.
        if self._warns_on_closing:
            self._warns_on_closing = False
            self.status.say("The measurements are not saved. Cancel again to drop them.", "warning")
        else:
            super().reject()

    def done(self, result: int) -> None:
        for runner in self.findChildren(TaskRunner):
            runner.discard()
        super().done(result)

    def _lay_out(self) -> None:
        self.back_button, self.next_button = button("Back"), button("Next")
        self.use_button, self.cancel_button = button("Save and use…"), button("Cancel")
        self.tabs = QTabWidget()
        pages = (self.states, self.vna, self.reference, self.check)
        titles = ("1  States", "2  S-parameters", "3  Reference", "4  Check")
        for page, title in zip(pages, titles, strict=True):
            self.tabs.addTab(page, title)
        buttons = row(
            self.back_button, self.next_button, (TaskBar(self.file_runner), 4), None,
            self.use_button, self.cancel_button,
        )  # fmt: skip
        self.setLayout(column((self.tabs, 1), self.status, buttons, margin=8))

    def _connect(self) -> None:
        self.states.open_button.clicked.connect(self._ask_and_open)
        self.back_button.clicked.connect(self._go_back)
        self.next_button.clicked.connect(self._go_on)
        self.use_button.clicked.connect(self._use)
        self.cancel_button.clicked.connect(self.reject)
        self.tabs.currentChanged.connect(self._on_page)
        self.table.edited.connect(self._on_edited)
        self.vna.measured.connect(self._on_measured)
        self.vna.step_done.connect(self._on_step_done)
        self.reference.changed.connect(self._on_reference)
        self.runner.failed.connect(self.status.show_error)
        self.file_runner.failed.connect(self.status.show_error)

    def _go_back(self) -> None:
        self.tabs.setCurrentIndex(self.tabs.currentIndex() - 1)

    def _go_on(self) -> None:
        self.tabs.setCurrentIndex(self.tabs.currentIndex() + 1)

    def _on_page(self) -> None:
        self.back_button.setEnabled(self.tabs.currentIndex() > 0)
        self.next_button.setEnabled(self.tabs.currentIndex() < self.tabs.count() - 1)

    def _ask_and_open(self) -> None:
        if path := ask_open_path(self, "Open a network file", _NETWORK_FILES):
            self.open_file(path)

    def _on_step_done(self) -> None:
        self._warns_on_closing = not self.vna.source.is_virtual

    def _on_measured(self, states: dict[str, NetworkState]) -> None:
        self._measured, self._is_virtual = states, self.vna.source.is_virtual
        self.table.mark_measured(states)

    def _on_edited(self) -> None:
        """Gather every state's S-parameters anew, from its file or from the VNA's results."""
        self.path = None
        self.runner.discard()
        self._set_states(None)
        try:
            listing = self.table.listing()
        except InputError as error:
            self.vna.set_settings({})
            self.status.say(str(error), "error" if self.table.rowCount() else "info")
            return
        self.vna.set_settings(listing.settings)
        marked = self.table.measured_names()
        measured = {name: state for name, state in self._measured.items() if name in marked}
        if lacking := [n for n, file in listing.files.items() if not file and n not in measured]:
            others = f", nor have {len(lacking) - 1} more" if len(lacking) > 1 else ""
            self.status.say(
                f"The state '{lacking[0]}' has no file{others}. Choose three-port Touchstone "
                "files, or measure the S-parameters on page 2."
            )
            return
        self.status.say("Reading the S-parameters…")
        self.runner.submit(
            lambda progress: _gathered(listing, measured, progress), self._set_states
        )

    def _set_states(self, states: dict[str, NetworkState] | None) -> None:
        self._states = states
        self.reference.network = Network(states) if states else None
        self.check.set_network(self.reference.network, self._tones_hz)
        self.vna.show_states(states or {})
        self._judge()

    def _on_reference(self) -> None:
        self.path = None
        self._judge()

    def _judge(self) -> None:
        """Say what is still missing. A stepped reference needs no reference spectrum."""
        states, spectrum = self._states, self.reference.spectrum
        self.network = Network(states, *(spectrum or ())) if states else None
        self.use_button.setEnabled(self.network is not None)
        self.use_button.setText("Use" if self.path else "Save and use…")
        if self.network is None:
            return
        try:
            if self._tones_hz is not None:
                self.network.transmissions(self._tones_hz)
                if spectrum:
                    self.network.reference_amplitudes(self._tones_hz)
        except InputError as error:
            self.status.show_error(str(error))
            return
        count = f"{len(self.network.states)} states have their S-parameters"
        if warning := coarse_sweep_warning(self.network):
            self.status.say(warning, "warning")
        elif spectrum:
            self.status.say(f"Ready: {count}, and the reference is known.", "good")
        else:
            self.status.say(f"{count}. A phase-resolved scan also needs the reference: page 3.")

    def _use(self) -> None:
        if self.path is not None:
            self._finish(self.path)
            return
        is_virtual = self._is_virtual and self.table.measured_names()
        name, network = "virtual-network.toml" if is_virtual else "network.toml", self.network
        if network and (path := ask_save_path(self, "Save the network", name, _NETWORK_FILES)):

            def write(progress: Progress) -> None:
                check_target(path)
                write_network(network, path, progress)

            self.file_runner.submit(write, lambda _: self._finish(path))

    def _finish(self, path: Path) -> None:
        self.path = path
        self.network_chosen.emit(path)
        self.accept()


def _gathered(
    listing: Listing, measured: Mapping[str, NetworkState], progress: Progress
) -> dict[str, NetworkState]:
    states = {}
    for name, file in listing.files.items():
        progress.check()
        state = measured.get(name) or read_state(name, file)
        states[name] = replace(state, setting=listing.settings[name])
    return states


def _sweep_round(signal: SignalSetup | None) -> Sweep:
    """Return a VNA sweep a little wider than the scan's frequencies, or the paper's band."""
    if signal is None:
        return Sweep(5e9, 12e9, _SWEEP_POINTS)
    low_hz = signal.sweep.start if signal.sweep else min(signal.frequencies)
    return Sweep(0.98 * low_hz, 1.02 * signal.highest_hz, _SWEEP_POINTS)
