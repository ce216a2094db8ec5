"""How the phase is recovered. Each method shows only its own controls."""

from collections.abc import Callable

from PySide6.QtCore import Signal

from ...analysis.scan import Method
from ..kit.controls import button
from ..kit.notices import Caption, Notice
from . import editors
from .form import SetupSection
from .rows_editor import reference_states
from .wiring import GUIDES, WiringDiagram


class MethodSection(SetupSection):
    reference_check_requested = Signal()
    network_requested = Signal()
    proportions_requested = Signal()

    def __init__(self) -> None:
        super().__init__("4  Method", is_open=True)
        titles = {str(method): guide.title for method, guide in GUIDES.items()}
        self.kind = self.bind("", "method.kind", editors.choice(titles))
        self._advice = self.add("", Caption())
        self._diagram = self.add("", WiringDiagram())
        self._add_hologram_rows()
        self._add_network_rows()
        self._add_plane_rows()
        monitor = editors.number(
            "After this many readings, return to one point to see if the device has drifted",
            "never",
        )
        self.bind("Drift check", "method.monitor_every", monitor)
        self.kind.currentIndexChanged.connect(self._explain)
        self._explain()

    def method(self) -> Method:
        return Method(self.kind.value())

    def _is(self, *methods: Method) -> Callable[[], bool]:
        return lambda: self.method() in methods

    def _explain(self) -> None:
        guide = GUIDES[self.method()]
        self._advice.setText(guide.advice)
        self._diagram.set_guide(guide)

    def _add_hologram_rows(self) -> None:
        is_hologram = self._is(Method.HOLOGRAPHY, Method.STEPPED)
        paths = {"serpentine": "Every point, row by row", "quick": "Quick, until it settles"}
        tip = "A quick scan covers the area thinly, fills in, and stops when the image is stable"
        self.path = self.bind("Path", "method.path", editors.choice(paths, tip), is_hologram)
        self.check_button = button(
            "Check the reference", "Does the reference stand 10 dB above the probe's peak?"
        )
        self.add("", self.check_button, is_hologram)
        self.check_button.clicked.connect(self.reference_check_requested)
        self.check_result = self.add(
            "", Notice(), lambda: is_hologram() and bool(self.check_result.text())
        )
        self.cables = self.bind(
            "",
            "method.states",
            reference_states(),
            lambda: self.method() is Method.STEPPED and not self.network.path(),
        )

    def _add_network_rows(self) -> None:
        has_network = self._is(Method.STEPPED, Method.PHASE_RESOLVED)
        network = editors.file("Choose a network file", "Network (*.toml)")
        network.widget.edit.setPlaceholderText("S-parameters")
        self.network = self.bind("Network", "method.network", network, has_network)
        self.network_button = button(
            "Set up the network…", "Load or measure the S-parameters and the reference"
        )
        self.add("", self.network_button, has_network)
        self.network_button.clicked.connect(self.network_requested)
        tolerance = editors.quantity(
            "deg", "Choose states point by point until the phase is this sure, in °", "all states"
        )
        self.bind("Tolerance", "method.phase_tolerance", tolerance, self._is(Method.PHASE_RESOLVED))

    def _add_plane_rows(self) -> None:
        has_planes = self._is(Method.MULTI_PLANE)
        heights = editors.quantities("m", "Heights of the planes beyond the nearest, in mm.")
        self.bind("Also at", "method.further_heights", heights, has_planes)
        size = editors.number("The further planes' width, as a share of the nearest's", "0.6")
        self.bind("Their size", "method.further_size", size, has_planes)
        self.proportions_button = button(
            "Use the published proportions", "At 2 and 2.5 times the height, and 0.6 of the size"
        )
        self.add("", self.proportions_button, has_planes)
        self.proportions_button.clicked.connect(self.proportions_requested)
