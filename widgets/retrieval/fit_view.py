"""Measured beside calculated magnitudes, the phase, and the functional as it falls."""

import numpy as np
from PySide6.QtWidgets import QWidget

from ...analysis.quantities import format_length
from ...analysis.retrieval.exposure import Scale
from ...analysis.retrieval.result import Retrieval
from ...analysis.retrieval.tables import error_rows
from ..kit.colour_maps import PHASE_MAP
from ..kit.fields import Choice
from ..kit.heatmap import Heatmap
from ..kit.layouts import column, row
from ..kit.line_plot import LinePlot
from ..kit.notices import FindingsList
from ..kit.table import ResultTable

_RANGE_DB = 40


class FitView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._result: Retrieval | None = None
        self.plane = Choice(tooltip="The plane that the maps show")
        self.component = Choice(tooltip="The component that the maps show")
        self.measured, self.calculated, self.phase = Heatmap(), Heatmap(), Heatmap()
        self.measured.link_view(self.calculated)
        self.measured.link_view(self.phase)
        self.calculated.link_view(self.phase)
        self.functional = LinePlot("", "Step", "Functional J (dB)")
        self.functional.setToolTip("The squared error, against that of no field at all")
        self.errors = ResultTable()
        self.errors.setToolTip(
            "The average and the largest difference in magnitude, over the largest measured "
            "magnitude: the paper's equations 10 and 11"
        )
        self.findings = FindingsList("Reasons to doubt the result appear here.")
        choices = row("Plane", self.plane, "Component", self.component, None)
        maps = row((self.measured, 1), (self.calculated, 1), (self.phase, 1))
        below = row((self.functional, 3), (self.errors, 4), (self.findings, 3))
        self.setLayout(column(choices, (maps, 3), (below, 2), margin=4))
        self.plane.currentIndexChanged.connect(self._draw_maps)
        self.component.currentIndexChanged.connect(self._draw_maps)

    def clear(self, hint: str) -> None:
        self._result = None
        for choice in (self.plane, self.component):
            choice.set_choices({})
        self.measured.show_hint(hint)
        self.calculated.show_hint("The magnitudes that the model gives appear here.")
        self.phase.show_hint("The phase forms here.")
        self.functional.show_hint("The functional falls here.")
        self.errors.set_rows([], [])
        self.findings.clear()

    def set_result(self, result: Retrieval) -> None:
        is_first, self._result = self._result is None, result
        heights = [format_length(fit.measured.height_m) for fit in result.planes]
        self.plane.set_choices(dict(enumerate(heights)))
        self.component.set_choices(
            {n: n or "Level" for n in result.planes[0].calculated.components}
        )
        if is_first:  # the gradient method copies the nearest plane, so the next one tells more
            self.plane.set_value(1)
            self.component.set_value(result.strongest_component)
        self._draw_maps()
        self.functional.set_curve("_J", np.arange(len(result.history)), result.history_db)
        rows = [
            [
                format_length(entry.height_m),
                entry.component,
                "held out" if entry.is_held_out else "fitted",
                f"{100 * entry.errors.average:.2f} %",
                f"{100 * entry.errors.largest:.2f} %",
            ]
            for entry in error_rows(result)
        ]
        self.errors.set_rows(["Plane", "Part", "Points", "Average", "Largest"], rows)

    def _draw_maps(self) -> None:
        if self._result is None:
            return
        fit, name = self._result.planes[self.plane.value()], self.component.value()
        grid, scale = fit.measured.grid, Scale.suiting(fit.measured)
        measured, calculated = fit.measured.components.get(name), fit.calculated.components[name]
        top = float(np.nanmax(scale.shown(calculated if measured is None else measured)))
        levels = (0.0, top or 1.0) if scale.is_linear else (top - _RANGE_DB, top)
        if measured is None:
            self.measured.show_hint(f"{name} was not measured on this plane.")
        else:
            self.measured.set_map(grid, scale.shown(measured), scale.label, levels=levels)
        self.calculated.set_map(grid, scale.shown(calculated), scale.label, levels=levels)
        phase_deg = np.angle(calculated, deg=True)
        self.phase.set_map(grid, phase_deg, "degrees", levels=(-180, 180), colours=PHASE_MAP)
        self.measured.set_title(f"Measured {name}")
        self.calculated.set_title(f"Calculated {name}")
        self.phase.set_title(f"Phase {name}")
