"""The far field that is estimated from a scan, and its margin to a limit."""

import numpy as np

from ...analysis.errors import InputError
from ...analysis.far_field import CAVEAT, FarField, estimate_far_field
from ...analysis.far_field_sweep import FarFieldSweep, LimitLine
from ...analysis.plot_axes import frequency_axis
from ...analysis.progress import Progress
from ...analysis.recovery import recover_field
from ..exporters.export import distinct_findings
from ..panels import Chart, Curve, Hemisphere, top_levels
from .document import Block, Illustration, Paragraph, Section
from .inputs import ReportInputs
from .study import Study
from .wording import counted, doubt_name, frequency, listed, millimetres, number, place, warning

_PATTERN_RANGE_DB = 40.0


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
        discs = [f"{millimetres(m.radius_m)} mm round {place(m.x_m, m.y_m)}" for m in masks]
        blocks.append(Paragraph(f"Masked: the sources within {'; '.join(discs)}."))
    headline, doubts = _headline(pattern), pattern.findings
    sweep, limit = inputs.far_field_sweep, inputs.limit
    if sweep is not None:
        blocks.append(_over_frequency(sweep, limit))
        doubts = distinct_findings((*doubts, *sweep.findings))
    if limit is not None:
        one_tone = np.array([pattern.frequency_hz]), (pattern.strongest,)
        margin = (sweep or FarFieldSweep(pattern.options, *one_tone)).summary(limit)
        blocks.append(Paragraph(margin))
        headline += (
            f" With that masking, {margin[0].lower()}{margin[1:]}" if masks else f" {margin}"
        )
    if own := [doubt for doubt in doubts if doubt not in study.findings]:
        blocks += map(warning, own)
        headline += f" The estimate is in doubt: {listed(doubt_name(d).lower() for d in own)}."
    return Section("Far field", blocks, headline)


def _headline(pattern: FarField) -> str:
    """State the device as it is first: a masked level is only what a cure might reach."""
    whole_db = (pattern.unmasked or pattern).strongest.level_dbuv_per_m
    text = f"The far field is estimated at up to {number(whole_db)} {pattern.options.level_name}"
    if pattern.unmasked is None:
        return f"{text}."
    masked = counted(len(pattern.options.masks), "source")
    return f"{text}, or {number(pattern.strongest.level_dbuv_per_m)} with {masked} masked."


def _over_frequency(sweep: FarFieldSweep, limit: LimitLine | None) -> Illustration:
    frequencies_hz = sweep.frequencies_hz
    divisor, x_label = frequency_axis(frequencies_hz)
    name = "Estimate, masked" if sweep.options.masks else "Estimate"
    curves = [Curve(name, frequencies_hz / divisor, sweep.levels_dbuv_per_m)]
    if limit is not None:
        low_hz, high_hz = frequencies_hz[[0, -1]]
        line_hz, line_db = limit.outline(low_hz, high_hz, sweep.options.range_m)
        curves.append(Curve(limit.name, line_hz / divisor, line_db))
    caption = f"The strongest valid level at each frequency, in {sweep.options.level_name}."
    return Illustration.of([Chart("", x_label, "Level (dBµV/m)", curves)], caption)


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
