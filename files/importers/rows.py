"""Joining rows of one frequency each into readings with whole traces."""

from collections.abc import Sequence

import numpy as np

from ...analysis.arrays import FloatArray, IntArray, Values
from ...analysis.errors import InputError


class RowJoiner:
    """Says where each row belongs in a `[reading, frequency]` table.

    Rows that agree in every one of `keys` form a reading, placed where its first row stood.
    When a frequency comes up again for the same keys, it starts a repeat of that reading.
    """

    def __init__(self, keys: Sequence[Values], frequencies_hz: FloatArray) -> None:
        self.frequencies_hz = np.unique(frequencies_hz)
        self._column = np.searchsorted(self.frequencies_hz, frequencies_hz)
        if len(self.frequencies_hz) == 1:
            self.first_rows = self._reading = np.arange(len(frequencies_hz))
            return
        group = _groups(keys)
        repeat = _occurrences(group * len(self.frequencies_hz) + self._column)
        if repeat.any():
            group = _groups([group, repeat])
        first_rows = np.empty(group.max() + 1, dtype=int)
        first_rows[group[::-1]] = np.arange(len(group))[::-1]
        order = np.argsort(first_rows, kind="stable")
        self.first_rows = first_rows[order]
        self._reading = np.argsort(order, kind="stable")[group]

    def table(self, values: Values) -> Values:
        """Spread one value a row over `[reading, frequency]`, with NaN where no row has one."""
        shape = len(self.first_rows), len(self.frequencies_hz)
        if shape[0] * shape[1] > 200_000_000:
            raise InputError("Too many values.")
        table = np.full(shape, np.nan, dtype=values.dtype)
        table[self._reading, self._column] = values
        return table


def _groups(keys: Sequence[Values]) -> IntArray:
    """Number the distinct combinations of `keys` from zero, and return each row's number."""
    # Neighbouring rows mostly belong together, so only the first of each run is sorted.
    changes = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
    starts = np.flatnonzero(np.r_[True, changes])
    code, span = np.zeros(len(starts), dtype=np.int64), 1
    for key in keys:
        rank, count = _ranks(key[starts])
        if span * count >= 2**62:
            code, span = _ranks(code)
        code, span = code * count + rank, span * count
    return np.repeat(_ranks(code)[0], np.diff(np.r_[starts, len(changes) + 1]))


def _ranks(values: Values) -> tuple[IntArray, int]:
    distinct = np.sort(values[np.r_[True, values[1:] != values[:-1]]])
    distinct = distinct[np.r_[True, distinct[1:] != distinct[:-1]]]
    return np.searchsorted(distinct, values).astype(np.int64), len(distinct)


def _occurrences(codes: IntArray) -> IntArray:
    """Count, for each entry, the earlier entries that equal it."""
    order = np.argsort(codes, kind="stable")
    ordered, place = codes[order], np.arange(len(codes))
    run_start = np.maximum.accumulate(place * np.r_[True, ordered[1:] != ordered[:-1]])
    counts = np.empty_like(place)
    counts[order] = place - run_start
    return counts
