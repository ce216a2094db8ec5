"""Which instruments the scan uses."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QInputDialog, QPushButton

from ...analysis.scan import Method
from ...instruments.receivers.meter_commands import MeterCommands
from ...instruments.virtual.devices import DEVICES
from ...scanning.bench_setup import MANUAL_STAGE
from ...scanning.setup import put
from ..kit.controls import button
from ..kit.layouts import row, widget_of
from ..kit.notices import Notice
from . import editors
from .form import SetupSection
from .rows_editor import keep_out_boxes

VIRTUAL, BY_ADDRESS = ("virtual",), ("by address",)

_ANALYZERS = {
    "N9030B": "Keysight X-series",
    "E4440A": "Agilent PSA",
    "FSV": "R&S FSV",
    "FSW": "R&S FSW",
    "FPL": "R&S FPL",
    "DSA815": "Rigol DSA815",
    "SSA3032X": "Siglent SSA3032X",
    "tinySA": "tinySA",
    "tinySA-Ultra": "tinySA Ultra",
}
_VNAS = {"N5245A": "Keysight PNA", "ZNB": "R&S ZNB", "ZVA": "R&S ZVA", "NanoVNA": "NanoVNA"}
_METER = {"field-meter": "Three-axis field meter"}
_WIRINGS = {
    Method.HOLOGRAPHY: {"reference": "Fixed reference"},
    Method.STEPPED: {"stepped": "Three cables"},
    Method.PHASE_RESOLVED: {
        "three-cables": "Three cables, 18 states",
        "sum-difference": "Sum and difference, 24 states",
    },
}
_PACES: dict[float, str] = {0.0: "Flat out", 1.0: "Real time"} | {
    float(n): f"{n} × real time" for n in (10, 25, 60, 100)
}
_ADDRESS_TIP = "A VISA address, host:port, or a serial port such as COM3 or /dev/ttyUSB0"


class BenchSection(SetupSection):
    connect_requested = Signal()
    find_requested = Signal()
    #: Each carries a bench's name.
    bench_chosen = Signal(str)
    save_requested = Signal(str)
    forget_requested = Signal(str)

    def __init__(self) -> None:
        super().__init__("1  Bench", is_open=True)
        self._method: Method | None = None
        self._device = "router"
        self._written_name = ""
        self.kind = self.bind("Bench", "", editors.choice({}, "Simulated, or your instruments"))
        self.set_named_benches(())
        self.kind.activated.connect(self._on_kind_chosen)
        self._add_virtual_rows()
        self._add_address_rows()
        self.status = self.add("", Notice(), lambda: bool(self.status.text()))
        for box in self._addresses:
            box.editTextChanged.connect(self.status.clear)
        self.kind.currentIndexChanged.connect(self.status.clear)
        self._add_limits(self.subsection("Limits and keep-out"))
        self._add_more(self.subsection("More"))

    def is_virtual(self) -> bool:
        return self.kind.value() == VIRTUAL

    def is_real(self) -> bool:
        return not self.is_virtual()

    def use_addresses(self) -> None:
        self.kind.set_value(BY_ADDRESS)

    def set_named_benches(self, names: Sequence[str], select: str = "") -> None:
        was_real = self.kind.count() > 0 and self.is_real()
        kinds: dict[Any, str] = {VIRTUAL: "Virtual bench", BY_ADDRESS: "My instruments"}
        self.kind.set_choices(kinds | {name: name for name in names})
        # A forgotten bench's addresses stay on show.
        if was_real and self.is_virtual():
            self.kind.set_value(BY_ADDRESS)
        if self.is_real():
            self.kind.set_value(select or self._written_name)

    def set_found_addresses(self, addresses: Sequence[str]) -> None:
        for box in self._addresses:
            typed = box.currentText()
            box.blockSignals(True)
            box.clear()
            box.addItems([*addresses, *[MANUAL_STAGE] * (box is self.stage)])
            box.setEditText(typed)
            box.blockSignals(False)

    def set_method(self, method: Method) -> None:
        """Offer the virtual receivers and wirings that suit the method."""
        if method is self._method:
            return
        self._method = method
        reads_levels = method in (Method.MAGNITUDE, Method.MULTI_PLANE)
        receivers = _VNAS if method is Method.ESM else _ANALYZERS | (_METER if reads_levels else {})
        self._virtual_receiver.set_choices(receivers)
        self._wiring.set_choices(_WIRINGS.get(method, {"direct": "No reference"}))

    def write(self, table: Mapping[str, Any]) -> None:
        bench = table["bench"]
        virtual = bench.get("virtual")
        if virtual:
            self._device = virtual["device"]
            self._pace.set_choices(_PACES | {virtual["pace"]: _pace_label(virtual["pace"])})
        variants = DEVICES[self._device].variants if self._device in DEVICES else ()
        self.variant.set_choices({v: f"{self._device}, {v.replace('-', ' ')}" for v in variants})
        self.kind.set_value(VIRTUAL if virtual else BY_ADDRESS)
        self._written_name = "" if virtual else bench["name"]
        self.kind.set_value(self._written_name)
        self._is_meter.setChecked("meter" in bench)
        # The usual commands are written out, since an empty field means "send none".
        super().write({"bench": {"meter": asdict(MeterCommands()), **bench}})

    def read(self, table: dict[str, Any]) -> dict[str, str]:
        problems = super().read(table)
        name = self.kind.value()
        put(table, "bench.name", name if isinstance(name, str) else None)
        if self.is_virtual():
            put(table, "bench.virtual.device", self._device)
            put(table, "bench.virtual.wiring", self._wiring.value())
        else:
            put(table, "bench.virtual", None)
        if not self._has_meter():
            put(table, "bench.meter", None)
        return problems

    def _has_meter(self) -> bool:
        return self.is_real() and self._is_meter.isChecked()

    def _has_states(self) -> bool:
        """The reference path's rows also show while they hold an address, which is then kept."""
        is_needed = self._method in (Method.STEPPED, Method.PHASE_RESOLVED)
        return self.is_real() and (is_needed or any(b.currentText() for b in self._addresses[2:]))

    def _add_virtual_rows(self) -> None:
        def bind(label: str, key: str, labels: Mapping[Any, str], tip: str) -> Any:
            editor = editors.choice(labels, tip)
            return self.bind(label, f"bench.virtual.{key}", editor, self.is_virtual)

        self.variant = bind("Device", "variant", {}, "The simulated device's state or shielding")
        self._virtual_receiver = bind("Receiver", "receiver", _ANALYZERS, "The simulated model")
        self._wiring = self.bind(
            "Combiner",
            "bench.virtual.wiring",
            editors.choice({}, "The simulated combining network"),
            lambda: self.is_virtual() and self._method is Method.PHASE_RESOLVED,
        )

    def _add_address_rows(self) -> None:
        def bind(label: str, placeholder: str, when: Any) -> Any:
            editor = editors.address(_ADDRESS_TIP, placeholder)
            return self.bind(label, f"bench.{label.lower()}", editor, when)

        self.receiver = bind("Receiver", "192.168.1.20:5025", self.is_real)
        self.stage = bind("Stage", "COM3, or manual", self.is_real)
        path = [bind(name, "none", self._has_states) for name in ("Switch", "Attenuator", "Supply")]
        self._addresses = [self.receiver, self.stage, *path]
        self.set_found_addresses(())
        self.bind(
            "Supply range",
            "bench.supply_range",
            editors.span("V", "The control voltages that the attenuator can stand, in V"),
            lambda: self._has_states() and bool(path[2].currentText().strip()),
        )
        self.connect_button = button("Connect", "Connect, and show the identities")
        self.find_button = button("Find", "Search ports and the network for instruments")
        self.save_button = button("Save…", "Remember this bench under a name")
        buttons = (self.connect_button, self.find_button, self.save_button)
        for each in buttons:
            each.setMinimumWidth(50)
        self.add("", widget_of(row(*buttons)), self.is_real)
        self.connect_button.clicked.connect(self.connect_requested)
        self.find_button.clicked.connect(self.find_requested)
        self.save_button.clicked.connect(self._ask_name)

    def _add_limits(self, limits: SetupSection) -> None:
        for axis in "xy":
            editor = editors.span("m", f"How far the stage may travel in {axis}, in mm", "any")
            limits.bind(f"{axis} travel", f"bench.limits.{axis}", editor)
        for label, key, tip in (
            ("Lowest", "lowest_height", "The probe never goes nearer the device than this"),
            ("Highest", "highest", "The stage never rises above this"),
            ("Safe height", "safe_height", "Long moves are made at this height or above"),
            ("Long move", "long_move", "The probe lifts before any move longer than this"),
        ):
            limits.bind(label, f"bench.limits.{key}", editors.quantity("m", f"{tip}, in mm"))
        limits.bind("", "bench.limits.keep_out", keep_out_boxes())

    def _add_more(self, more: SetupSection) -> None:
        real, virtual = self.is_real, self.is_virtual
        more.bind("Speed", "bench.speed", editors.quantity("m/s", "The stage's speed, in mm/s"))
        more.bind("Settling", "bench.settle", editors.quantity("s", "The wait after a move, in s"))
        more.bind("Time-out", "bench.timeout", editors.quantity("s", "Patience for a reply, in s"))
        more.bind("Baud rate", "bench.baud_rate", editors.number("Of serial ports"), real)
        turn_axes = {"": "None"} | {letter: letter for letter in "ABCE"}
        turn_axis = editors.choice(turn_axes, "The axis that turns the probe, in degrees")
        more.bind("Turning axis", "bench.turn_axis", turn_axis, real)
        is_meter = editors.flag("The receiver is a field meter", "Three axes, read by SCPI")
        self._is_meter = more.bind("", "", is_meter, real)
        for label, key, tip in (
            ("Read", "read", "The query that answers x,y,z"),
            ("Select field", "select_field", "The command that selects {field}: E, H or B"),
            ("Tune", "set_frequency", "The command that tunes to {frequency_hz}"),
            ("Meter's unit", "unit", "The unit of the replies, such as uT"),
        ):
            more.bind(label, f"bench.meter.{key}", editors.text(tip, "none"), self._has_meter)
        pace = editors.choice(_PACES, "How fast the simulated bench runs")
        self._pace = more.bind("Pace", "bench.virtual.pace", pace, virtual)
        stages = editors.choice({"grbl": "GRBL 1.1", "marlin": "Marlin"}, "The simulated stage")
        more.bind("Stage", "bench.virtual.stage", stages, virtual)
        reference = editors.quantity("dB", "The reference's level above the probe's peak, in dB")
        more.bind("Reference", "bench.virtual.reference", reference, virtual)
        lossy = editors.flag("Lossy cable and amplifier", "Put them between probe and receiver")
        more.bind("", "bench.virtual.lossy_chain", lossy, virtual)
        forget = QPushButton("Forget this bench")
        more.add("", forget, lambda: isinstance(self.kind.value(), str))
        forget.clicked.connect(lambda: self.forget_requested.emit(self.kind.value()))

    def _on_kind_chosen(self) -> None:
        if isinstance(name := self.kind.value(), str):
            self.bench_chosen.emit(name)

    def _ask_name(self) -> None:
        current = self.kind.value() if isinstance(self.kind.value(), str) else ""
        name, accepted = QInputDialog.getText(self, "Save bench", "Name:", text=current)
        if accepted and name.strip():
            self.save_requested.emit(name.strip())


def _pace_label(pace: float) -> str:
    return _PACES.get(pace) or f"{pace:g} × real time"
