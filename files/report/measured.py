"""The readings as they were taken, and how they stand against the background."""

import numpy as np

from ...analysis.arrays import FloatArray
from ...analysis.errors import InputError
from ...analysis.field import Field
from ...analysis.quantities import format_length
from ...analysis.recovery import Recovery
from ...analysis.scan import Method, Scan
from ...analysis.spectrum import compare_background
from ...analysis.units import component_unit, to_level_db
from ..panels import Map, top_levels
from .document import Block, Illustration, Section
from .study import Study
from .wording import frequency, number

_RANGE_DB = 40.0
_MAPS_A_FIGURE = 6
_MOST_PLANES = 6


def measured_section(study: Study) -> Section:
    scan, index = study.scan, study.index
    if index is None or study.is_one_point:
        return Section("Measured maps")
    fields = [scan.measured(index, plane) for plane in scan.planes[:_MOST_PLANES]]
    maps = _field_maps(fields[0], scan) if len(fields) == 1 else _plane_maps(fields)
    blocks = figures(maps, _caption(study))
    scanned = study.scanned
    if scanned is not None and scanned.has_phase and not scan.traces.is_complex:
        caption = f"The field recovered on the scan plane, at {format_length(scanned.height_m)}."
        blocks += figures(_field_maps(scanned), caption)
    is_repetition = len(maps) == 1 and study.recovery is Recovery.MAGNITUDE
    # The opening figure is this very map, unless a photo or a correction has changed it.
    if is_repetition and study.image and not (scan.photo or scan.corrections):
        return Section("Measured maps")
    return Section("Measured maps", blocks)


def _caption(study: Study) -> str:
    scan, at = study.scan, frequency(study.frequency_hz)
    text = f"The {'hologram' if study.is_hologram else 'readings'} at {at}"
    text += ", before corrections." if scan.corrections else ", as measured."
    if scan.method is Method.PHASE_RESOLVED:
        text += " Each point is the mean over the reference's states."
    if len(scan.planes) > _MOST_PLANES:
        text += f" These are the nearest {_MOST_PLANES} of {len(scan.planes)} planes."
    return text


def _plane_maps(fields: list[Field]) -> list[Map]:
    """Return one map for each height: the total of the components of one kind of field."""
    maps = []
    for field in (field for field in fields if field.components):
        names = tuple(n for n in field.components if n[:1] == field.tangential_names[0][:1])
        level_db = to_level_db(field.total(names))
        title = f"{'Total of ' * (len(names) > 1)}{', '.join(names) or 'Level'}"
        title += f" at {format_length(field.height_m)}"
        scale = top_levels(_RANGE_DB, level_db)
        maps.append(Map(title, field.grid, level_db, field.unit.level_name, scale))
    return maps


def _field_maps(field: Field, scan: Scan | None = None) -> list[Map]:
    """Return each component's level, and its phase if known. Those of one field share a scale."""
    levels_db = {name: to_level_db(values) for name, values in field.components.items()}
    maps = []
    for name, values in field.components.items():
        unit = component_unit(field.unit, name)
        alike = [level for other, level in levels_db.items() if other[:1] == name[:1]]
        scale = top_levels(_RANGE_DB, *alike)
        title = f"{name} level" if name else "Level"
        maps.append(Map(title, field.grid, levels_db[name], unit.level_name, scale))
        if field.has_phase:
            title = f"{name} phase" if name else "Phase"
            phase_deg = np.angle(values, deg=True)
            maps.append(Map(title, field.grid, phase_deg, "degrees", (-180, 180), "twilight"))
    return maps


def figures(maps: list[Map], caption: str) -> list[Block]:
    """Set maps two abreast, in as many figures as it takes for each to fit a page."""
    parts = [maps[start : start + _MAPS_A_FIGURE] for start in range(0, len(maps), _MAPS_A_FIGURE)]
    return [
        Illustration.of(part, caption + " Continued." * bool(rank), min(len(maps), 2), 2.7)
        for rank, part in enumerate(parts)
    ]


def against_background(study: Study, background: Scan | None) -> Section:
    nothing = Section("Background")
    if background is None or study.index is None:
        return nothing
    measured = study.scan.measured(study.index)
    try:
        if study.has_reference:
            raise InputError("These readings hold the reference wave as well as the emission.")
        ratio = compare_background(measured, background)
    except InputError as error:
        study.omit("The comparison with the background", error)
        return nothing
    study.remarks += ratio.findings
    level_db, above_db = to_level_db(measured.total()), to_level_db(ratio.total())
    peak_db = float(above_db.flat[np.nanargmax(level_db)])
    side = "above" if peak_db >= 0 else "below"
    headline = f"The strongest reading stands {number(abs(peak_db))} dB {side} the background."
    blocks = [] if study.is_one_point else _background_figure(measured, above_db, background.name)
    return Section("Background", blocks, headline if np.isfinite(peak_db) else "")


def _background_figure(measured: Field, above_db: FloatArray, name: str) -> list[Block]:
    level_db, unit = to_level_db(measured.total()), measured.unit.level_name
    ambient_db = level_db - above_db
    maps = [
        Map("Background", measured.grid, ambient_db, unit, top_levels(60, ambient_db, level_db)),
        Map("Scan above it", measured.grid, above_db, "dB", top_levels(60, above_db), "viridis"),
    ]
    at = frequency(measured.frequency_hz)
    return figures(maps, f"The background {name} at {at}, on a scale up to the scan's own peak.")
