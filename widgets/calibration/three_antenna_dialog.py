"""The guided three-antenna calibration."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QCheckBox, QLayout, QSpinBox, QWidget

from ...analysis.calibration.antenna_range import PairMeasurement, RangeMeasurement
from ...analysis.calibration.results import ThreeAntennaResult
from ...analysis.calibration.summaries import antenna_rows
from ...analysis.calibration.three_antenna import antenna_as_probe, solve_three_antennas
from ...analysis.corrections import CorrectionChain
from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...analysis.quantities import format_quantity
from ...analysis.sparameters import SParameters
from ...files import probe_library
from ...files.calibration import three_antenna as storing
from ...instruments.roles import Sweep
from ...instruments.virtual.fixtures import AntennaRange
from ..kit.controls import button, with_tip
from ..kit.fields import Choice, QuantityEdit
from ..kit.layouts import Part, column, row, widget_of
from ..kit.notices import Caption
from .file_slot import TABLE_FILES, FileSlot
from .guided import GuidedDialog, Recording, Step
from .range_form import RangeForm
from .tables import fitted_table
from .three_antenna_plots import ThreeAntennaPlots

_SETUP_FILES = "Set-up (*.toml)"
_REFERENCE_STEPS = [
    Step("through", "Through", "Take both antennas off, and join the range's cables with a cable."),
    Step("cable", "The cable alone", "Connect only that cable, to a calibrated VNA."),
]


class ThreeAntennaDialog(GuidedDialog):
    """Finds antennas' insertion phase, delay and gain. `last_result` is kept for the report."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__("Three-antenna calibration", Sweep(2.5e9, 3.5e9, 101), parent)
        self.last_result: ThreeAntennaResult | None = None
        self._solved: RangeMeasurement | None = None
        self._own_uncertainties_m: dict[str, float] = {}
        self.form = RangeForm(self.runner)
        self.form.changed.connect(self._refresh)
        self._lay_out(
            self._make_options(), self._make_details(), self._make_view(), self._actions()
        )

    def _make_options(self) -> QLayout:
        self.repeats = QSpinBox(minimum=1, maximum=100, value=5, suffix=" sweeps a step")
        self.uses_through = QCheckBox("Through cable")
        self.uses_through.setChecked(True)
        self.uses_through.setToolTip("Leave out if the VNA is calibrated at the antennas' ports")
        self.one_path = with_tip(QCheckBox("S21 only"), "For a VNA that cannot measure S12")
        self.uses_through.clicked.connect(self._refresh)
        return column(self.form, row(self.repeats, self.uses_through, self.one_path))

    def _make_details(self) -> QWidget:
        self.distance = QuantityEdit("m", tooltip="From aperture to aperture, such as 5323 mm")
        self.distance.setPlaceholderText("such as 5.323 m")
        title = "A table of this pair's near-field minus far-field phase"
        self.table = FileSlot(
            self.runner, storing.read_near_field_table, "Near-field table…", title, TABLE_FILES
        )
        self.distance.committed.connect(self._take_details)
        self.table.changed.connect(self._take_details)
        self._details = widget_of(row("Distance", (self.distance, 1), (self.table, 1)))
        return self._details

    def _make_view(self) -> QLayout:
        self.uncertainty = QuantityEdit("m", 1e-3, "How well each distance is known, such as 1 mm")
        self.normalise_at = QuantityEdit("Hz", tooltip="The phases are made zero at this frequency")
        self.normalise_at.setPlaceholderText("no frequency")
        self.sender_only = QCheckBox("Sender's pattern only")
        self.sender_only.setToolTip("As published; otherwise both antennas' patterns count")
        self.uncertainty.committed.connect(self._take_uncertainty)
        self.normalise_at.committed.connect(self._solve)
        self.sender_only.clicked.connect(self._solve)
        self.plots, self.summary, self.notes = ThreeAntennaPlots(), fitted_table(0), Caption()
        options = ("Distances ±", self.uncertainty, "Normalise at", self.normalise_at)
        below = widget_of(row((self.summary, 2), (self.findings, 1)))
        below.setFixedHeight(6 * self.summary.verticalHeader().defaultSectionSize())
        return column(row(*options, self.sender_only, None), (self.plots, 1), below, self.notes)

    def _actions(self) -> list[Part]:
        self.open_button = button("Open set-up…")
        self.save_setup_button = button("Save measurements…")
        self.save_table_button = button("Save result…", "Every curve, as CSV")
        self.open_button.clicked.connect(self._open_setup)
        self.save_setup_button.clicked.connect(self._save_setup)
        self.save_table_button.clicked.connect(self._save_table)
        self.probe_choice = Choice(tooltip="The antenna to keep in the probe library")
        self.save_probe_button = button("Save as probe")
        self.save_probe_button.clicked.connect(self._save_probe)
        return [
            *(self.open_button, self.save_setup_button, self.save_table_button, None),
            *(self.probe_choice, self.save_probe_button),
        ]

    def _list_steps(self) -> list[Step]:
        steps = []
        for key, pair in self.form.pairs.items():
            sender, receiver = self.form.names_of(pair)
            instruction = (
                f"Connect {sender} to port 1 and {receiver} to port 2. Face them with their "
                "polarisations aligned, and give the distance between their apertures."
            )
            apart = f", {format_quantity(pair.distance_m, 'm', 6)}" if pair.distance_m else ""
            steps.append(Step(key, f"{sender} → {receiver}{apart}", instruction))
        return steps + _REFERENCE_STEPS * self.uses_through.isChecked()

    def _show_step(self) -> None:
        super()._show_step()
        pair = self.form.pairs.get(self.step.key)
        self._details.setEnabled(pair is not None)
        self.distance.set_value(pair.distance_m if pair else None)
        table = pair.near_field if pair else None
        self.table.set_value(table, table.name if table else "")

    def _take_details(self) -> None:
        if (pair := self.form.pairs.get(self.step.key)) is None:
            return
        with contextlib.suppress(InputError):  # the field shows that it is unreadable
            pair.distance_m = self.distance.optional_value()
        pair.near_field = self.table.value
        self._refresh()

    def _take_uncertainty(self) -> None:
        if self.uncertainty.text():
            self._own_uncertainties_m = {}
        self._solve()

    def _measurement(self, step: Step, seed: int) -> Callable[[Progress], list[SParameters]]:
        fixture = AntennaRange(seed, is_calibrated=not self.uses_through.isChecked())
        if pair := self.form.pairs.get(step.key):
            if self.source.is_virtual and not self.distance.text():
                self.distance.set_value(AntennaRange.USUAL_DISTANCE_M)
            if not (distance_m := self.distance.optional_value() or 0.0) > 0:
                raise InputError("Give the distance between the apertures, such as 5323 mm.")
            self._take_details()
            fixture.connect_pair(*pair.antennas, distance_m)
        elif step.key == "cable":
            fixture.connect_cable_alone()
        parameters = ["S21"] if self.one_path.isChecked() else ["S21", "S12"]
        return self.source.task(parameters, fixture, self.repeats.value())

    def _solution(self) -> Callable[[Progress], Any] | None:
        patterns = self.form.patterns_by_name()
        if any(step.key not in self.recordings for step in self.steps):
            return None
        held = {step.key: self.recordings[step.key] for step in self.steps}
        uncertainty_m = abs(self.uncertainty.optional_value() or 0.0)
        pairs = [
            PairMeasurement(
                self.form.names_of(pair),
                held[key].networks,
                pair.distance_m or 0.0,
                self._own_uncertainties_m.get(key, uncertainty_m),
                pair.near_field,
            )
            for key, pair in self.form.pairs.items()
        ]
        through, cable = (held[s.key].networks if s.key in held else () for s in _REFERENCE_STEPS)
        self._solved = measurement = RangeMeasurement(
            pairs,
            through,
            cable,
            patterns,
            self.sender_only.isChecked(),
            self.form.ports,
            self.normalise_at.optional_value(),
            any(recording.is_virtual for recording in held.values()),
        )
        self.save_setup_button.setEnabled(True)
        return lambda progress: solve_three_antennas(measurement, progress)

    def _show_solution(self, solution: ThreeAntennaResult | None) -> None:
        self.last_result = solution
        self.plots.set_result(solution)
        for control in (self.save_table_button, self.probe_choice, self.save_probe_button):
            control.setEnabled(solution is not None)
        if solution is None:
            self.save_setup_button.setEnabled(False)
            self.summary.setRowCount(0)
            self.summary.horizontalHeader().hide()
            self.findings.clear()
            self.notes.clear()
            return
        self.summary.set_rows(*antenna_rows(solution))
        self.summary.horizontalHeader().show()
        self.findings.set_findings(solution.findings)
        self.notes.setText(" ".join(solution.notes))
        self.probe_choice.set_choices({a.name: a.name for a in solution.antennas})

    def _open_setup(self) -> None:
        self._open("Open a set-up", _SETUP_FILES, storing.read_range_setup, self.set_measurement)

    def set_measurement(self, measurement: RangeMeasurement) -> None:
        """Fill every step from a set-up that has been read."""
        try:
            self.form.set_measurement(measurement)
        except InputError as error:
            self.notice.show_error(str(error))
            return
        pairs = dict(zip(self.form.pairs, measurement.pairs, strict=False))
        sweeps = {key: pair.sweeps for key, pair in pairs.items()}
        sweeps |= {"through": measurement.through, "cable": measurement.cable}
        self.recordings = {
            key: Recording(networks, _origin(networks), measurement.is_virtual)
            for key, networks in sweeps.items()
            if networks
        }
        self._own_uncertainties_m = {k: pair.distance_uncertainty_m for k, pair in pairs.items()}
        different_m = set(self._own_uncertainties_m.values())
        self.uncertainty.set_value(different_m.pop() if len(different_m) == 1 else None)
        self.uses_through.setChecked(bool(measurement.through or measurement.cable))
        self.sender_only.setChecked(measurement.transmitter_only)
        self.normalise_at.set_value(measurement.normalise_at_hz)
        self._refresh()

    def _save_setup(self) -> None:
        if measurement := self._solved:
            self._save(
                "Save the set-up, with its measurements in a folder beside it",
                "three-antenna.toml",
                _SETUP_FILES,
                lambda path: storing.write_range_setup(measurement, path),
            )

    def _save_table(self) -> None:
        if result := self.last_result:
            self._save(
                "Save the result",
                "phases.csv",
                "CSV (*.csv)",
                lambda path: storing.write_antenna_table(result, path),
            )

    def _save_probe(self) -> None:
        if self.last_result is None:
            return
        chain = antenna_as_probe(self.last_result, self.probe_choice.value())

        def save(_: Progress) -> CorrectionChain:
            named = replace(chain, name=probe_library.unused_name(chain.name))
            probe_library.save_probe(named)
            return named

        self.runner.submit(save, self._on_probe_saved)

    def _on_probe_saved(self, chain: CorrectionChain) -> None:
        self.notice.say(
            f"The library now has '{chain.name}', which {chain.summary}. To use it, close this "
            "and choose Calibrate > Probe and corrections.",
            "good",
        )


def _origin(networks: Sequence[SParameters]) -> str:
    return networks[0].name if len(networks) == 1 else f"{len(networks)} files"
