"""Traces that stay in the scan file, and are read a piece at a time."""

import sqlite3
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.arrays import FloatArray, Values
from .database import BLOCK_BYTES, KEYS_PER_BLOCK, DamagedScanError, transaction

#: Traces up to this size are simply held in memory.
MOST_BYTES_IN_MEMORY = 64_000_000


def insert_reading(
    database: sqlite3.Connection, index: int, row: tuple[Any, ...], trace: Values
) -> None:
    """Add a reading: `row` is its x, y, z, component, state, time and flags."""
    data = trace.tobytes()
    database.execute(
        "INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", (index, *row, zlib.crc32(data))
    )
    database.executemany(
        "INSERT INTO traces VALUES (?, ?)",
        [
            (block * KEYS_PER_BLOCK + index, data[start : start + BLOCK_BYTES])
            for block, start in enumerate(range(0, len(data), BLOCK_BYTES))
        ],
    )


@dataclass(eq=False)
class StoredTraces:
    """The first `reading_count` traces of a file. Each call has its own short connection."""

    path: Path
    value_type: np.dtype[Any]
    reading_count: int
    frequency_count: int
    known_envelope: FloatArray | None = None

    @property
    def is_complex(self) -> bool:
        return self.value_type.kind == "c"

    def columns(self, start: int, stop: int) -> Values:
        with transaction(self.path) as database:
            return self.read_columns(database, start, min(stop, self.frequency_count))

    def read_columns(self, database: sqlite3.Connection, start: int, stop: int) -> Values:
        size, per_block = self.value_type.itemsize, self._values_per_block
        table = np.empty((self.reading_count, max(stop - start, 0)), self.value_type)
        for block in range(start // per_block, -(-stop // per_block)):
            first, last = max(start, block * per_block), min(stop, (block + 1) * per_block)
            key = block * KEYS_PER_BLOCK
            pieces = database.execute(
                "SELECT substr(data, ?, ?) FROM traces WHERE key >= ? AND key < ? ORDER BY key",
                ((first % per_block) * size + 1, (last - first) * size, key, key + len(table)),
            )
            values = self._values(pieces, len(table) * (last - first))
            table[:, first - start : last - start] = values.reshape(len(table), last - first)
        return table

    def row(self, reading: int) -> Values:
        with transaction(self.path) as database:
            pieces = [
                piece
                for block in range(-(-self.frequency_count // self._values_per_block))
                for piece in database.execute(
                    "SELECT data FROM traces WHERE key = ?",
                    (block * KEYS_PER_BLOCK + int(reading),),
                )
            ]
        return self._values(pieces, self.frequency_count)

    def envelope(self) -> FloatArray:
        if self.known_envelope is None:
            step = self._values_per_block
            self.known_envelope = np.concatenate(
                [
                    np.fmax.reduce(np.abs(self.columns(start, start + step)), 0, initial=np.nan)
                    for start in range(0, self.frequency_count, step)
                ]
            )
        return self.known_envelope

    @property
    def _values_per_block(self) -> int:
        return BLOCK_BYTES // self.value_type.itemsize

    def _values(self, pieces: Any, count: int) -> Values:
        data = b"".join(piece for (piece,) in pieces if isinstance(piece, bytes))
        if len(data) != count * self.value_type.itemsize:
            raise DamagedScanError(self.path, "part of a trace is missing")
        return np.frombuffer(data, self.value_type)
