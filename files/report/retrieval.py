"""The fit of a multi-plane retrieval, and its equivalent dipoles."""

import numpy as np

from ...analysis.quantities import format_length
from ...analysis.retrieval.dipoles import Dipoles
from ...analysis.retrieval.result import Retrieval
from ...analysis.units import Unit, to_level_db
from ..panels import Map, top_levels
from .document import Block, Illustration, Paragraph, Section, Table
from .study import Study
from .wording import millimetres, number, warning

_MOST_DIPOLES = 10


def retrieval_section(study: Study) -> Section:
    result = study.retrieval
    if result is None:
        return Section("Phase retrieval")
    text = f"Model: {result.description}. It misses the readings by {result.misfit:.1%} RMS."
    if (error := result.held_out_error) is not None:
        text += f" At the readings held out of the fit, it errs by at most {error:.1%} of the peak."
    if result.choice:
        text += f" {result.choice}"
    blocks: list[Block] = [Paragraph(text), _agreement(result), _errors_table(result)]
    if result.dipoles is not None:
        blocks.append(_dipoles_table(result.dipoles, result.unit))
    blocks += [warning(doubt) for doubt in result.findings if doubt not in study.findings]
    return Section("Phase retrieval", blocks)


def _agreement(result: Retrieval) -> Illustration:
    fit, unit = result.planes[-1], result.unit.level_name
    names = tuple(name for name in fit.measured.components if name in fit.calculated.components)
    measured_db, calculated_db = (
        to_level_db(f.total(names)) for f in (fit.measured, fit.calculated)
    )
    scale, height = top_levels(30, measured_db, calculated_db), format_length(fit.measured.height_m)
    maps = [
        Map(f"Measured at {height}", fit.measured.grid, measured_db, unit, scale),
        Map(f"Calculated at {height}", fit.measured.grid, calculated_db, unit, scale),
    ]
    return Illustration.of(maps, "The total field on the furthest plane, and the model's.", 2, 2.7)


def _errors_table(result: Retrieval) -> Table:
    rows = [
        [
            millimetres(fit.measured.height_m),
            (name or "–") + " (weak)" * errors.is_weak,
            use,
            number(100 * errors.average, 2),
            number(100 * errors.largest, 2),
        ]
        for fit in result.planes
        for use, by_name in (("fitted", fit.errors), ("held out", fit.held_out_errors))
        for name, errors in by_name.items()
    ]
    header = ["Height (mm)", "Component", "Readings", "Mean error (%)", "Largest error (%)"]
    return Table(rows, header, "Errors in magnitude, as a share of each component's peak.")


def _dipoles_table(dipoles: Dipoles, unit: Unit) -> Table:
    sizes = np.linalg.norm(dipoles.moments(unit), axis=1)
    rows = []
    for kind, position_m, size in zip(dipoles.kinds, dipoles.positions_m, sizes, strict=True):
        moment_unit = ("A·m" if kind == "electric" else "A·m²") if unit.is_field else "(relative)"
        rows.append([kind.capitalize(), *map(millimetres, position_m), f"{size:.2e} {moment_unit}"])
    some = f"{_MOST_DIPOLES} strongest of {len(rows)} " * (len(rows) > _MOST_DIPOLES)
    header = ["Kind", "x (mm)", "y (mm)", "z (mm)", "Moment"]
    return Table(rows[:_MOST_DIPOLES], header, f"The {some}equivalent dipoles.")
