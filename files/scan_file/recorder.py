"""Adding readings to a scan file as they are taken."""

import contextlib
import sqlite3
import threading
import time
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.arrays import Values
from ...analysis.errors import EmiscopeError
from ...analysis.scan import Readings, Scan
from ...analysis.traces import ArrayTraces
from .database import beside, connect, named_errors
from .documents import provenance_document, store
from .reader import read_scan
from .stored_traces import MOST_BYTES_IN_MEMORY, StoredTraces, insert_reading
from .writer import envelope_documents

# A commit outlives the process at once, but a power cut only after the next flush to the disk.
_FLUSH_INTERVAL_S = 1.0
_PATIENCE_S = 2.0


class _Column:
    """An array that grows at its end, while views of what it held stay valid."""

    def __init__(self, values: Values) -> None:
        self._buffer, self._count = values, len(values)

    @property
    def values(self) -> Values:
        return self._buffer[: self._count]

    def append(self, value: Any) -> None:
        kind = self._buffer.dtype
        if isinstance(value, str):
            kind = np.promote_types(kind, np.array(value).dtype)
        if self._count == len(self._buffer) or kind != self._buffer.dtype:
            grown = np.empty((2 * self._count + 64, *self._buffer.shape[1:]), kind)
            grown[: self._count] = self.values
            self._buffer = grown
        self._buffer[self._count] = value
        self._count += 1


class ScanRecorder:
    """The one writer of an existing scan file. Only `snapshot` is for other threads."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._guard = threading.Lock()
        connect(path, writable=False).close()  # leaves no lock file beside what is no scan
        with contextlib.ExitStack() as undo, named_errors(path):
            self._claim = undo.enter_context(contextlib.closing(_claim(path)))
            self._database = undo.enter_context(contextlib.closing(connect(path, writable=True)))
            _set_journal_mode(self._database, "WAL")
            self._database.execute("PRAGMA synchronous = NORMAL")
            self._scan = read_scan(path)
            undo.pop_all()
        readings, traces = self._scan.readings, self._scan.traces
        self._columns = [_Column(values) for values in vars(readings).values()]
        self._value_type = traces.columns(0, 0).dtype
        self._envelope = np.array(traces.envelope(), float)
        self._traces = None
        if isinstance(traces, ArrayTraces):
            self._traces = _Column(traces.columns(0, len(self._envelope)))
        self.count = len(readings)
        self._flushed_at = time.monotonic()

    def snapshot(self) -> Scan:
        """Return the scan as far as it is stored. Cheap, and safe from any thread."""
        with self._guard:
            readings = Readings(*(column.values for column in self._columns))
            if self._traces is not None:
                traces = ArrayTraces(self._traces.values)
            else:
                shape = self.count, len(self._envelope)
                traces = StoredTraces(self.path, self._value_type, *shape, self._envelope)
            return replace(self._scan, readings=readings, traces=traces)

    def add(
        self,
        position_m: tuple[float, float, float],
        component: str,
        state: str,
        time_s: float,
        flags: int,
        values: Values,
    ) -> None:
        """Commit one reading. Only then does it appear in snapshots."""
        trace = np.asarray(values, self._value_type)
        if trace.shape != self._envelope.shape:
            raise EmiscopeError(
                f"The receiver sent {trace.size} values, but the scan has {self._envelope.size} "
                "frequencies. Were its settings changed by hand?"
            )
        entries = (component, state, time_s, int(flags))
        with named_errors(self.path), self._database:
            insert_reading(self._database, self.count, (*position_m, *entries), trace)
        with self._guard:
            for column, entry in zip(self._columns, (position_m, *entries), strict=True):
                column.append(entry)
            self.count += 1
            self._envelope = np.fmax(self._envelope, np.abs(trace))
            if self._traces is not None and self.count * trace.nbytes <= MOST_BYTES_IN_MEMORY:
                self._traces.append(trace)
            else:
                self._traces = None
        if time.monotonic() - self._flushed_at >= _FLUSH_INTERVAL_S:
            self.flush()

    def note(self, event: str) -> None:
        """Record something that happened, with the time."""
        line = f"{datetime.now().astimezone():%Y-%m-%d %H:%M:%S} {event}"
        with named_errors(self.path), self._database:
            self._database.execute("INSERT INTO events (text) VALUES (?)", (line,))
        self._revise(events=(*self._scan.provenance.events, line))

    def revise_provenance(self, **changes: Any) -> None:
        self._revise(**changes)
        with named_errors(self.path), self._database:
            store(self._database, provenance_document(self._scan.provenance))

    def flush(self) -> None:
        """Make what is stored safe against a power cut."""
        with named_errors(self.path):
            # A checkpoint alone would not flush the log while a reader is in its way.
            self._database.execute("PRAGMA synchronous = FULL")
            with self._database:
                store(self._database, envelope_documents(self._envelope, self.count))
            self._database.execute("PRAGMA synchronous = NORMAL")
            self._database.execute("PRAGMA wal_checkpoint(PASSIVE)")
        self._flushed_at = time.monotonic()

    def close(self) -> None:
        """Fold the log into the file. If the disk forbids that, the log stays, and is read."""
        with contextlib.suppress(EmiscopeError, sqlite3.Error):
            self.flush()
            _set_journal_mode(self._database, "DELETE")
        self._database.close()
        self._claim.close()
        with contextlib.suppress(OSError):
            beside(self.path, "lock").unlink()

    def _revise(self, **changes: Any) -> None:
        with self._guard:
            self._scan = replace(self._scan, provenance=replace(self._scan.provenance, **changes))


def _set_journal_mode(database: sqlite3.Connection, mode: str) -> None:
    # This needs the file to itself, and does not wait for a view or a saved note to finish.
    deadline = time.monotonic() + _PATIENCE_S
    while True:
        try:
            database.execute(f"PRAGMA journal_mode = {mode}")
            return
        except sqlite3.OperationalError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def _claim(path: Path) -> sqlite3.Connection:
    """Keep other writers out, by a lock that the system drops when the process dies."""
    claim = sqlite3.connect(beside(path, "lock"), timeout=0.5)
    try:
        claim.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.Error:
        claim.close()
        raise
    return claim
