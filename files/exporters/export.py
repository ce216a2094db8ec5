"""Exporting readings and fields, in the format that the file's ending names."""

from collections.abc import Sequence
from pathlib import Path

from ...analysis.errors import InputError
from ...analysis.field import Field
from ...analysis.progress import Progress
from ...analysis.scan import Scan
from .plain_table import write_plain_table
from .samples import Export, fields_as_scan


def export_scan(scan: Scan, path: Path, progress: Progress | None = None) -> None:
    """Write a scan's raw readings."""
    _write(Export(scan, progress=progress or Progress()), Path(path))


def export_fields(
    fields: Sequence[Field],
    path: Path,
    progress: Progress | None = None,
    *,
    source: Scan | None = None,
) -> None:
    """Write fields at any heights and frequencies. `source` is the scan that they came from."""
    scan = fields_as_scan(fields, source)
    _write(Export(scan, "field", fields[0].steps, progress=progress or Progress()), Path(path))


def _write(export: Export, path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise InputError(f"Cannot tell the format of {path.name}: end it with .csv.")
    write_plain_table(export, path)
