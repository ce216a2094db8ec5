"""The guided contactless network analysis."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PySide6.QtWidgets import QLayout, QLineEdit, QWidget

from ...analysis.calibration import contactless as solving
from ...analysis.calibration.results import ContactlessCalibration, ContactlessResult, Diversity
from ...analysis.calibration.standards import (
    DEVICE,
    LOAD_REPEAT,
    STANDARDS,
    Voltages,
    networks_from_voltages,
    voltages_from_networks,
)
from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...analysis.sparameters import SParameters
from ...files.calibration import contactless as storing
from ...files.touchstone import read_touchstone
from ...instruments.roles import Sweep
from ...instruments.virtual.fixtures import ProbedLine
from ..kit.controls import button
from ..kit.fields import Choice
from ..kit.layouts import Part, column, form, row, widget_of
from ..kit.notices import Caption
from .contactless_plots import ContactlessPlots
from .file_slot import TABLE_FILES, TOUCHSTONE_FILES, FileSlot
from .guided import GuidedDialog, Recording, Step

_CALIBRATION_FILES = "Calibration (*.json)"
_STEPS = [
    Step("short", "Short", "End the line in the short. From now on the probes must not move."),
    Step("open", "Open", "End the line in the open."),
    Step("load", "Load", "End the line in the load."),
    Step(LOAD_REPEAT, "Load again", "Leave the load on: a second sweep shows the dynamics."),
    Step(DEVICE, "Device", "End the line in the device."),
]
_METHODS = {
    Diversity.COMBINED: "All probes combined",
    Diversity.SELECTION: "Best pair (as published)",
}


@dataclass(frozen=True)
class _Solution:
    voltages: Voltages | None
    calibration: ContactlessCalibration
    result: ContactlessResult | None


class ContactlessDialog(GuidedDialog):
    """Measures a reflection through probes over a line. `last_result` is kept for the report."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__("Contactless network analysis", Sweep(0.3e9, 14e9, 686), parent)
        self.last_result: ContactlessResult | None = None
        self.last_calibration: ContactlessCalibration | None = None
        self._voltages: Voltages | None = None
        self._opened: ContactlessCalibration | None = None
        self._device_is_new = False
        self.plots = ContactlessPlots()
        self._below = widget_of(row((self.plots.summary, 1), (self.findings, 1)))
        self._below.setFixedHeight(7 * self.plots.summary.verticalHeader().defaultSectionSize())
        self.plots.currentChanged.connect(self._on_tab)
        files = Caption("Files for a step: one with a port for every probe, or a .s2p for each.")
        view = column((self.plots, 1), self._below)
        self._lay_out(self._make_setup(), files, view, self._actions())

    def set_voltages(self, voltages: Voltages) -> None:
        """Fill the steps from a file. A device alone is measured with the present calibration."""
        known = [step.key for step in _STEPS if step.key in voltages.sweeps]
        if not known:
            self.notice.show_error(
                f"The file has {', '.join(voltages.sweeps)}, but no short, open, load or dut."
            )
            return
        if known == [DEVICE]:
            self._opened = self.last_calibration or self._opened
        else:
            self._opened = None
        networks = networks_from_voltages(voltages)
        self.recordings = {
            key: Recording([networks[key]], "from the file", voltages.is_virtual) for key in known
        }
        self.probes.setText(", ".join(voltages.probes))
        self._device_is_new = DEVICE in known
        self._refresh()

    def set_calibration(self, calibration: ContactlessCalibration) -> None:
        """Use a saved calibration in place of the standards, until one of them is measured."""
        self._opened, self.recordings = calibration, {}
        self.probes.setText(", ".join(calibration.probes))
        hertz = calibration.frequencies_hz
        self.source.set_sweep(Sweep(float(hertz[0]), float(hertz[-1]), len(hertz)))
        self._refresh()
        self.step_table.selectRow(len(_STEPS) - 1)

    def _make_setup(self) -> QLayout:
        self.probes = QLineEdit(", ".join(ProbedLine.PROBES))
        self.probes.setToolTip("The probes' names, in the order of the ports that they are on")
        self.probes.editingFinished.connect(self._on_probes)
        self.method = Choice(_METHODS)
        self.method.currentIndexChanged.connect(self._solve)
        self.definitions = {
            name: FileSlot(
                self.runner,
                read_touchstone,
                "Ideal, or load its .s1p…",
                f"Define the {name}",
                TOUCHSTONE_FILES,
            )
            for name in STANDARDS
        }
        for slot in self.definitions.values():
            slot.changed.connect(self._solve)
        return form(
            ("Probes", self.probes),
            Caption("Port 1 feeds the line; the probes are on ports 2, 3 and so on."),
            *((name.capitalize(), slot) for name, slot in self.definitions.items()),
            ("Method", self.method),
        )

    def _actions(self) -> list[Part]:
        self.open_button = button("Open voltages…")
        self.open_calibration_button = button("Open calibration…")
        self.save_voltages_button = button("Save voltages…")
        self.save_calibration_button = button("Save calibration…")
        self.save_device_button = button("Save .s1p…")
        self.open_button.clicked.connect(self._open_voltages)
        self.open_calibration_button.clicked.connect(self._open_calibration)
        self.save_voltages_button.clicked.connect(self._save_voltages)
        self.save_calibration_button.clicked.connect(self._save_calibration)
        self.save_device_button.clicked.connect(self._save_device)
        return [
            *(self.open_button, self.open_calibration_button, None),
            *(self.save_voltages_button, self.save_calibration_button, self.save_device_button),
        ]

    def _probe_names(self) -> list[str]:
        return [name.strip() for name in self.probes.text().split(",") if name.strip()]

    def _on_probes(self) -> None:
        if self.probes.isModified():
            self.probes.setModified(False)
            self._solve()

    def _on_tab(self) -> None:
        self._below.setVisible(self.plots.currentWidget() is not self.plots.planner)

    def _list_steps(self) -> list[Step]:
        return _STEPS

    def _status(self, step: Step) -> str:
        is_saved = self._opened is not None and step.key != DEVICE
        return "✓ in the calibration" if is_saved else super()._status(step)

    def _record(self, step: Step, recording: Recording) -> None:
        self._device_is_new = step.key == DEVICE
        if step.key != DEVICE:
            self._opened = None
        super()._record(step, recording)
        if step.key == DEVICE:
            self.step_table.selectRow(len(_STEPS) - 1)

    def _measurement(self, step: Step, seed: int) -> Callable[[Progress], list[SParameters]]:
        count, most = len(self._probe_names()), len(ProbedLine.PROBES)
        if count < 2 or count > (most if self.source.is_virtual else 8):
            raise InputError(
                f"Name 2 to 8 probes, with commas between them. The virtual line has {most}."
            )
        fixture = ProbedLine(seed)
        fixture.connect("load" if step.key == LOAD_REPEAT else step.key)
        return self.source.task([f"S{port}1" for port in range(2, count + 2)], fixture)

    def _solution(self) -> Callable[[Progress], Any] | None:
        opened, method, probes = self._opened, self.method.value(), self._probe_names()
        if opened is None and any(name not in self.recordings for name in STANDARDS):
            return None
        networks = {key: recording.networks for key, recording in self.recordings.items()}
        is_virtual = any(recording.is_virtual for recording in self.recordings.values())
        kit = {name: slot.value for name, slot in self.definitions.items() if slot.value}

        def solve(progress: Progress) -> _Solution:
            if opened is not None and not networks:
                return _Solution(None, opened, None)
            voltages = voltages_from_networks(networks, probes, is_virtual)
            calibration = opened or solving.calibrate_contactless(voltages, kit, progress)
            if DEVICE not in networks:
                return _Solution(voltages, calibration, None)
            result = solving.measure_reflection(calibration, voltages, method)
            return _Solution(voltages, calibration, result)

        return solve

    def _show_solution(self, solution: _Solution | None) -> None:
        self._voltages = solution.voltages if solution else None
        self.last_calibration = calibration = solution.calibration if solution else None
        self.last_result = result = solution.result if solution else None
        method = self.method.value()
        self.plots.set_calibration(calibration, method)
        self.plots.set_result(result)
        self.save_voltages_button.setEnabled(self._voltages is not None)
        self.save_calibration_button.setEnabled(calibration is not None)
        self.save_device_button.setEnabled(result is not None)
        for slot in self.definitions.values():
            slot.setEnabled(self._opened is None)
        if calibration is None:
            self.findings.clear()
        elif result is None:
            self.findings.set_findings(solving.calibration_findings(calibration, method))
        else:
            self.findings.set_findings(result.findings)
            if self._device_is_new:
                self._device_is_new = False
                self.plots.show_device()

    def _open_voltages(self) -> None:
        self._open("Open probe voltages", TABLE_FILES, storing.read_voltages, self.set_voltages)

    def _open_calibration(self) -> None:
        read = storing.read_calibration
        self._open("Open a calibration", _CALIBRATION_FILES, read, self.set_calibration)

    def _save_voltages(self) -> None:
        if voltages := self._voltages:
            self._save(
                "Save the voltages",
                "voltages.csv",
                "CSV (*.csv)",
                lambda path: storing.write_voltages(voltages, path),
            )

    def _save_calibration(self) -> None:
        if calibration := self.last_calibration:
            self._save(
                "Save the calibration",
                "calibration.json",
                _CALIBRATION_FILES,
                lambda path: storing.write_calibration(calibration, path),
            )

    def _save_device(self) -> None:
        if result := self.last_result:
            self._save(
                "Save the device's reflection",
                "device.s1p",
                "Touchstone (*.s1p)",
                lambda path: storing.write_reflection(result, path),
            )
