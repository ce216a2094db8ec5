"""The correction chain: from the level at the receiver to the field at the probe."""

from dataclasses import dataclass
from typing import Literal

from .arrays import FloatArray

TermKind = Literal["electric-factor", "magnetic-factor", "loss", "gain"]


@dataclass(frozen=True, eq=False)
class CorrectionTerm:
    """One element between field and receiver, as its data sheet gives it.

    `values_db` is an antenna factor in dB/m, a magnetic probe factor in dB(S/m), a loss or a
    gain, by `kind`. `phase_deg` is the element's unwrapped insertion phase, where known.
    """

    name: str
    kind: TermKind
    frequencies_hz: FloatArray
    values_db: FloatArray
    phase_deg: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class CorrectionChain:
    """A named probe with its cables and amplifiers."""

    name: str
    terms: tuple[CorrectionTerm, ...]
