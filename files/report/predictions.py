"""What is predicted from a scan: its far field, and the fit of a multi-plane retrieval."""

import numpy as np

from ...analysis.errors import InputError
from ...analysis.far_field import CAVEAT, FarField, estimate_far_field
from ...analysis.progress import Progress
from ...analysis.quantities import format_length
from ...analysis.recovery import recover_field
from ...analysis.retrieval.dipoles import Dipoles
from ...analysis.retrieval.result import Retrieval
from ...analysis.units import Unit, to_level_db
from ..panels import Chart, Curve, Hemisphere, Map, top_levels
from .document import Block, Illustration, Paragraph, Section, Table
from .inputs import ReportInputs
from .study import Study
from .wording import frequency, millimetres, number, place, warning

_PATTERN_RANGE_DB = 40.0
_MOST_DIPOLES = 10


def _pattern(study: Study, inputs: ReportInputs, progress: Progress) -> FarField | None:
    """Return the far field that was given, or compute the one that was asked for."""
    if inputs.far_field is None or isinstance(inputs.far_field, FarField):
        return inputs.far_field
    if study.image is None or study.index is None:
        return None
    try:
        scanned = study.scanned or recover_field(
            study.scan, study.index, study.recovery, distance_m=inputs.distance_m, progress=progress
        )
        return estimate_far_field(scanned, inputs.far_field, progress)
    except InputError as error:
        study.omit("The far-field estimate", error)
        return None


def far_field_section(study: Study, inputs: ReportInputs, progress: Progress) -> Section:
    pattern = _pattern(study, inputs, progress)
    if pattern is None:
        return Section("Far field")
    levels = top_levels(_PATTERN_RANGE_DB, pattern.level_dbuv_per_m)
    sky = Hemisphere(
        "Seen from above",
        pattern.theta_deg,
        pattern.phi_deg,
        pattern.level_dbuv_per_m,
        "dBµV/m",
        levels,
        pattern.valid_theta_deg,
    )
    caption = (
        f"The total field in {pattern.options.level_name}, at {frequency(pattern.frequency_hz)}. "
        "On the left θ runs outwards and φ around. Outside the dashed line, and where the cut "
        "is grey, the scan did not see the whole device."
    )
    blocks: list[Block] = [
        Paragraph(f"{pattern.summary()} {CAVEAT}"),
        Illustration.of([sky, _cut(pattern)], caption, 2),
    ]
    if masks := pattern.options.masks:
        discs = [f"{format_length(m.radius_m)} round {place(m.x_m, m.y_m)}" for m in masks]
        blocks.append(Paragraph(f"Masked: the sources within {'; '.join(discs)}."))
    blocks += [warning(doubt) for doubt in pattern.findings if doubt not in study.findings]
    level = f"{number(pattern.strongest.level_dbuv_per_m)} {pattern.options.level_name}"
    return Section("Far field", blocks, f"The far field is estimated at up to {level}.")


def _cut(pattern: FarField) -> Chart:
    phi_deg = pattern.strongest.phi_deg
    theta_deg, level_db, valid = pattern.cut(phi_deg)
    curves = [
        Curve("Masked" if pattern.unmasked else "", theta_deg, np.where(valid, level_db, np.nan))
    ]
    if pattern.unmasked:
        whole_db = np.where(valid, pattern.unmasked.cut(phi_deg)[1], np.nan)
        curves.append(Curve("Unmasked", theta_deg, whole_db))
    curves.append(Curve("", theta_deg, level_db, is_faint=True))
    title = f"Cut at φ = {phi_deg:.0f}°"
    return Chart(title, "θ (degrees)", "Level (dBµV/m)", curves, span=_PATTERN_RANGE_DB)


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
