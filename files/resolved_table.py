"""The plain table of a phase-resolved scan's solution, with each value's uncertainty."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.combiner.field import ResolvedTones
from ..analysis.combiner.model import Status
from ..analysis.units import to_level_db
from .exporters.table import write_rows

_HEADER = (
    "x_mm", "y_mm", "z_mm", "frequency_hz", "component", "level_dbm", "phase_deg",
    "phase_uncertainty_deg", "level_uncertainty_db", "status",
)  # fmt: skip


def write_resolved(path: Path, chunks: Iterable[ResolvedTones], is_virtual: bool = False) -> None:
    """Write one row for each point and tone. What is unresolved is `nan`, and `status` says why."""
    rows = (row for tones in chunks for row in _rows(tones))
    write_rows(path, _HEADER, rows, {"virtual": "true"} if is_virtual else None)


def _rows(tones: ResolvedTones) -> Iterator[tuple[Any, ...]]:
    result, frequencies_hz = tones.resolution, tones.frequencies_hz.tolist()
    columns = (
        to_level_db(result.amplitude),
        np.angle(result.wave, deg=True),
        result.phase_uncertainty_deg,
        np.minimum(result.level_uncertainty_db, 99.0),
    )
    values, statuses = np.stack(columns, axis=-1), result.status
    labels = [status.label for status in Status]
    for point, position_m in enumerate(tones.points.positions_m):
        place_mm, component = np.round(position_m * 1e3, 7), str(tones.points.components[point])
        for frequency_hz, numbers, status in zip(
            frequencies_hz, values[point].tolist(), statuses[point], strict=True
        ):
            # Unlike an empty cell, `nan` is not taken for zero by whatever reads this next.
            cells = [f"{number:.3f}" for number in numbers]
            yield *place_mm, frequency_hz, component, *cells, labels[status]
