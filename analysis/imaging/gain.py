"""A receiver's gain over a scan: straight drifts and sudden jumps, as few as the data demand."""

import numpy as np

from ..arrays import FloatArray

_MOST_TERMS = 12
# A term must stand this many standard deviations out of the residual.
_SIGNIFICANCE = 4.5
# A change within the first or last few readings could be a fringe at the edge. Only a step
# counts there, and only if it explains this share of all that is left.
_LEAST_RUN, _LEAST_RUN_SHARE = 6, 0.04
_PLAIN_STEP_SHARE = 0.1


def gain_basis(deviation: FloatArray) -> FloatArray:
    """Return orthonormal rows `[term, reading]` that span a series' level, ramps and steps.

    Terms are added greedily. Running sums score a step and a ramp from every reading at once.
    """
    count = len(deviation)
    basis = np.full((1, count), count**-0.5, np.float32)
    residual = deviation - deviation.mean()
    after = np.arange(count, 0, -1.0)
    norms = np.stack([after, after * (after + 1) * (2 * after + 1) / 6])
    least_norms = 1e-5 * norms
    norms = norms - _scores(np.full(count, count**-0.5)) ** 2
    least_run = max(_LEAST_RUN, _LEAST_RUN_SHARE * count)
    allowed = np.tile(np.minimum(after, count - after) >= least_run, (2, 1))
    is_brief = ~allowed[0]
    allowed[0] = np.minimum(after, count - after) >= _LEAST_RUN
    allowed[1, 0] = True
    while len(basis) < min(_MOST_TERMS, count // 20):
        usable = allowed & (norms > least_norms)
        explained = np.where(usable, _scores(residual) ** 2 / np.maximum(norms, least_norms), 0)
        explained[0, is_brief & (explained[0] < _PLAIN_STEP_SHARE * (residual @ residual))] = 0
        is_ramp, start = divmod(int(explained.argmax()), count)
        if explained.max() <= _SIGNIFICANCE**2 * (residual @ residual - explained.max()) / count:
            break
        term = np.maximum(np.arange(count) - start + 1.0, 0)
        term = term if is_ramp else np.sign(term)
        term -= (basis @ term.astype(np.float32)) @ basis
        term /= np.linalg.norm(term)
        basis = np.vstack([basis, term], dtype=np.float32)
        residual = residual - (residual @ term) * term
        norms = norms - _scores(term) ** 2
    return basis


def _scores(series: FloatArray) -> FloatArray:
    """Return the inner products with the step, and with the ramp, that start at each reading."""
    steps = np.cumsum(series[::-1])
    return np.stack([steps, np.cumsum(steps)])[:, ::-1]
