"""The four sections together: one set-up, checked and estimated as the user types."""

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QLabel, QScrollArea, QWidget

from ...analysis.errors import InputError
from ...analysis.quantities import format_duration, format_quantity
from ...analysis.scan import Method
from ...scanning.estimate import Estimate, estimate, published_planes
from ...scanning.setup import Setup
from ...scanning.typed_values import SetupError
from ..kit.layouts import column, widget_of
from ..kit.notices import Notice
from .area_section import AreaSection
from .bench_section import BenchSection
from .method_section import MethodSection
from .signal_section import SignalSection

_WIDTH_PX = 312


class SetupPanel(QWidget):
    """`setup` is None while the entries make no usable set-up; `problem` then says why."""

    changed = Signal()

    def __init__(self, setup: Setup) -> None:
        super().__init__()
        self.setup: Setup | None = None
        self.problem = ""
        self.bench, self.signal = BenchSection(), SignalSection()
        self.area, self.method = AreaSection(), MethodSection()
        self.summary = QLabel(wordWrap=True)
        self.summary.setToolTip("Half a wavelength, the finest detail to expect, and bench time")
        self.notice = Notice()
        self._sections = (self.bench, self.signal, self.area, self.method)
        # Keys that have no row, such as a virtual bench's seed, are carried along unchanged.
        self._base: dict[str, Any] = {}
        self._is_writing = False

        self._scroll = QScrollArea(widgetResizable=True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._body = widget_of(column(*self._sections, None, margin=6))
        self._scroll.setWidget(self._body)
        rule = QFrame(frameShape=QFrame.Shape.HLine, frameShadow=QFrame.Shadow.Sunken)
        self.setLayout(column((self._scroll, 1), rule, column(self.notice, self.summary, margin=6)))
        self.setFixedWidth(max(_WIDTH_PX, 44 * self.fontMetrics().averageCharWidth()))
        for section in self._sections:
            section.changed.connect(self.refresh)
        self.method.kind.activated.connect(self._fill_in_method)
        self.method.proportions_requested.connect(self._use_published_planes)
        self.set_setup(setup)

    def setup_apart_from_method(self) -> Setup | None:
        """Return the rest of the set-up, for the dialog that makes what the method still lacks."""
        return self._read({"method": {}})[0]

    def network_path(self) -> Path | None:
        return self.method.network.path()

    def set_setup(self, setup: Setup) -> None:
        self._base = setup.as_table()
        self._is_writing = True
        self.bench.set_method(setup.method.kind)
        for section in self._sections:
            section.write(self._base)
        self._is_writing = False
        self.refresh()

    def set_bench(self, table: Mapping[str, Any]) -> None:
        self._base["bench"] = dict(table)
        self._is_writing = True
        self.bench.write(self._base)
        self._is_writing = False
        self.refresh()

    def set_values(self, values: Mapping[str, Any]) -> None:
        """Enter values by key, as a set-up file has them."""
        for key, value in values.items():
            for section in self._sections:
                if editor := section.editor(key):
                    editor.write(value)
        self.refresh()

    def set_area(self, x_m: tuple[float, float], y_m: tuple[float, float]) -> None:
        spans = {"area.x": x_m, "area.y": y_m}
        self.set_values(
            {key: [_length(end_m) for end_m in sorted(ends)] for key, ends in spans.items()}
        )

    def set_locked(self, locked: bool) -> None:
        """Forbid edits, but leave the panel free to scroll."""
        self._body.setEnabled(not locked)

    def refresh(self) -> None:
        if self._is_writing:
            return
        self.bench.set_method(self.method.method())
        self.signal.set_method(self.method.method())
        self.setup, problems = self._read({})
        expected = estimate(self.setup) if self.setup else None
        messages = expected.advice if expected else problems
        for section in self._sections:
            section.show_messages(messages, "warning" if expected else "error")
        self.problem = self._in_words(problems)
        # The row that a message stands under may be scrolled out of sight.
        if expected and "area.x" in expected.advice:
            self.notice.say("The area breaks the bench's limits.", "warning")
        else:
            self.notice.show_error(self.problem)
        self.summary.setVisible(expected is not None)
        if expected and self.setup:
            self.summary.setText(_summary(expected, self.setup))
        self.changed.emit()

    def _in_words(self, problems: Mapping[str, str]) -> str:
        """Name each problem by its row's label where it has one, and otherwise by its key."""
        labels = {key: text for section in self._sections for key, text in section.labels().items()}
        return " ".join(
            f"{labels.get(key) or key}: {why.rstrip('.')}." for key, why in problems.items()
        )

    def _read(self, replaced: Mapping[str, Any]) -> tuple[Setup | None, dict[str, str]]:
        table, problems = copy.deepcopy(self._base), {}
        for section in self._sections:
            problems |= section.read(table)
        try:
            return None if problems else Setup.from_table(table | dict(replaced)), problems
        except SetupError as error:
            return None, error.problems

    def _fill_in_method(self) -> None:
        """Give a newly chosen method a usual start for what it cannot do without."""
        if self.setup is not None:
            return
        if self.method.method() is Method.MULTI_PLANE:
            self._use_published_planes()
        elif self.method.method() is Method.STEPPED and not self.method.cables.rows():
            for _ in range(3):
                self.method.cables.add_button.click()

    def _use_published_planes(self) -> None:
        editor = self.area.editor("area.height")
        try:
            self.set_values(published_planes(editor.widget.value()) if editor else {})
        except InputError:
            self.area.set_open(True)


def _length(length_m: float, digits: int = 9) -> str:
    if length_m >= 1e3:
        return f"{length_m / 1e3:.4g} km"
    return format_quantity(round(length_m, 5), "m", digits)


def _summary(expected: Estimate, setup: Setup) -> str:
    duration = "about " * expected.may_vary + format_duration(expected.duration_s)
    points, components = f"{expected.points:,}", len(setup.signal.components)
    points = (
        "up to " * (setup.method.path == "quick") + f"{components} × " * (components > 1) + points
    )
    return (
        f"λ/2 <b>{_length(expected.half_wavelength_m, 3)}</b> · "
        f"resolution <b>{_length(expected.resolution_m, 2)}</b><br>"
        f"{points} points · <b>{duration}</b>"
    )
