"""The first rows of a file, with a list above each column to say what it holds."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QTableWidget, QTableWidgetItem

from ...files.importers.preview import Preview

_SKIP = "(skip)"
_NAMES = (
    _SKIP,
    *(f"{axis}_{unit}" for unit in ("mm", "m") for axis in "xyz"),
    *("frequency_hz", "frequency_mhz", "frequency_ghz", "component"),
    *("level_dbm", "level_dbuv", "level_db", "magnitude", "phase_deg", "phase_rad", "real", "imag"),
    *("state", "reference_phase_deg"),
    *(f"{kind}{axis}_{part}" for kind in "EH" for axis in "xyz" for part in ("real", "imag")),
)
_WIDEST_PX = 220


class ImportTable(QTableWidget):
    """Emits the whole of `ImportOptions.columns` whenever the user renames a column."""

    columns_named = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.pickers: list[QComboBox] = []
        self._preview: Preview | None = None
        self._names: list[str] = []
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)

    def set_preview(self, preview: Preview, columns: str | None) -> None:
        """Show a file, with its columns named as in `columns`, or else as its headers have it."""
        if preview != self._preview:
            self._preview = preview
            self._fill(preview)
        given = [name.strip() for name in columns.split(",")] if columns else preview.column_names
        width = len(preview.column_names)
        self._names = (given + ["-"] * width)[:width]
        for picker, name in zip(self.pickers, self._names, strict=False):
            text = _SKIP if name == "-" else name
            if picker.findText(text) < 0:
                picker.insertItem(1, text)
            picker.setCurrentText(text)

    def _fill(self, preview: Preview) -> None:
        has_pickers = bool(preview.column_names)
        self.setRowCount(0)
        self.setColumnCount(len(preview.headers))
        self.setRowCount(len(preview.rows) + has_pickers)
        self.setHorizontalHeaderLabels(preview.headers)
        is_text = len(preview.headers) == 1
        side = Qt.AlignmentFlag.AlignLeft if is_text else Qt.AlignmentFlag.AlignRight
        for row, cells in enumerate(preview.rows, has_pickers):
            for column, text in enumerate(cells):
                item = QTableWidgetItem(text)
                item.setTextAlignment(side | Qt.AlignmentFlag.AlignVCenter)
                self.setItem(row, column, item)
        self.pickers = [self._picker(i) for i in range(len(preview.headers) * has_pickers)]
        self.resizeColumnsToContents()
        self.horizontalHeader().setStretchLastSection(is_text)
        for column, picker in enumerate(self.pickers):
            self.setCellWidget(0, column, picker)
            self.setRowHeight(0, picker.sizeHint().height())
            self.setColumnWidth(column, min(max(self.columnWidth(column), 125), _WIDEST_PX))

    def _picker(self, column: int) -> QComboBox:
        picker = QComboBox(maxVisibleItems=20)
        picker.addItems(_NAMES)
        picker.setToolTip("What this column holds")
        picker.setProperty("column", column)
        picker.view().setMinimumWidth(180)
        picker.textActivated.connect(self._on_picked)
        return picker

    def _on_picked(self, text: str) -> None:
        self._names[self.sender().property("column")] = "-" if text == _SKIP else text
        self.columns_named.emit(",".join(self._names))
