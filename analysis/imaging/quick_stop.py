"""When a quick scan has seen enough: its rounds' sizes, and the rule that stops it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..progress import Progress
from ..scan import Flag, Method, Scan
from ..units import to_level_db
from .hologram import LEAST_READINGS, Hologram, holograms_of
from .propagation import propagator
from .twin_free import Reconstruction, reconstruct

#: The last round may change no point of the image by more than this, against its peak.
#: A round adds a fifth of the readings, so the error that remains is about 7 dB more.
STABLE_DB = -35.0
#: Fresh readings may miss their prediction by this many times the noise. A right model misses
#: by more than the noise, since its own parameters were fitted to noisy readings.
MISS_LIMIT = 1.8

# The readings needed follow the device's complexity, not the grid's size.
_FIRST_ROUND_SHARE = 0.044
_FIRST_ROUND_COUNTS = (60, 400)
_LEAST_LATER_ROUND = 40
_GROWTH = 0.25
# An unresolved complicated field looks like noise too, but no receiver is this noisy.
_QUIET_DB = 0.15
_EMPTY_AFTER_ROUNDS = 5


@dataclass(frozen=True)
class Verdict:
    """Whether a component may stop, and the two measures behind that; NaN until they exist."""

    is_done: bool
    reason: str
    image_change_db: float = float("nan")
    miss_over_noise: float = float("nan")


def round_ends(node_count: int) -> list[int]:
    """Return how many nodes have been visited at the end of each round."""
    ends = [int(np.clip(round(_FIRST_ROUND_SHARE * node_count), *_FIRST_ROUND_COUNTS))]
    while ends[-1] + 2 * _LEAST_LATER_ROUND <= node_count:
        ends.append(ends[-1] + max(round(_GROWTH * ends[-1]), _LEAST_LATER_ROUND))
    return [end for end in ends if end + _LEAST_LATER_ROUND <= node_count] + [node_count]


def judge_round(
    scan: Scan, frequency_index: int, component: str, progress: Progress | None = None
) -> Verdict:
    """Say whether a hologram's `component` may stop, after one of its rounds.

    It may if the last round hardly changed the image, and if the fit made before that round
    predicted the round's readings to within the noise. Both fits are made afresh from the
    readings, so a resumed scan decides as an unbroken one would.
    """
    if scan.method not in (Method.HOLOGRAPHY, Method.STEPPED):
        return Verdict(False, "Only a hologram can stop early.")
    readings = scan.readings
    own = np.flatnonzero((readings.components == component) & (readings.flags & Flag.MONITOR == 0))
    ends = [end for end in round_ends(scan.plane().grid.size) if end < len(own)]
    if not ends:
        return Verdict(False, "The first round has nothing to be compared with.")
    try:
        holograms = holograms_of(scan, frequency_index)
        hologram = holograms.pop(component, None)
        is_fresh = np.empty(0, bool) if hologram is None else hologram.order >= own[ends[-1]]
        if hologram is None or min(is_fresh.sum(), (~is_fresh).sum()) < LEAST_READINGS:
            return Verdict(False, "Too few of the readings are usable to judge by.")
        distance_m = scan.plane().height_m
        before = reconstruct(hologram.part(~is_fresh), distance_m, progress)
        after = reconstruct(hologram, distance_m, progress)
        verdict = _verdict(before, after, hologram.part(is_fresh), [], len(ends))
        if verdict.is_done or not holograms:
            return verdict
        # A faint component need only be right against the strongest one.
        others = [reconstruct(other, distance_m, progress) for other in holograms.values()]
        return _verdict(before, after, hologram.part(is_fresh), others, len(ends))
    except InputError as error:
        return Verdict(False, str(error))


def _verdict(
    before: Reconstruction,
    after: Reconstruction,
    fresh: Hologram,
    others: list[Reconstruction],
    rounds: int,
) -> Verdict:
    image = _image(after, after)
    peak = max([1e-30, image.max(), *(_image(other, other).max() for other in others)])
    change = np.abs(image - _image(before, after)).max() / peak
    change_db = float(to_level_db(change))
    misses = fresh.amplitudes - before.predict(fresh)
    # A shift of the whole round is the receiver's drift, and no fault of the image.
    miss = float(np.std(misses)) / max(after.noise, 1e-3 * float(np.std(fresh.amplitudes)))
    if not after.has_sources:
        is_done = _is_empty(after, others, rounds)
        return Verdict(is_done, "No source stands out of the noise.", change_db, miss)
    reason = (
        f"The last round changed the image by {change_db:.0f} dB (limit {STABLE_DB:.0f} dB), and "
        f"its readings were predicted to {miss:.1f} times the noise (limit {MISS_LIMIT:g})."
    )
    return Verdict(change_db <= STABLE_DB and miss <= MISS_LIMIT, reason, change_db, miss)


def _is_empty(result: Reconstruction, others: list[Reconstruction], rounds: int) -> bool:
    """Tell a component with nothing in it from one too complicated to have been resolved yet."""
    spread = float(np.std(result.hologram.amplitudes / np.abs(result.hologram.factors)))
    if noises := [other.noise for other in others if other.has_sources]:
        return spread <= MISS_LIMIT * min(noises)
    return (
        bool(to_level_db(1 + spread / result.reference) < _QUIET_DB)
        and rounds >= _EMPTY_AFTER_ROUNDS
    )


def _image(result: Reconstruction, focused_as: Reconstruction) -> FloatArray:
    hologram = result.hologram
    back = propagator(hologram.grid, hologram.frequency_hz, -focused_as.fit.plane.distance_m)
    return np.abs(back.forward(result.fit.field)).astype(float) * result.scale
