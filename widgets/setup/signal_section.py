"""What is measured at each point."""

from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtCore import Signal

from ...analysis.scan import Method
from ...scanning.setup import put
from ..kit.controls import button
from . import editors
from .form import SetupSection

_DETECTORS = {
    "average": "Average",
    "rms": "RMS",
    "peak": "Peak",
    "sample": "Sample",
    "quasi-peak": "Quasi-peak",
}


class SignalSection(SetupSection):
    pre_scan_requested = Signal()

    def __init__(self) -> None:
        super().__init__("2  Signal", is_open=True)
        self._method = Method.MAGNITUDE
        self._probes: dict[str, str] = {"": "Uncalibrated"}
        modes = {False: "Chosen frequencies", True: "A whole spectrum"}
        self.mode = self.bind("Measure", "", editors.choice(modes, "What is read at each point"))
        self.frequencies = self.bind(
            "Frequency",
            "signal.frequencies",
            editors.quantities("Hz", "Such as 25.78G or 100 MHz."),
            lambda: not self._is_swept(),
        )
        for label, key in (("Start", "start"), ("Stop", "stop")):
            editor = editors.quantity("Hz", f"The sweep's {key}, such as 30 MHz")
            self.bind(label, f"signal.sweep.{key}", editor, self._is_swept)
        points = editors.number("Points in a sweep; some analyzers have a fixed number", "1001")
        self.bind("Points", "signal.sweep.points", points, self._is_swept)
        self.bind("Field", "signal.components", editors.components())
        more = self.subsection("Receiver and probe")
        self._add_receiver_rows(more)
        self.pre_scan_button = more.add(
            "", button("Find emissions…", "A max-hold pre-scan over the area")
        )
        self.pre_scan_button.clicked.connect(self.pre_scan_requested)

    def set_method(self, method: Method) -> None:
        self._method = method

    def set_probes(self, labels: Mapping[str, str]) -> None:
        selected = self.probe.value()
        self._probes = {"": "Uncalibrated", **labels}
        self._offer_probes([selected] if selected else [])

    def write(self, table: Mapping[str, Any]) -> None:
        self.mode.set_value("sweep" in table["signal"])
        self._offer_probes([table["signal"]["probe"]])
        super().write(table)

    def read(self, table: dict[str, Any]) -> dict[str, str]:
        problems = super().read(table)
        if self._is_swept():
            table["signal"].setdefault("sweep", {})
        else:
            put(table, "signal.sweep", None)
        return problems

    def _offer_probes(self, also: Sequence[str]) -> None:
        missing = {name: name for name in also if name not in self._probes}
        self.probe.set_choices(self._probes | missing)

    def _is_swept(self) -> bool:
        return bool(self.mode.value())

    def _is_vna(self) -> bool:
        return self._method is Method.ESM

    def _add_receiver_rows(self, more: SetupSection) -> None:
        def is_analyzer() -> bool:
            return not self._is_vna()

        def optional(label: str, key: str, kind: str, tip: str, when: Any, empty: str) -> None:
            more.bind(label, f"signal.{key}", editors.quantity(kind, tip, empty), when)

        probe = editors.choice(self._probes, "Corrections from the library, for absolute units")
        self.probe = more.bind("Probe", "signal.probe", probe)
        bandwidth = editors.quantity("Hz", "RBW, or a VNA's IF bandwidth, in Hz", "auto")
        more.bind("Bandwidth", "signal.bandwidth", bandwidth)
        more.bind("Detector", "signal.detector", editors.choice(_DETECTORS), is_analyzer)
        optional("Sweep time", "sweep_time", "s", "Of one sweep, in s", is_analyzer, "auto")
        more.bind("Sweeps", "signal.sweeps", editors.number("How many sweeps make one reading"))
        max_hold = editors.flag("Max hold", "Keep the sweeps' maximum, not their average")
        more.bind("", "signal.max_hold", max_hold, is_analyzer)
        optional(
            "Follow",
            "follow",
            "Hz",
            "For a line that wanders: take the peak within this span round it, in Hz",
            lambda: is_analyzer() and not self._is_swept(),
            "off",
        )
        optional("Attenuation", "attenuation", "dB", "At the input, in dB", is_analyzer, "auto")
        optional("Ref. level", "reference_level", "dBm", "In dBm", is_analyzer, "auto")
        preamplifier = editors.flag("Preamplifier", "Lowers the noise floor, and overloads sooner")
        more.bind("", "signal.preamplifier", preamplifier, is_analyzer)
        tip = "Drive the device at this level, in dBm, and measure S21"
        optional("Source", "source", "dBm", tip, self._is_vna, "off: active device")
        flipped = editors.flag("Phases follow exp(-jωt)", "VNAs usually follow exp(+jωt)")
        more.bind("", "signal.conjugate", flipped, self._is_vna)
