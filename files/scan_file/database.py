"""The scan file's tables, and opening it with errors that name their cause."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ...analysis.errors import EmiscopeError, InputError

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"EMIS")

#: A trace is cut into blocks that each fill one page, and a block's key is its number times
#: `KEYS_PER_BLOCK` plus the reading's. One frequency's map is then one run of keys.
BLOCK_BYTES = 4000
KEYS_PER_BLOCK = 1 << 32

SCHEMA = f"""
PRAGMA page_size = 4096;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE documents (name TEXT PRIMARY KEY, value NOT NULL);
CREATE TABLE readings (
    id INTEGER PRIMARY KEY,
    x_m REAL NOT NULL, y_m REAL NOT NULL, z_m REAL NOT NULL,
    component TEXT NOT NULL, state TEXT NOT NULL,
    time_s REAL, flags INTEGER NOT NULL, trace_crc32 INTEGER NOT NULL
);
CREATE TABLE traces (key INTEGER PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE events (id INTEGER PRIMARY KEY, text TEXT NOT NULL);
"""

_BUSY_TIMEOUT_S = 10.0


class DamagedScanError(InputError):
    def __init__(self, path: Path, detail: object) -> None:
        super().__init__(f"{path} is damaged ({detail}). Restore it from a copy.")


def is_scan_file(path: Path) -> bool:
    """Say, by its first bytes, whether `path` is a scan file, even a damaged or a newer one."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        header = file.read(72)
    return header.startswith(b"SQLite format 3\0") and header[68:] == APPLICATION_ID.to_bytes(4)


def beside(path: Path, kind: str) -> Path:
    """Return the `wal`, `journal` or `lock` file that belongs to a scan file."""
    return path.with_name(f"{path.name}-{kind}")


@contextmanager
def named_errors(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into ones that a user can act on."""
    try:
        yield
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            cause = "the disk is full" if name == "SQLITE_FULL" else "the disk is full or failing"
            raise EmiscopeError(
                f"Cannot write to {path}: {cause}. The readings so far are safe; "
                "free some space and resume."
            ) from error
        if name.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
            raise EmiscopeError(
                f"Cannot open or change {path}: it is gone, or it or its folder is read-only. "
                "Use a folder that you can write to, and keep any -wal file with the scan."
            ) from error
        if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            raise EmiscopeError(f"{path} is in use by another program.") from error
        if name == "SQLITE_NOTADB":
            raise _not_a_scan(path) from error
        raise DamagedScanError(path, error) from error


def connect(path: Path, *, writable: bool) -> sqlite3.Connection:
    """Open an existing scan file of a format that this version knows."""
    # Not `is_scan_file`: on POSIX, closing any handle drops this process's locks on the file.
    if not path.is_file():
        raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}.")
    with named_errors(path):
        try:
            return _opened(path, "mode=rw" if writable else "mode=ro")
        except sqlite3.OperationalError:
            if not writable and beside(path, "journal").exists():
                # A change was cut off, and only a writer can roll it back.
                return _opened(path, "mode=rw")
            # A file left in WAL mode needs a writable folder, unless it has no log to read.
            if writable or beside(path, "wal").exists():
                raise
            return _opened(path, "immutable=1")


@contextmanager
def transaction(path: Path, *, writable: bool = False) -> Iterator[sqlite3.Connection]:
    """Give one consistent view of the file, even while a scan is being added to it."""
    with closing(connect(path, writable=writable)) as database, named_errors(path), database:
        database.execute("BEGIN IMMEDIATE" if writable else "BEGIN")
        yield database


def _opened(path: Path, mode: str) -> sqlite3.Connection:
    # SQLite takes a network share's server only as part of the path.
    location = path.absolute().as_uri().removeprefix("file://")
    location = location if location.startswith("/") else f"//{location}"
    database = sqlite3.connect(f"file://{location}?{mode}", _BUSY_TIMEOUT_S, uri=True)
    try:
        if database.execute("PRAGMA application_id").fetchone() != (APPLICATION_ID,):
            raise _not_a_scan(path)
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} was written by a newer emiscope (format {version}; this one reads up to "
                f"{FORMAT_VERSION}). Update emiscope to open it."
            )
    except BaseException:
        database.close()
        raise
    return database


def _not_a_scan(path: Path) -> InputError:
    return InputError(f"{path} is not an emiscope scan file.")
