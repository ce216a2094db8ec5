"""Writing a whole scan to a new file, and changing what is said about a stored one."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.arrays import FloatArray
from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...analysis.scan import Scan
from ..atomic import written_whole
from .database import SCHEMA, beside, connect, named_errors, transaction
from .documents import Documents, editable_documents, fixed_documents, provenance_document, store
from .stored_traces import insert_reading


def write_scan(scan: Scan, path: Path, progress: Progress | None = None) -> None:
    """Write `scan` to `path`, whole or not at all. An existing file is never overwritten."""
    require_unused(path)
    progress = progress or Progress()
    value_type = _value_type(scan)
    readings = scan.readings
    rows = zip(
        *readings.positions_m.T.tolist(),
        readings.components.tolist(),
        readings.states.tolist(),
        readings.times_s.tolist(),
        readings.flags.tolist(),
        strict=True,
    )
    with (
        written_whole(path) as scratch,
        named_errors(path),
        closing(sqlite3.connect(scratch)) as database,
    ):
        # The scratch file is thrown away on failure, so it needs no journal.
        database.executescript(f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {SCHEMA}")
        store(database, fixed_documents(scan, value_type) | editable_documents(scan))
        store(database, provenance_document(scan.provenance))
        store(database, envelope_documents(scan.traces.envelope(), len(readings)))
        database.executemany(
            "INSERT INTO events (text) VALUES (?)", [(text,) for text in scan.provenance.events]
        )
        for index, row in enumerate(rows):
            progress.report(index / len(readings), "Writing readings")
            insert_reading(database, index, row, np.asarray(scan.traces.row(index), value_type))
        database.commit()


def require_unused(path: Path, cure: str = "Choose another name.") -> None:
    """Raise `InputError` unless a new scan file can be made at `path`."""
    if path.exists():
        raise InputError(f"{path} already exists, and is never overwritten. {cure}")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist.")
    # SQLite would play such a log into the new file.
    for log in (beside(path, "wal"), beside(path, "journal")):
        if log.is_file() and log.stat().st_size:
            raise InputError(
                f"{log} is left from a scan that was cut off, and may hold its last readings. "
                "Move it to that scan or delete it, or choose another name."
            )


def update_scan(scan: Scan, path: Path) -> None:
    """Store in its file all that may be changed about `scan`, such as its notes."""
    # The last writer to close removes the log. That must not be this one, for a program that is
    # scanning loses its POSIX lock as soon as it looks at the file by other means.
    with closing(connect(path, writable=False)), transaction(path, writable=True) as database:
        store(database, editable_documents(scan))


def envelope_documents(envelope: FloatArray, reading_count: int) -> Documents:
    return {
        "envelope": np.asarray(envelope, "<f8").tobytes(),
        "envelope_readings": str(reading_count),
    }


def _value_type(scan: Scan) -> np.dtype[Any]:
    """Keep the precision that the values came in."""
    is_single = scan.traces.columns(0, 0).dtype in (np.float32, np.complex64)
    if scan.traces.is_complex:
        return np.dtype("<c8" if is_single else "<c16")
    return np.dtype("<f4" if is_single else "<f8")
