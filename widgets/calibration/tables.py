"""The calibration dialogs' tables."""

from PySide6.QtWidgets import QHeaderView

from ..kit.table import ResultTable


def fitted_table(stretched_column: int) -> ResultTable:
    """Return a table whose columns fit their text, while one takes the rest."""
    table = ResultTable()
    table.setColumnCount(stretched_column + 1)
    table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    table.horizontalHeader().setSectionResizeMode(stretched_column, QHeaderView.ResizeMode.Stretch)
    table.horizontalHeader().setMinimumSectionSize(72)
    table.horizontalHeader().setHighlightSections(False)
    return table
