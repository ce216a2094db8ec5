"""The editable list of a combining network's states."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from ...analysis.errors import InputError
from ...analysis.network import PathSetting
from ...analysis.quantities import parse_quantity
from ...files.network_file import Listing

NAME, SWITCHES, ATTENUATION, VOLTS, FILE = range(5)
MEASURED = "(measured)"
_HEADER = ("State", "Switch ports", "Attenuation (dB)", "Control (V)", "Touchstone file (.s3p)")
_SWITCH = re.compile(r"([^\s=:,;]+)\s*[=:]\s*([1-9]\d*)")


class StateTable(QTableWidget):
    """One row a state. A file of `MEASURED` stands for S-parameters that the dialog holds."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__(0, len(_HEADER))
        self.setHorizontalHeaderLabels(_HEADER)
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setSectionResizeMode(FILE, QHeaderView.ResizeMode.Stretch)
        self.setTextElideMode(self.textElideMode().ElideLeft)
        self.setToolTip("Double-click a cell to edit it. Write switch ports like A=2 B=2.")
        self.itemChanged.connect(self.edited)

    def set_states(
        self, settings: Mapping[str, PathSetting], files: Mapping[str, Path | None] | None = None
    ) -> None:
        self.setRowCount(0)
        for name, setting in settings.items():
            self._append(name, setting, (files or {}).get(name))
        self.edited.emit()

    def add_state(self) -> None:
        names = self._names()
        number = next(n for n in range(1, len(names) + 2) if f"state{n}" not in names)
        self._append(f"state{number}", PathSetting(), None)
        self.setCurrentCell(self.rowCount() - 1, NAME)
        self.edited.emit()

    def remove_selected(self) -> None:
        for row in sorted({index.row() for index in self.selectedIndexes()}, reverse=True):
            self.removeRow(row)
        self.edited.emit()

    def assign_files(self, paths: Sequence[Path]) -> None:
        """Give each file to the state of its name, a lone one to the selected state, or add one."""
        names = [name.lower() for name in self._names()]
        for path in paths:
            if path.stem.lower() in names:
                self._put(names.index(path.stem.lower()), FILE, str(path))
            elif len(paths) == 1 and self.selectedIndexes():
                self._put(self.currentRow(), FILE, str(path))
            else:
                self._append(path.stem, PathSetting(), path)
        self.edited.emit()

    def mark_measured(self, names: Collection[str]) -> None:
        for row, name in enumerate(self._names()):
            if name in names:
                self._put(row, FILE, MEASURED)
        self.edited.emit()

    def measured_names(self) -> set[str]:
        return {name for row, name in enumerate(self._names()) if self._text(row, FILE) == MEASURED}

    def listing(self) -> Listing:
        """Return the states as typed, or raise `InputError` naming the one at fault."""
        if not self.rowCount():
            raise InputError("There are no states yet. Open a network file, or pick a template.")
        files, settings = {}, {}
        for row, name in enumerate(self._names()):
            if not name or name in settings:
                raise InputError(f"The state in row {row + 1} needs a name of its own.")
            try:
                settings[name] = self._setting(row)
            except InputError as error:
                raise InputError(f"In the state '{name}': {error}") from error
            file = self._text(row, FILE).strip('"')
            files[name] = None if file in ("", MEASURED) else Path(file)
        return Listing(files, settings)

    def _setting(self, row: int) -> PathSetting:
        ports = self._text(row, SWITCHES)
        if _SWITCH.sub("", ports).strip(" ,;"):
            raise InputError(f"'{ports}' is not a list of switch ports like A=2 B=2.")
        attenuation_db, volts = (
            parse_quantity(text, kind) if (text := self._text(row, column)) else None
            for column, kind in ((ATTENUATION, "dB"), (VOLTS, "V"))
        )
        switches = {name: int(port) for name, port in _SWITCH.findall(ports)}
        return PathSetting(switches, attenuation_db, volts)

    def _append(self, name: str, setting: PathSetting, file: Path | None) -> None:
        ports = " ".join(f"{switch}={port}" for switch, port in setting.switches.items())
        numbers = (setting.attenuation_db, setting.control_volts)
        texts = (name, ports, *("" if n is None else f"{n:g}" for n in numbers), str(file or ""))
        self.insertRow(self.rowCount())
        for column, text in enumerate(texts):
            self._put(self.rowCount() - 1, column, text)

    def _put(self, row: int, column: int, text: str) -> None:
        was_blocked = self.blockSignals(True)
        self.setItem(row, column, QTableWidgetItem(text))
        self.blockSignals(was_blocked)

    def _text(self, row: int, column: int) -> str:
        item = self.item(row, column)
        return item.text().strip() if item else ""

    def _names(self) -> list[str]:
        return [self._text(row, NAME) for row in range(self.rowCount())]
