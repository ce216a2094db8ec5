"""Choosing, building and keeping a probe's correction chain."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QDialog, QLayout, QLineEdit, QListWidget, QTabWidget, QWidget

from ...analysis.arrays import FloatArray
from ...analysis.calibration.summaries import term_rows
from ...analysis.corrections import TERM_KINDS, CorrectionChain
from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...files import probe_library
from ...files.calibration.columns import FREQUENCY_UNITS
from ...files.calibration.terms import read_term
from ...instruments.virtual.probe_chain import virtual_chain
from ...workers.tasks import TaskRunner
from ..kit import file_dialogs
from ..kit.controls import button
from ..kit.fields import Choice, QuantityEdit
from ..kit.layouts import column, row, widget_of
from ..kit.notices import Notice
from ..kit.table import ResultTable
from .chain_plot import ChainPlot

_TERM_FILES = "Tables and Touchstone (*.csv *.txt *.tsv *.dat *.xlsx *.s*p *.ts);;All files (*)"
_NO_PROBE = CorrectionChain("", ())


class ProbeDialog(QDialog):
    """Starts from `chain`. Once it is accepted, `chain` is the choice, or None for no probe.

    `frequencies_hz` are those that the probe must cover; values are shown at `frequency_hz`.
    A set-up only names its probe, so with `for_setup` the choice must be in the library.
    """

    def __init__(
        self,
        chain: CorrectionChain | None = None,
        frequencies_hz: Sequence[float] | FloatArray = (),
        parent: QWidget | None = None,
        *,
        frequency_hz: float | None = None,
        for_setup: bool = False,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Probe and corrections")
        self.chain, self._for_setup = chain, for_setup
        self.runner = TaskRunner(self)
        self._in_use, self._shown = chain, chain or _NO_PROBE
        self._needed_hz = np.array([f for f in frequencies_hz if np.isfinite(f)], dtype=float)
        self._library: dict[str, CorrectionChain] = {}
        self._entries: list[CorrectionChain] = []
        if frequency_hz is None and len(self._needed_hz):
            frequency_hz = float(self._needed_hz[len(self._needed_hz) // 2])
        self.frequency = QuantityEdit("Hz", frequency_hz, "Each term's value is shown here")
        self.notice, self.coverage = Notice(), Notice()
        self.use_button = button("Use this probe")
        self.use_button.clicked.connect(self._use)
        self._body = widget_of(row((self._make_library(), 1), (self._make_editor(), 3)))
        cancel_button = button("Cancel")
        cancel_button.clicked.connect(self.reject)
        ending = row(None, self.use_button, cancel_button)
        self.setLayout(column((self._body, 1), self.notice, ending, margin=10))
        self.resize(1000, 620)
        self.runner.failed.connect(self.notice.show_error)
        self.runner.busy_changed.connect(self._body.setDisabled)
        self._show(self._shown)
        self._change_library(lambda: None, "")

    @property
    def library_name(self) -> str:
        """The name under which the library holds the probe on show, unedited; or else ""."""
        row = self.probes.currentRow()
        picked = self._entries[row] if row >= 0 else None
        return next((name for name, chain in self._library.items() if chain is picked), "")

    def _make_library(self) -> QLayout:
        self.probes = QListWidget()
        self.probes.setWordWrap(True)
        self.probes.currentRowChanged.connect(self._pick)
        self.new_button = button("New")
        self.delete_button = button("Delete", "Remove this probe from the library")
        self.new_button.clicked.connect(self._new)
        self.delete_button.clicked.connect(self._delete)
        return column("Library", (self.probes, 1), row(self.new_button, self.delete_button))

    def _make_editor(self) -> QLayout:
        self.name = QLineEdit(placeholderText="Such as: H loop 10 mm with preamplifier")
        self.save_button = button("Save to library")
        self.save_button.clicked.connect(self._save)
        self.terms = ResultTable()
        self.terms.setFixedHeight(7 * self.terms.verticalHeader().defaultSectionSize())
        labels = {kind: f"{words}, {unit}" for kind, (words, unit, _) in TERM_KINDS.items()}
        self.kind = Choice({kind: text[0].upper() + text[1:] for kind, text in labels.items()})
        units = {"": "Frequencies as headed"} | {
            unit: f"In {unit}, if unstated" for unit in FREQUENCY_UNITS
        }
        self.unit = Choice(units, "The frequency unit of a table that states none")
        self.add_button = button("Add from file…", "A table, or a Touchstone file's S21")
        self.remove_button = button("Remove term")
        self.add_button.clicked.connect(self._add)
        self.remove_button.clicked.connect(self._remove)
        self.level_plot, self.phase_plot = ChainPlot(is_phase=False), ChainPlot(is_phase=True)
        tabs = QTabWidget()
        tabs.addTab(self.level_plot, "Level")
        tabs.addTab(self.phase_plot, "Phase")
        self.name.textEdited.connect(self._rename)
        self.frequency.value_changed.connect(self._draw)
        self.terms.itemSelectionChanged.connect(self._enable)
        return column(
            row("Name", (self.name, 3), self.save_button, "Values at", (self.frequency, 1)),
            self.terms,
            row(self.kind, self.unit, self.add_button, None, self.remove_button),
            self.coverage,
            (tabs, 1),
        )

    def _change_library(self, change: Callable[[], object], confirmation: str) -> None:
        def work(_: Progress) -> probe_library.Library:
            change()
            return probe_library.read_library()

        def show(library: probe_library.Library) -> None:
            self._list(library.probes)
            self.notice.say(
                " ".join((confirmation, *library.problems)).strip(),
                "warning" if library.problems else "good",
            )

        self.runner.submit(work, show)

    def _list(self, library: dict[str, CorrectionChain]) -> None:
        self._library = library
        entries = [("No probe (uncalibrated)", _NO_PROBE)]
        entries += [(f"In use: {self._in_use.name}", self._in_use)] if self._in_use else []
        entries += library.items()
        virtual = (virtual_chain(lossy, kind) for kind in "EH" for lossy in (False, True))
        entries += [(chain.name, chain) for chain in virtual]
        self._entries = [chain for _, chain in entries]
        rows = [row for row, chain in enumerate(self._entries) if chain is self._shown] or [
            row for row, (label, _) in enumerate(entries) if label == self._shown.name.strip()
        ]
        self.probes.blockSignals(True)
        self.probes.clear()
        self.probes.addItems([label for label, _ in entries])
        self.probes.setCurrentRow(rows[0] if rows else -1)
        self.probes.blockSignals(False)
        self._enable()

    def _pick(self, row: int) -> None:
        if row >= 0:
            self._show(self._entries[row])

    def _new(self) -> None:
        self.probes.setCurrentRow(-1)
        self._show(_NO_PROBE)
        self.name.setFocus()

    def _rename(self, name: str) -> None:
        self._shown = replace(self._shown, name=name.strip())
        self._enable()

    def _add(self) -> None:
        kind, unit, chain = self.kind.value(), self.unit.value(), self._shown
        title = f"Add the {TERM_KINDS[kind][0]}"
        if path := file_dialogs.ask_open_path(self, title, _TERM_FILES):

            def extended(_: Progress) -> CorrectionChain:
                term = read_term(path, kind, unit)
                return CorrectionChain(chain.name or term.name, (*chain.terms, term))

            self.runner.submit(extended, self._show_edited)

    def _remove(self) -> None:
        kept = [term for i, term in enumerate(self._shown.terms) if i != self.terms.currentRow()]
        self._show_edited(replace(self._shown, terms=tuple(kept)))

    def _save(self) -> None:
        chain, is_known = self._shown, self._is_in_library()
        self._change_library(
            lambda: probe_library.save_probe(chain, replace=is_known), f"Saved '{chain.name}'."
        )

    def _delete(self) -> None:
        name = self._shown.name
        self._change_library(
            lambda: probe_library.delete_probe(name),
            f"Deleted '{name}'. Its terms are still shown: Save to library brings it back.",
        )

    def _use(self) -> None:
        shown = self._shown
        if self._for_setup and shown.terms and not self.library_name:
            cure = f"Press “{self.save_button.text()}” first"
            self.notice.say(f"{cure}: a new scan takes its probe from there.", "warning")
            return
        self.chain = replace(shown, name=shown.name or "Unnamed probe") if shown.terms else None
        self.accept()

    def _is_in_library(self) -> bool:
        return self._shown.name.casefold() in map(str.casefold, self._library)

    def _show_edited(self, chain: CorrectionChain) -> None:
        self.probes.setCurrentRow(-1)
        self._show(chain)

    def _show(self, chain: CorrectionChain) -> None:
        self._shown = chain
        self.name.setText(chain.name)
        self.notice.clear()
        self._draw()

    def _draw(self) -> None:
        chain = self._shown
        try:
            frequency_hz = self.frequency.optional_value()
        except InputError:
            frequency_hz = None
        self.terms.set_rows(*term_rows(chain, frequency_hz))
        for plot in (self.level_plot, self.phase_plot):
            plot.set_chain(chain, frequency_hz)
        if not chain.terms:
            self.coverage.say("Without a probe, results are receiver levels, marked uncalibrated.")
        elif gaps := chain.gaps(self._needed_hz):
            message = f"Some of the scan's frequencies will have no calibrated result: {gaps}."
            self.coverage.say(message, "warning")
        elif chain.unit is None or chain.band_hz is None:
            self.coverage.say(f"This chain {chain.summary}: results stay uncalibrated.", "warning")
        else:
            rule = f"Field in {chain.unit.level_name} = reading in dBµV + factor + losses − gains."
            self.coverage.say(f"{rule} This chain {chain.summary}.", "good")
        self._enable()

    def _enable(self) -> None:
        terms, is_known = self._shown.terms, self._is_in_library()
        self.save_button.setText("Replace in library" if is_known else "Save to library")
        self.save_button.setEnabled(bool(terms))
        self.delete_button.setEnabled(is_known)
        self.remove_button.setEnabled(0 <= self.terms.currentRow() < len(terms))
        self.use_button.setText("Use this probe" if terms else "Use no probe")
