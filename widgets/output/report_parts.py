"""Choosing which of the results at hand go into a report."""

from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from ...analysis.calibration.results import ThreeAntennaResult
from ...files.report.inputs import Calibration, ReportInputs
from ..kit.layouts import column


class ReportParts(QWidget):
    """A calibration made earlier may have nothing to do with this scan, so it starts unticked."""

    changed = Signal()

    def __init__(self, inputs: ReportInputs) -> None:
        super().__init__()
        self._inputs = inputs
        self.far_field = QCheckBox("Include the far field")
        self.far_field.setChecked(True)
        self.calibrations = [QCheckBox(f"Include the {_name(c)}") for c in inputs.calibrations]
        for box in self.calibrations:
            box.setChecked(not inputs.scans)
        self.setLayout(column(self.far_field, *self.calibrations))
        self.far_field.setVisible(inputs.far_field is not None)
        for box in (self.far_field, *self.calibrations):
            box.toggled.connect(self.changed)

    def inputs(self) -> ReportInputs:
        offered = zip(self._inputs.calibrations, self.calibrations, strict=True)
        return replace(
            self._inputs,
            far_field=self._inputs.far_field if self.far_field.isChecked() else None,
            calibrations=[calibration for calibration, box in offered if box.isChecked()],
        )


def _name(calibration: Calibration) -> str:
    is_range = isinstance(calibration, ThreeAntennaResult)
    return "three-antenna calibration" if is_range else "contactless analysis"
