"""The spectrum of a scan over several frequencies, and its strongest emissions."""

import numpy as np

from ...analysis.arrays import FloatArray
from ...analysis.corrections import correct_spectrum
from ...analysis.errors import InputError
from ...analysis.plot_axes import frequency_axis
from ...analysis.scan import Scan
from ...analysis.spectrum import find_emissions
from ...analysis.units import Unit, to_level_db
from ..panels import Chart, Curve, Mark
from .document import Block, Illustration, Table
from .study import Study
from .wording import frequency, millimetres, number

# Fewer frequencies than this are chosen tones, each an emission, rather than a sweep.
_LEAST_SWEEP_POINTS = 50
_MOST_EMISSIONS = 10


def spectrum_blocks(studies: list[Study], background: Scan | None) -> list[Block]:
    """Show the first scan's highest levels, with those of the others and of the background."""
    study, scan = studies[0], studies[0].scan
    if len(scan.frequencies_hz) < 2 or study.index is None:
        return []
    level_db, unit = _levels(scan, study)
    divisor, axis_label = frequency_axis(scan.frequencies_hz)
    others = [(other.scan, False) for other in studies[1:]]
    others += [(background, True)] if background else []
    curves = [Curve(scan.name if others else "", scan.frequencies_hz / divisor, level_db)]
    for other, is_background in others:
        if other.unit == scan.unit and len(other.frequencies_hz) > 1:
            other_db, other_unit = _levels(other, study if is_background else Study(other))
            if other_unit == unit:
                name = "Background" if is_background else other.name
                curves.append(Curve(name, other.frequencies_hz / divisor, other_db, is_background))
    tones = _strongest_tones(scan, level_db)
    marks = [Mark(curves[0].x[n], level_db[n], str(rank)) for rank, n in enumerate(tones, 1)]
    chart = Chart("", axis_label, f"Level ({unit.level_name})", curves, marks, span=100)
    caption = "The spectrum." if study.is_one_point else "The highest reading at each frequency."
    caption += " It includes the reference wave." * study.has_reference
    blocks: list[Block] = [Illustration.of([chart], caption)]
    return [*blocks, _emissions_table(study, tones, level_db, unit)] if tones else blocks


def _levels(scan: Scan, corrected_as: Study) -> tuple[FloatArray, Unit]:
    """Return the envelope in dB, corrected where that is possible and has a meaning."""
    envelope, chain = scan.traces.envelope(), corrected_as.scan.corrections
    if chain is None or corrected_as.has_reference:
        return to_level_db(envelope), scan.unit
    try:
        corrected = correct_spectrum(scan.frequencies_hz, envelope, scan.unit, chain)
    except InputError:
        # The checks already say why the chain does not apply.
        return to_level_db(envelope), scan.unit
    return to_level_db(corrected.values), corrected.unit


def _strongest_tones(scan: Scan, level_db: FloatArray) -> list[int]:
    if len(level_db) < _LEAST_SWEEP_POINTS:
        tones = list(range(len(level_db)))
    else:
        tones = [line.index for line in find_emissions(scan.frequencies_hz, scan.traces.envelope())]
    known = [tone for tone in tones if np.isfinite(level_db[tone])]
    return sorted(known, key=lambda tone: -level_db[tone])[:_MOST_EMISSIONS]


def _emissions_table(study: Study, tones: list[int], level_db: FloatArray, unit: Unit) -> Table:
    scan, rows = study.scan, []
    for rank, tone in enumerate(tones, 1):
        strongest = np.nan_to_num(np.abs(scan.values(tone))).argmax()
        where = [millimetres(at_m) for at_m in scan.readings.positions_m[strongest, :2]]
        rows.append(
            [str(rank), frequency(scan.frequencies_hz[tone]), number(level_db[tone]), *where]
        )
    header = ["Mark", "Frequency", f"Level ({unit.level_name})", "x (mm)", "y (mm)"]
    if study.is_one_point:
        return Table([row[:3] for row in rows], header[:3], "The strongest lines.")
    return Table(rows, header, "The strongest lines, and where each was read.")
