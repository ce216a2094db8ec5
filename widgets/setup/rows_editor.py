"""An editable table for a list in the set-up, such as keep-out boxes."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHeaderView, QPushButton, QTableWidget, QTableWidgetItem, QWidget

from ...analysis.errors import InputError
from ...analysis.quantities import format_quantity, parse_quantity
from ..kit.controls import with_tip
from ..kit.layouts import column, row
from .editors import Editor


class RowsEdit(QWidget):
    changed = Signal()

    def __init__(
        self, header: Sequence[str], new_row: Callable[[int], list[str]], tip: str
    ) -> None:
        super().__init__()
        self.table = with_tip(QTableWidget(0, len(header)), tip)
        self.table.setHorizontalHeaderLabels(list(header))
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.horizontalHeader().setMinimumSectionSize(20)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(22)
        self.table.setFixedHeight(96)
        self.table.setTabKeyNavigation(False)
        self.add_button, self.remove_button = QPushButton("Add"), QPushButton("Remove")
        self.setLayout(column(self.table, row(self.add_button, self.remove_button)))
        self.table.itemChanged.connect(self.changed)
        self.add_button.clicked.connect(
            lambda: self.set_rows([*self.rows(), new_row(self.table.rowCount())])
        )
        self.remove_button.clicked.connect(self._remove)

    def rows(self) -> list[list[str]]:
        table = self.table
        return [
            [
                item.text().strip() if (item := table.item(line, place)) else ""
                for place in range(table.columnCount())
            ]
            for line in range(table.rowCount())
        ]

    def set_rows(self, rows: Sequence[Sequence[str]]) -> None:
        self.table.blockSignals(True)
        self.table.setRowCount(len(rows))
        for line, cells in enumerate(rows):
            for place, cell in enumerate(cells):
                self.table.setItem(line, place, QTableWidgetItem(cell))
        self.table.blockSignals(False)
        self.changed.emit()

    def _remove(self) -> None:
        current = self.table.currentRow()
        self.table.removeRow(current if current >= 0 else self.table.rowCount() - 1)
        self.changed.emit()


def keep_out_boxes() -> Editor[RowsEdit]:
    edit = RowsEdit(
        ("x from", "to", "y from", "to", "top"),
        lambda _: ["0", "10", "0", "10", "10"],
        "Boxes that the probe must not enter, such as tall parts; in mm",
    )

    def read() -> list[dict[str, Any]]:
        rows = ([_quantity(cell, "m") for cell in cells] for cells in edit.rows())
        return [{"x": cells[:2], "y": cells[2:4], "top": cells[4]} for cells in rows]

    def write(boxes: Sequence[dict[str, Any]] | None) -> None:
        rows = ([*box["x"], *box["y"], box["top"]] for box in boxes or ())
        edit.set_rows([[cell.removesuffix(" mm") for cell in cells] for cells in rows])

    return Editor(edit, read, write, [edit.changed])


def reference_states() -> Editor[RowsEdit]:
    edit = RowsEdit(
        ("Cable", "Phase", "Selected by"),
        lambda count: [f"cable{count + 1}", f"{-120 * count} deg", f"A={count + 1}; B={count + 1}"],
        "Each cable's phase in degrees (a longer cable is more negative), and what selects it: "
        "switch ports such as A=2, an attenuation in dB, or a voltage in V",
    )

    def read() -> list[dict[str, Any]]:
        return [
            {"name": name, "phase": _quantity(phase, "deg"), **_read_selection(selection)}
            for name, phase, selection in edit.rows()
        ]

    def write(states: Sequence[dict[str, Any]] | None) -> None:
        edit.set_rows([[s["name"], s["phase"], _selection_text(s)] for s in states or ()])

    return Editor(edit, read, write, [edit.changed])


def _quantity(text: str, kind: str) -> str:
    return format_quantity(parse_quantity(text, kind), kind)


def _read_selection(text: str) -> dict[str, Any]:
    selection: dict[str, Any] = {"switches": {}}
    for part in filter(None, (part.strip() for part in text.split(";"))):
        switch, equals, port = part.partition("=")
        if equals and not port.strip().isdecimal():
            raise InputError(f"'{part}' is not a switch port like A=2.")
        if equals:
            selection["switches"][switch.strip()] = int(port)
        elif part.lower().endswith("v"):
            selection["voltage"] = _quantity(part, "V")
        else:
            selection["attenuation"] = _quantity(part, "dB")
    return selection


def _selection_text(state: dict[str, Any]) -> str:
    parts = [f"{switch}={port}" for switch, port in state["switches"].items()]
    return "; ".join(parts + [state[key] for key in ("attenuation", "voltage") if key in state])
