"""Opening a scan file."""

import json
import sqlite3
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.errors import EmiscopeError
from ...analysis.scan import Readings, Scan
from ...analysis.traces import ArrayTraces, Traces
from .database import DamagedScanError, is_scan_file, transaction
from .documents import Documents, scan_fields, value_type_of
from .stored_traces import MOST_BYTES_IN_MEMORY, StoredTraces

__all__ = ["is_scan_file", "read_scan"]


def read_scan(path: Path) -> Scan:
    """Read a scan file, finished or not. The traces of a large one stay on disk."""
    with transaction(path) as database:
        try:
            return _read(path, database)
        except EmiscopeError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise DamagedScanError(path, f"its contents cannot be read: {error}") from error


def _read(path: Path, database: sqlite3.Connection) -> Scan:
    documents: Documents = dict(database.execute("SELECT name, value FROM documents"))
    events = tuple(text for (text,) in database.execute("SELECT text FROM events ORDER BY id"))
    fields = scan_fields(documents, events)
    rows = database.execute(
        "SELECT x_m, y_m, z_m, component, state, time_s, flags, trace_crc32 "
        "FROM readings ORDER BY id"
    ).fetchall()
    columns: list[Any] = list(zip(*rows, strict=True)) or [()] * 8
    x_m, y_m, z_m, components, states, times_s, flags, checksums = columns
    readings = Readings(
        np.column_stack([x_m, y_m, z_m]).astype(float),
        np.array(components, str),
        np.array(states, str),
        np.array(times_s, float),
        np.array(flags, int),
    )
    stored = StoredTraces(path, value_type_of(documents), len(rows), len(fields["frequencies_hz"]))
    return Scan(readings=readings, traces=_traces(stored, database, documents, checksums), **fields)


def _traces(
    stored: StoredTraces, database: sqlite3.Connection, documents: Documents, checksums: Any
) -> Traces:
    size = stored.reading_count * stored.frequency_count * stored.value_type.itemsize
    if size <= MOST_BYTES_IN_MEMORY:
        values = stored.read_columns(database, 0, stored.frequency_count)
        for index, (trace, checksum) in enumerate(zip(values, checksums, strict=True)):
            if zlib.crc32(trace.data) != checksum:
                raise DamagedScanError(stored.path, f"reading {index + 1} fails its checksum")
        return ArrayTraces(values)
    envelope = documents.get("envelope")
    if isinstance(envelope, bytes):
        known = np.frombuffer(envelope, "<f8")
        # A scan that was cut off has a few readings that its stored envelope does not cover.
        for index in range(json.loads(documents["envelope_readings"]), stored.reading_count):
            known = np.fmax(known, np.abs(stored.row(index)))
        stored.known_envelope = known
    return stored
