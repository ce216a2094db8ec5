"""The antennas of a three-antenna calibration, and how their pairs stand."""

from dataclasses import dataclass

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLabel, QLineEdit, QWidget

from ...analysis.calibration.antenna_range import RangeMeasurement
from ...analysis.calibration.near_field import NearFieldCorrection, Pattern
from ...analysis.errors import InputError
from ...files.calibration.three_antenna import read_patterns
from ...workers.tasks import TaskRunner
from ..kit.controls import with_tip
from .file_slot import TABLE_FILES, FileSlot

_SECOND_PORT = 3


@dataclass
class PairSetting:
    """`antennas` are rows of the form."""

    antennas: tuple[int, int]
    distance_m: float | None = None
    near_field: NearFieldCorrection | None = None


def _usual_pairs() -> list[PairSetting]:
    rows = [(0, 1), (0, 2), (1, 2), (_SECOND_PORT, 1), (_SECOND_PORT, 2)]
    return [PairSetting(antennas) for antennas in rows]


class RangeForm(QWidget):
    """Three antennas and perhaps the first one's second port, each with a name and a pattern."""

    changed = Signal()

    def __init__(self, runner: TaskRunner) -> None:
        super().__init__()
        self._pairs = _usual_pairs()
        self.two_ports = with_tip(QCheckBox("Port 2"), "The probe has a second port")
        self.names = [QLineEdit(name) for name in ("probe", "horn_a", "horn_b", "probe_port_2")]
        title = "The antenna's far-field pattern, to correct for the finite distance"
        self.patterns = [
            FileSlot(runner, read_patterns, "Pattern…", title, TABLE_FILES) for _ in self.names
        ]
        labels = [QLabel("Probe"), QLabel("Antenna 2"), QLabel("Antenna 3"), self.two_ports]
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        for row, widgets in enumerate(zip(labels, self.names, self.patterns, strict=True)):
            for column, widget in enumerate(widgets):
                grid.addWidget(widget, row, column)
            self.names[row].textEdited.connect(self.changed)
            self.patterns[row].changed.connect(self.changed)
        self.two_ports.toggled.connect(self._enable_second_port)
        self.two_ports.clicked.connect(self.changed)
        self._enable_second_port(False)

    @property
    def pairs(self) -> dict[str, PairSetting]:
        """The pairs to be measured, by a key that outlasts renaming."""
        return {
            f"pair-{index}": pair
            for index, pair in enumerate(self._pairs)
            if self.two_ports.isChecked() or _SECOND_PORT not in pair.antennas
        }

    @property
    def ports(self) -> tuple[str, str] | None:
        return (self._name(0), self._name(_SECOND_PORT)) if self.two_ports.isChecked() else None

    def names_of(self, pair: PairSetting) -> tuple[str, str]:
        return self._name(pair.antennas[0]), self._name(pair.antennas[1])

    def patterns_by_name(self) -> dict[str, list[Pattern]]:
        """Return the patterns that were given, or raise `InputError` if names are unusable."""
        names = [self._name(row) for row in range(3 + self.two_ports.isChecked())]
        if not all(names) or len(set(names)) < len(names):
            raise InputError("Give each antenna a name of its own.")
        slots = zip(names, self.patterns, strict=False)
        return {name: slot.value for name, slot in slots if slot.value}

    def set_measurement(self, measurement: RangeMeasurement) -> None:
        """Take over a set-up's antennas and pairs, in their order, or raise `InputError`."""
        ports = measurement.ports or ()
        others = [name for name in measurement.antenna_names if name not in ports]
        names = [*ports[:1], *others, *ports[1:]]
        if len(names) != 3 + bool(ports):
            raise InputError(
                f"This set-up has the antennas {', '.join(names)}. The dialog takes three, and a "
                "second port named in 'ports'; 'emiscope calibrate three-antenna' takes more."
            )
        self.two_ports.setChecked(bool(ports))
        for name, edit, slot in zip(names, self.names, self.patterns, strict=False):
            edit.setText(name)
            slot.set_value(measurement.patterns.get(name), "from the set-up")
        self._pairs = [
            PairSetting(
                (names.index(pair.antennas[0]), names.index(pair.antennas[1])),
                pair.distance_m,
                pair.near_field,
            )
            for pair in measurement.pairs
        ]
        given = [set(pair.antennas) for pair in self._pairs]
        wanted = _usual_pairs()[: 3 if ports else None]
        self._pairs += [pair for pair in wanted if set(pair.antennas) not in given]

    def _name(self, row: int) -> str:
        return self.names[row].text().strip()

    def _enable_second_port(self, enabled: bool) -> None:
        self.names[_SECOND_PORT].setEnabled(enabled)
        self.patterns[_SECOND_PORT].setEnabled(enabled)
