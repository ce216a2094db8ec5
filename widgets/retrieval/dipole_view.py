"""The equivalent dipoles over the device, and as a table."""

from PySide6.QtWidgets import QHeaderView, QPushButton, QWidget

from ...analysis.quantities import format_length
from ...analysis.retrieval.exposure import Scale, total_of
from ...analysis.retrieval.result import Retrieval
from ...analysis.retrieval.tables import dipole_rows
from ..kit.heatmap import Heatmap
from ..kit.layouts import column, row
from ..kit.notices import Caption
from ..kit.table import ResultTable

# A layer has hundreds of dipoles, whose rings would hide the device.
_MOST_MARKS = 30
_HEADER = ("No.", "Kind", "x (mm)", "y (mm)", "z (mm)", "Level (dB)", "Moment")
_UNIT_NAMES = {"A*m": "A·m", "A*m^2": "A·m²"}


class DipoleView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._places_m: list[tuple[float, float]] = []
        self.map = Heatmap()
        self.map.set_opacity(0.5)
        self.table = ResultTable()
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.setToolTip("Level compares the dipoles' own fields on the nearest plane")
        self.caption = Caption()
        self.export_button = QPushButton("Export table…")
        side = column((self.table, 1), row((self.caption, 1), self.export_button))
        self.setLayout(row((self.map, 1), (side, 1), margin=4))
        self.table.itemSelectionChanged.connect(self._point_at_selection)

    def clear(self, hint: str) -> None:
        self._places_m = []
        self.map.show_hint(hint)
        self.table.set_rows([], [])
        self.caption.clear()
        self.export_button.setEnabled(False)

    def set_result(self, result: Retrieval) -> None:
        if result.dipoles is None:
            self.clear("This result has no dipoles. Choose Equivalent dipoles and press Run.")
            return
        nearest, rows = result.measurements.nearest, dipole_rows(result)
        scale = Scale.suiting(nearest)
        self.map.set_map(
            nearest.grid,
            scale.shown(total_of(nearest)),
            scale.label,
            range_db=None if scale.is_linear else 40,
        )
        self.map.set_title(f"Dipoles under the field at {format_length(nearest.height_m)}")
        self._places_m = [(x_m, y_m) for x_m, y_m, _ in result.dipoles.positions_m.tolist()]
        marked = self._places_m[:_MOST_MARKS]
        self.map.set_marks(marked, [str(number + 1) for number in range(len(marked))])
        self.table.clearSelection()
        self.table.set_rows(_HEADER, [_cells(number, one) for number, one in enumerate(rows, 1)])
        ringed = f"The strongest {_MOST_MARKS} are ringed. " if len(rows) > _MOST_MARKS else ""
        self.caption.setText(
            f"{ringed}Together they make the device's field; one part may take several."
        )
        self.export_button.setEnabled(True)

    def _point_at_selection(self) -> None:
        chosen = self.table.selectionModel().selectedRows()
        self.map.set_cursor(self._places_m[chosen[0].row()] if chosen and self._places_m else None)


def _cells(number: int, dipole: dict[str, str | float]) -> list[str]:
    unit = str(dipole["unit"])
    figures = [f"{dipole[key]:z.1f}" for key in ("x_mm", "y_mm", "z_mm", "level_db")]
    moment = f"{dipole['moment']:.3g} {_UNIT_NAMES.get(unit, unit)}"
    return [str(number), str(dipole["kind"]), *figures, moment]
