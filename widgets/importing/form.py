"""The answers that a file may need before it can be imported."""

from collections.abc import Collection, Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QSpinBox, QWidget

from ...analysis.scan import Method
from ...analysis.units import UNITS
from ...files.import_options import FREQUENCY_UNITS, LENGTH_UNITS, ImportOptions
from ..kit.fields import Choice, QuantityEdit
from ..kit.layouts import form
from ..kit.theme import tone_colour

_AS_STATED = "As in the file"
_VALUE_UNITS = (
    *(unit.level_name for unit in UNITS),
    *(unit.linear_name for unit in UNITS if "√" not in unit.linear_name),
    "mW",
    "W",
)
_COMPONENTS = (*(kind + axis for kind in "EHB" for axis in "xyz"), "E", "H", "B")
# Few files need these, so they appear when one asks.
_RARE = ("frequency_unit", "decimal", "pairs", "matrix", "grid_step_m", "sheet", "trace")


def _choice(names: Sequence[str], tooltip: str) -> Choice:
    return Choice({None: _AS_STATED} | {name: name for name in names}, tooltip)


class ImportForm(QWidget):
    """One control for each field of `ImportOptions`, under the same name."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.columns = QLineEdit(placeholderText=_AS_STATED)
        self.columns.setToolTip("A name for each column, such as x_mm,y_mm,-,level_dbm")
        self.unit = _choice(_VALUE_UNITS, "The unit of the values, in place of any in the file")
        self.length_unit = _choice(LENGTH_UNITS, "For positions that are written without a unit")
        self.frequency_hz = QuantityEdit("Hz", tooltip="Supplies or picks it, such as 2.4 GHz")
        self.height_m = QuantityEdit("m", tooltip="Of the nearest plane above the device, in mm")
        self.component = _choice(_COMPONENTS, "Supplies it, or picks one component or one kind")
        self.hologram = QCheckBox("This is a hologram")
        self.hologram.setToolTip("The levels were measured together with a reference wave")
        self.more = QCheckBox("More options")
        self._make_rare_controls()
        self._fields: dict[str, tuple[str, QWidget]] = {
            "columns": ("Columns", self.columns),
            "length_unit": ("Positions in", self.length_unit),
            "unit": ("Values in", self.unit),
            "frequency_hz": ("Frequency", self.frequency_hz),
            "height_m": ("Height", self.height_m),
            "component": ("Component", self.component),
            "hologram": ("", self.hologram),
            "more": ("", self.more),
            "sheet": ("Sheet", self.sheet),
            "trace": ("Trace", self.trace),
            "frequency_unit": ("Frequencies in", self.frequency_unit),
            "decimal": ("Decimal mark", self.decimal),
            "pairs": ("Column pairs", self.pairs),
            "matrix": ("Matrix", self.matrix),
            "grid_step_m": ("Matrix step", self.grid_step_m),
        }
        self._asked: set[str] = set()
        self._is_hologram: bool | None = None
        self._layout = form(*self._fields.values())
        self.setLayout(self._layout)
        self._connect_controls()
        self._show_rows()

    def _make_rare_controls(self) -> None:
        self.sheet = _choice((), "The sheet of the workbook")
        self.trace = QSpinBox(minimum=1, maximum=9999)
        self.trace.setToolTip("Which of an analyzer's traces, not counting blank ones")
        self.frequency_unit = _choice(FREQUENCY_UNITS, "For frequencies written without a unit")
        self.decimal = Choice({None: _AS_STATED, "point": "Point: 1.5", "comma": "Comma: 1,5"})
        pairs = {"real-imag": "Real, imaginary", "magnitude-phase": "Magnitude, phase"}
        self.pairs = Choice({None: _AS_STATED} | pairs, "What two columns of one frequency hold")
        self.matrix = QCheckBox("x in row 1, y in column 1")
        self.grid_step_m = QuantityEdit("m", tooltip="For a matrix of values alone, in mm")
        for field in (self.frequency_hz, self.height_m):
            field.setPlaceholderText(_AS_STATED)

    def _connect_controls(self) -> None:
        self.more.toggled.connect(self._show_rows)
        self.hologram.clicked.connect(self._on_hologram)
        self.matrix.toggled.connect(self.changed)
        for _, control in self._fields.values():
            if isinstance(control, QComboBox):
                control.currentIndexChanged.connect(self.changed)
            elif isinstance(control, QLineEdit):
                control.textChanged.connect(self.changed)
            elif isinstance(control, QSpinBox):
                control.valueChanged.connect(self.changed)

    def _on_hologram(self, checked: bool) -> None:
        self._is_hologram = checked
        self.changed.emit()

    def show_method(self, method: Method) -> None:
        """Tick the hologram box as the file has it; only magnitudes alone leave a choice."""
        self.hologram.setChecked(method in (Method.HOLOGRAPHY, Method.STEPPED))
        self.hologram.setEnabled(
            method in (Method.MAGNITUDE, Method.HOLOGRAPHY, Method.MULTI_PLANE)
        )

    def options(self) -> ImportOptions:
        """Return the answers, or raise `InputError` for one that cannot be read."""
        return ImportOptions(
            frequency_hz=self.frequency_hz.optional_value(),
            columns=self.columns.text().strip() or None,
            unit=self.unit.value(),
            height_m=self.height_m.optional_value(),
            component=self.component.value(),
            length_unit=self.length_unit.value(),
            frequency_unit=self.frequency_unit.value(),
            decimal=self.decimal.value(),
            pairs=self.pairs.value(),
            matrix=self.matrix.isChecked() or None,
            grid_step_m=self.grid_step_m.optional_value(),
            sheet=self.sheet.value(),
            trace=self.trace.value() if self.trace.value() > 1 else None,
            hologram=self._is_hologram,
        )

    def set_options(self, options: ImportOptions) -> None:
        self._is_hologram = options.hologram
        for name, (_, control) in self._fields.items():
            if (value := getattr(options, name, None)) is None:
                continue
            self._asked.add(name)
            if isinstance(control, Choice):
                if control.findText(str(value)) < 0 and name in ("unit", "sheet", "component"):
                    known = [control.itemText(index) for index in range(1, control.count())]
                    control.set_choices({None: _AS_STATED} | {n: n for n in (*known, value)})
                control.set_value(value)
            elif isinstance(control, QuantityEdit):
                control.set_value(value)
            elif isinstance(control, QLineEdit):
                control.setText(value)
            elif isinstance(control, QSpinBox):
                control.setValue(value)
            elif isinstance(control, QCheckBox):
                control.setChecked(value)
        self._show_rows()

    def set_sheets(self, titles: Sequence[str]) -> None:
        self.sheet.set_choices({None: _AS_STATED} | {title: title for title in titles})
        if len(titles) > 1:
            self._asked.add("sheet")
            self._show_rows()

    def set_wanted(self, names: Collection[str]) -> None:
        """Bring out the controls that would answer a question."""
        self._asked.update(names)
        emphasis = f"font-weight: bold; color: {tone_colour('warning').name()}"
        for name, (_, control) in self._fields.items():
            if label := self._layout.labelForField(control):
                label.setStyleSheet(emphasis if name in names else "")
        self._show_rows()

    def _show_rows(self) -> None:
        for name in _RARE:
            visible = self.more.isChecked() or name in self._asked
            self._layout.setRowVisible(self._fields[name][1], visible)
