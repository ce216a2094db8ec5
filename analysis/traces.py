"""The values of a scan's readings over frequency, wherever they are kept."""

from typing import Protocol

import numpy as np

from .arrays import FloatArray, Values


class Traces(Protocol):
    """A table of linear amplitudes, one row a reading and one column a frequency.

    NaN marks a missing value. The table may be gigabytes on disk: ask only for what is
    needed, and not on the GUI thread.
    """

    @property
    def is_complex(self) -> bool: ...

    def columns(self, start: int, stop: int) -> Values:
        """Return `[reading, frequency]` for the frequencies `start` to before `stop`."""
        ...

    def row(self, reading: int) -> Values:
        """Return one reading's whole trace."""
        ...

    def envelope(self) -> FloatArray:
        """Return the largest magnitude of any reading at each frequency."""
        ...


class ArrayTraces:
    """Traces held in memory as one `[reading, frequency]` array."""

    def __init__(self, values: Values) -> None:
        self._values = values

    @property
    def is_complex(self) -> bool:
        return bool(np.iscomplexobj(self._values))

    def columns(self, start: int, stop: int) -> Values:
        return self._values[:, start:stop]

    def row(self, reading: int) -> Values:
        return self._values[reading]

    def envelope(self) -> FloatArray:
        return np.fmax.reduce(np.abs(self._values), axis=0, initial=np.nan)
