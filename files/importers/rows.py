"""Joining rows of one frequency each into readings with whole traces."""

from collections.abc import Sequence

import numpy as np

from ...analysis.arrays import FloatArray, IntArray, Values
from .. import limits


class RowJoiner:
    """Says where each row belongs in a `[reading, frequency]` table.

    Rows that agree in every one of `keys` form a reading, placed where its first row stood.
    When a frequency comes up again for the same keys, it starts a repeat of that reading.
    """

    def __init__(self, name: str, keys: Sequence[Values], frequencies_hz: FloatArray) -> None:
        if not (frequencies_hz != frequencies_hz[0]).any() or np.isnan(frequencies_hz[0]):
            self.frequencies_hz = frequencies_hz[:1].copy()
            self.first_rows = np.arange(len(frequencies_hz))
            return
        self.frequencies_hz = distinct(frequencies_hz)
        self._column = np.searchsorted(self.frequencies_hz, frequencies_hz)
        group = group_numbers(keys) if keys else np.zeros(len(frequencies_hz), dtype=np.int64)
        repeat = _occurrences(group * len(self.frequencies_hz) + self._column)
        if repeat.any():
            group = group_numbers([group, repeat])
        first_rows = np.full(group.max() + 1, len(group))
        np.minimum.at(first_rows, group, np.arange(len(group)))
        order = np.argsort(first_rows, kind="stable")
        self.first_rows = first_rows[order]
        self._reading = np.argsort(order, kind="stable")[group]
        size = len(first_rows) * len(self.frequencies_hz)
        limits.check_limit(name, size, limits.MOST_VALUES, "values (readings times frequencies)")

    def table(self, values: Values) -> Values:
        """Spread one value a row over `[reading, frequency]`, with NaN where no row has one."""
        if len(self.frequencies_hz) == 1:
            return values[:, None]
        table = np.full((len(self.first_rows), len(self.frequencies_hz)), np.nan, values.dtype)
        table[self._reading, self._column] = values
        return table


def distinct(values: Values) -> Values:
    """Like `numpy.unique`, but quick for the long runs and few labels that columns have."""
    values = values[np.r_[True, values[1:] != values[:-1]]]
    if values.dtype.kind == "U":
        labels = np.unique(values[:64])
        return np.union1d(labels, values[~np.isin(values, labels)])
    values = np.sort(values)
    return values[np.r_[True, values[1:] != values[:-1]]]


def group_numbers(keys: Sequence[Values]) -> IntArray:
    """Number the distinct combinations of `keys` from zero, and return each row's number."""
    # Neighbouring rows mostly belong together, so only the first of each run is looked up.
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
    known = distinct(values)
    return np.searchsorted(known, values).astype(np.int64), len(known)


def _occurrences(codes: IntArray) -> IntArray:
    """Count, for each entry, the earlier entries that equal it."""
    order = np.argsort(codes, kind="stable")
    ordered, place = codes[order], np.arange(len(codes))
    run_start = np.maximum.accumulate(place * np.r_[True, ordered[1:] != ordered[:-1]])
    counts = np.empty_like(place)
    counts[order] = place - run_start
    return counts
