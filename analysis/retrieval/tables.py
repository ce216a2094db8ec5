"""A retrieval's dipoles and errors as rows, for files, the command line and the window."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..units import to_level_db
from .quality import Errors
from .result import Retrieval
from .settings import DipoleKind

DIPOLE_COLUMNS = (
    "kind", "x_mm", "y_mm", "z_mm", "level_db", "moment", "unit",
    "moment_x", "phase_x_deg", "moment_y", "phase_y_deg", "moment_z", "phase_z_deg",
)  # fmt: skip
_MOMENT_UNITS = {DipoleKind.ELECTRIC: "A*m", DipoleKind.MAGNETIC: "A*m^2"}


@dataclass(frozen=True)
class ErrorRow:
    height_m: float
    component: str
    is_held_out: bool
    errors: Errors


def error_rows(retrieval: Retrieval) -> list[ErrorRow]:
    return [
        ErrorRow(fit.measured.height_m, name, is_held_out, errors)
        for fit in retrieval.planes
        for is_held_out, by_name in ((False, fit.errors), (True, fit.held_out_errors))
        for name, errors in by_name.items()
    ]


def dipole_rows(retrieval: Retrieval) -> list[dict[str, str | float]]:
    """Return each dipole by `DIPOLE_COLUMNS`, strongest first.

    Moments are RMS. `level_db` compares the dipoles' own fields on the nearest plane.
    """
    dipoles = retrieval.dipoles
    if dipoles is None:
        raise InputError("The phase angle gradient method has no dipoles. Use --method dipoles.")
    peaks = dipoles.peaks_at(retrieval.nearest_height_m)
    levels_db = to_level_db(peaks) - to_level_db(peaks.max())
    rows = []
    for kind, place_m, level_db, moment in zip(
        dipoles.kinds, dipoles.positions_m, levels_db, dipoles.moments(retrieval.unit), strict=True
    ):
        unit = _MOMENT_UNITS[kind] if retrieval.unit.is_field else "a.u."
        axes = np.column_stack([np.abs(moment), np.angle(moment, deg=True)]).ravel().tolist()
        size = float(np.linalg.norm(moment))
        cells = (kind.value, *(place_m * 1e3).tolist(), float(level_db), size, unit, *axes)
        rows.append(dict(zip(DIPOLE_COLUMNS, cells, strict=True)))
    return rows
