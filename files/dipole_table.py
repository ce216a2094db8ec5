"""Saving equivalent dipoles as a table of positions and moments."""

from pathlib import Path

from ..analysis.quantities import format_frequency
from ..analysis.retrieval.result import Retrieval
from ..analysis.retrieval.tables import DIPOLE_COLUMNS, dipole_rows
from .exporters.export import check_target
from .exporters.table import write_rows


def write_dipole_table(retrieval: Retrieval, path: Path, is_virtual: bool = False) -> None:
    """Write a CSV file, with the frequency and any doubts in its leading comments."""
    check_target(path)
    notes = {
        "frequency": format_frequency(retrieval.measurements.nearest.frequency_hz),
        "moments": "RMS under exp(+jwt)",
        **({"virtual": "simulated readings"} if is_virtual else {}),
        **{f"warning {finding.code}": finding.message for finding in retrieval.findings},
    }
    write_rows(path, DIPOLE_COLUMNS, [list(row.values()) for row in dipole_rows(retrieval)], notes)
