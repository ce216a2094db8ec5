"""Choosing a VNA and its sweep,."""

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QLineEdit, QSpinBox, QWidget

from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...analysis.sparameters import SParameters
from ...instruments.roles import Sweep
from ...instruments.virtual.signal import Signal
from ..kit.fields import Choice, QuantityEdit
from ..kit.layouts import form, row

_FORMS = "192.168.1.20:5025, COM3 or a VISA name"


class VnaSource(QWidget):
    """A VNA by address, or the virtual one."""

    def __init__(self, sweep: Sweep) -> None:
        super().__init__()
        self.kind = Choice(
            {True: "Virtual", False: "By address"}, "The virtual VNA needs no hardware"
        )
        self.address = QLineEdit()
        self.start = QuantityEdit("Hz", tooltip="The first frequency, such as 2.5 GHz")
        self.stop = QuantityEdit("Hz", tooltip="The last frequency, such as 3.5 GHz")
        self.points = QSpinBox(minimum=2, maximum=100_001, suffix=" points")
        self.set_sweep(sweep)
        self.setLayout(
            form(
                ("VNA", row(self.kind, (self.address, 1))),
                ("Sweep", row((self.start, 1), "to", (self.stop, 1), self.points)),
            )
        )
        self._on_kind()
        self.kind.currentIndexChanged.connect(self._on_kind)

    @property
    def is_virtual(self) -> bool:
        return self.kind.value()

    def set_address(self, address: str) -> None:
        """Choose the VNA at `address`, or the virtual one for ""."""
        self.address.setText(address)
        self.kind.set_value(not address)

    def set_sweep(self, sweep: Sweep) -> None:
        self.start.set_value(sweep.start_hz)
        self.stop.set_value(sweep.stop_hz)
        self.points.setValue(sweep.points)

    def sweep(self) -> Sweep:
        """Return the sweep as typed, or raise `InputError`."""
        start_hz, stop_hz = self.start.value(), self.stop.value()
        if not 0 < start_hz < stop_hz:
            raise InputError("The sweep must start above 0 Hz and end above its start.")
        return Sweep(start_hz, stop_hz, self.points.value())

    def task(
        self, parameters: Sequence[str], fixture: Signal, repeats: int = 1
    ) -> Callable[[Progress], list[SParameters]]:
        """Return the measurement as work for a runner, or raise `InputError`.

        `fixture` is what the virtual VNA is connected to; a real one ignores it.
        """
        sweep, source = self.sweep(), fixture if self.is_virtual else self.address.text().strip()
        if source == "":
            raise InputError("Give the VNA's address, or choose the virtual VNA.")

        def work(progress: Progress) -> list[SParameters]:
            from ...instruments.network_measurement import measure_network

            return measure_network(source, sweep, parameters, progress, repeats)

        return work

    def _on_kind(self) -> None:
        self.address.setEnabled(not self.is_virtual)
        self.address.setPlaceholderText(
            "Simulated: needs no hardware" if self.is_virtual else _FORMS
        )
