"""Listing a network's states: from a file, from a template, or one by one."""

from PySide6.QtWidgets import QWidget

from ...analysis.combiner import templates
from ..kit.controls import button
from ..kit.file_dialogs import ask_open_paths
from ..kit.layouts import column, row
from ..kit.notices import Caption
from .state_table import StateTable


class NetworkStates(QWidget):
    """A network file fills other pages too, so the dialog answers `open_button`."""

    def __init__(self) -> None:
        super().__init__()
        self.table = StateTable()
        self.open_button = button("Open a network file…")
        self.sum_difference_button = button("Sum and difference (24 states)")
        self.three_cables_button = button("Three cables (18 states)")
        self.add_button, self.remove_button = button("Add a state"), button("Remove selected")
        self.files_button = button(
            "Choose Touchstone files…", "Each file goes to the state of its name, or becomes one."
        )
        advice = Caption(
            "Port 1 is the reference input, port 2 the probe input and port 3 the output to the "
            "analyzer. Change a template's ports, attenuations and voltages to suit your hardware."
        )
        examples = (self.sum_difference_button, self.three_cables_button)
        starts = row(self.open_button, "or start from a template:", *examples, None)
        edits = row(self.add_button, self.remove_button, self.files_button, None)
        self.setLayout(column(starts, advice, (self.table, 1), edits, margin=8))
        self.sum_difference_button.clicked.connect(self._start_sum_and_difference)
        self.three_cables_button.clicked.connect(self._start_three_cables)
        self.add_button.clicked.connect(self.table.add_state)
        self.remove_button.clicked.connect(self.table.remove_selected)
        self.files_button.clicked.connect(self._ask_for_files)

    def _start_sum_and_difference(self) -> None:
        self.table.set_states(templates.sum_and_difference())

    def _start_three_cables(self) -> None:
        self.table.set_states(templates.three_cables())

    def _ask_for_files(self) -> None:
        filters = "Three-port Touchstone (*.s3p *.ts);;All files (*)"
        if paths := ask_open_paths(self, "Choose the states' files", filters):
            self.table.assign_files(paths)
