"""Solving many points and tones at once, with either solver."""

import enum
from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..progress import Progress
from .joint import fit_jointly
from .model import READING_ERROR_DB, UNRESOLVED_DEG, Combiner, Resolution
from .published import fit_as_published

# This many values' working arrays stay in the processor's cache.
_BLOCK = 512


class Solver(enum.StrEnum):
    JOINT = "joint"
    PAPER = "paper"


@dataclass(frozen=True)
class SolveOptions:
    """How to solve: with what, a reading's RMS error, and the uncertainty that still counts."""

    solver: Solver = Solver.JOINT
    reading_error_db: float = READING_ERROR_DB
    unresolved_deg: float = UNRESOLVED_DEG

    def __post_init__(self) -> None:
        if not self.reading_error_db > 0:
            raise InputError("The error of a reading must be more than 0 dB.")
        if not 0 < self.unresolved_deg <= 90:
            raise InputError("The largest phase uncertainty must lie between 0° and 90°.")


def solve(
    combiner: Combiner,
    amplitudes: FloatArray,
    options: SolveOptions | None = None,
    progress: Progress | None = None,
) -> Resolution:
    """Find the probe's wave `[..., tone]` from readings `[..., state, tone]` in √mW.

    NaN marks a state that was not measured; each point may have its own subset of states.
    """
    options, progress = options or SolveOptions(), progress or Progress()
    centres, radii = combiner.circles(np.asarray(amplitudes, dtype=float))
    blocks = []
    for start in range(0, max(radii.shape[1], 1), _BLOCK):
        progress.check()
        block = centres[:, start : start + _BLOCK], radii[:, start : start + _BLOCK]
        if options.solver == Solver.PAPER:
            blocks.append(fit_as_published(*block, combiner.settings, options.reading_error_db))
        else:
            blocks.append(fit_jointly(*block, options.reading_error_db))
    shape = (*amplitudes.shape[:-2], amplitudes.shape[-1])
    best, mirror, phase, level, misfit, used = (
        np.concatenate(parts).reshape(shape) for parts in zip(*blocks, strict=True)
    )
    return Resolution(best, mirror, phase, level, misfit, used, options.unresolved_deg)
