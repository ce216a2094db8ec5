"""The field on any plane in front, against distance at the cursor, and against a limit."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QPushButton, QSlider, QWidget

from ...analysis.errors import InputError
from ...analysis.field import Field
from ...analysis.quantities import format_length
from ...analysis.retrieval.exposure import Scale, clear_height_m, peak_position_m, total_of
from ...analysis.retrieval.result import Profile, Retrieval
from ...workers.tasks import TaskRunner
from ..kit.fields import Choice, QuantityEdit, mark_invalid
from ..kit.heatmap import MM, Heatmap
from ..kit.layouts import column, row
from ..kit.line_plot import LinePlot
from ..kit.notices import Notice
from ..kit.theme import tone_colour

_SLIDER_STEPS = 200
_PROFILE_POINTS = 50
_RANGE_DB = 40


class PredictionView(QWidget):
    """`field` and `profile` are what is on show."""

    def __init__(self) -> None:
        super().__init__()
        self.field: Field | None = None
        self.profile: Profile | None = None
        self._result: Retrieval | None = None
        self._scale: Scale | None = None
        self._cursor_m, self._top_m = (0.0, 0.0), 0.0
        self.field_runner, self.profile_runner = TaskRunner(self), TaskRunner(self)

        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(_SLIDER_STEPS)
        self.height_edit = QuantityEdit("m", None, "Height above the device, such as 150 mm")
        self.component = Choice(tooltip="The total is the root sum of squares of the components")
        self.limit_edit = QLineEdit()
        self.limit_edit.setToolTip("Draw a contour at this RMS level, such as 100 µT or 61 V/m")
        for edit in (self.height_edit, self.limit_edit):
            edit.setMaximumWidth(110)
        self.export_button = QPushButton("Export field…")
        self.export_button.setToolTip("Save every component at this height, with its phase")
        self.map = Heatmap()
        self.plot = LinePlot()
        self.notice, self.verdict = Notice(), Notice()
        self.controls = QWidget()
        self.controls.setLayout(
            row(
                "Height",
                (self.slider, 1),
                self.height_edit,
                "Show",
                self.component,
                "Limit",
                self.limit_edit,
                self.export_button,
            )
        )
        plots = row((self.map, 1), (column((self.plot, 1), self.verdict), 1))
        self.setLayout(column(self.controls, self.notice, (plots, 1), margin=4))

        self.slider.valueChanged.connect(self._on_slider)
        self.height_edit.committed.connect(self._on_typed_height)
        self.component.currentIndexChanged.connect(self._draw)
        self.limit_edit.textChanged.connect(self._draw)
        self.map.clicked.connect(self.set_cursor)
        for runner in (self.field_runner, self.profile_runner):
            runner.failed.connect(self.notice.show_error)

    def clear(self, hint: str) -> None:
        self.field_runner.discard()
        self.profile_runner.discard()
        self._result = self.field = self.profile = None
        self.map.show_hint(hint)
        self.plot.show_hint("The field against distance appears here.")
        self.plot.clear()
        self.notice.clear()
        self.verdict.clear()
        self.controls.setEnabled(False)

    def set_result(self, result: Retrieval) -> None:
        """Show a result, at the height and cursor of the last one unless `clear` came between."""
        height_m = self.field.height_m if self.field else result.planes[-1].measured.height_m
        if self._result is None:
            self._cursor_m = peak_position_m(result.planes[-1].measured)
        self.clear("Predicting…")
        self._result, self._scale = result, Scale.suiting(result.planes[-1].measured)
        self._top_m = max(result.reach_m, height_m)
        names = result.planes[0].calculated.components
        self.component.set_choices({None: "Total", **{name: name for name in names if name}})
        self.limit_edit.setPlaceholderText(self._scale.label)
        self.controls.setEnabled(True)
        self.set_height(height_m)
        self.set_cursor(*self._cursor_m)

    def set_height(self, height_m: float) -> None:
        if (result := self._result) is None:
            return
        if height_m > self._top_m:
            self._top_m = height_m
            self.set_cursor(*self._cursor_m)
        self.height_edit.set_value(height_m)
        share = (height_m - result.nearest_height_m) / (self._top_m - result.nearest_height_m)
        self.slider.blockSignals(True)
        self.slider.setValue(round(max(share, 0) * _SLIDER_STEPS))
        self.slider.blockSignals(False)
        self.field_runner.submit(
            lambda _: result.predict(height_m), self._on_field, interrupt=False
        )

    def set_cursor(self, x_m: float, y_m: float) -> None:
        if (result := self._result) is None:
            return
        self._cursor_m = x_m, y_m
        self.map.set_cursor(self._cursor_m)
        heights_m = result.heights_up_to(self._top_m, _PROFILE_POINTS)
        self.profile_runner.submit(
            lambda progress: result.profile(x_m, y_m, heights_m, progress), self._on_profile
        )

    def _on_slider(self, position: int) -> None:
        if self._result is not None:
            nearest_m = self._result.nearest_height_m
            height_m = nearest_m + (self._top_m - nearest_m) * position / _SLIDER_STEPS
            self.set_height(max(round(height_m, 4), nearest_m))

    def _on_typed_height(self) -> None:
        if (height_m := self.height_edit.optional_value()) is not None:
            self.set_height(height_m)

    def _on_field(self, field: Field) -> None:
        self.field = field
        self._draw()

    def _on_profile(self, profile: Profile) -> None:
        self.profile = profile
        self._draw_profile(self._limit())

    def _limit(self) -> float | None:
        """Return the limit as an amplitude, and say so if it cannot be read."""
        text = self.limit_edit.text().strip()
        try:
            limit = self._scale.parse(text) if text and self._scale else None
        except InputError as error:
            self.verdict.show_error(str(error))
            mark_invalid(self.limit_edit, True)
            return None
        mark_invalid(self.limit_edit, False)
        self.verdict.clear()
        return limit

    def _draw(self) -> None:
        field, scale, name = self.field, self._scale, self.component.value()
        if field is None or scale is None or self._result is None:
            return
        doubts = [f.message for f in field.findings if f not in self._result.findings]
        self.notice.say(" ".join(doubts), "warning")
        values = scale.shown(total_of(field) if name is None else field.components[name])
        self.map.set_map(
            field.grid, values, scale.label, range_db=None if scale.is_linear else _RANGE_DB
        )
        peak = f"peak {values.max():.4g} {scale.label}"
        self.map.set_title(f"{name or 'Total'} at {format_length(field.height_m)}, {peak}")
        limit = self._limit()
        self.map.set_contours([] if limit is None else [float(scale.shown(limit))])
        self._draw_profile(limit)

    def _draw_profile(self, limit: float | None) -> None:
        profile, scale = self.profile, self._scale
        if profile is None or scale is None:
            return
        heights_mm = profile.heights_m * MM
        self.plot.item.setLogMode(y=scale.is_linear)
        self.plot.set_axis_labels("Height (mm)", scale.label)
        self.plot.set_title(
            "At x {:z.0f}, y {:z.0f} mm (click the map)".format(*np.multiply(self._cursor_m, MM))
        )
        self.plot.set_curve("Total", heights_mm, scale.shown(profile.total))
        for name, values in profile.components.items():
            # A component in a null would stretch the axis over many empty decades.
            visible = np.where(np.abs(values) > 1e-3 * profile.total, scale.shown(values), np.nan)
            self.plot.set_curve(name or "_level", heights_mm, visible, dashed=True)
        if limit is None:
            self.plot.remove_curve("Limit")
            return
        level = np.full(2, scale.shown(limit))
        self.plot.set_curve("Limit", heights_mm[[0, -1]], level, colour=tone_colour("error").name())
        if (clear_m := clear_height_m(profile, limit)) is None:
            top = format_length(profile.heights_m[-1])
            self.verdict.say(
                f"At the cursor the total is still over the limit at {top}.", "warning"
            )
        else:
            height = format_length(clear_m)
            self.verdict.say(f"At the cursor the total is under the limit from {height} outwards.")
