"""The far field's strongest level over frequency, against a limit line."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .arrays import FloatArray, IntArray
from .errors import InputError
from .far_field import Direction, FarFieldOptions, estimate_far_field
from .field import Field, Finding
from .progress import Progress
from .quantities import format_frequency
from .quiet_progress import QuietProgress
from .scan import Scan
from .spectrum import find_emissions

_MOST_TONES = 64
# The strongest direction is refined afterwards, so the search can be coarse.
_SEARCH_STEP_DEG = 2.5


@dataclass(frozen=True, eq=False)
class LimitLine:
    """Corners of a limit in dBµV/m, joined straight over log frequency.

    A frequency given twice is a step, where the lower level applies. `range_m` is the distance
    that the limit is stated for; None takes it as stated for whatever range is in use.
    """

    name: str
    frequencies_hz: FloatArray
    levels_dbuv_per_m: FloatArray
    range_m: float | None = None

    def at(self, frequencies_hz: FloatArray, range_m: float) -> FloatArray:
        """Return the limit at `range_m`, falling as 1 / range; NaN outside its frequencies."""
        known, wanted = np.log(self.frequencies_hz), np.log(frequencies_hz)
        sides = [
            np.interp(wanted + nudge, known, self.levels_dbuv_per_m, left=np.nan, right=np.nan)
            for nudge in (-1e-12, 0.0, 1e-12)
        ]
        return np.fmin.reduce(sides) + 20 * np.log10((self.range_m or range_m) / range_m)

    def outline(
        self, low_hz: float, high_hz: float, range_m: float
    ) -> tuple[FloatArray, FloatArray]:
        """Return frequencies and levels that draw the limit between two frequencies."""
        corners = np.outer(self.frequencies_hz, [1 - 1e-9, 1 + 1e-9]).ravel()
        inside = corners[(corners > low_hz) & (corners < high_hz)]
        frequencies_hz = np.sort(np.r_[np.geomspace(low_hz, high_hz, 200), inside])
        return frequencies_hz, self.at(frequencies_hz, range_m)


@dataclass(frozen=True, eq=False)
class FarFieldSweep:
    """The strongest valid direction at each frequency that has an estimate."""

    options: FarFieldOptions
    frequencies_hz: FloatArray
    strongest: tuple[Direction, ...]
    findings: tuple[Finding, ...] = ()

    @property
    def levels_dbuv_per_m(self) -> FloatArray:
        return np.array([direction.level_dbuv_per_m for direction in self.strongest])

    def margins_db(self, limit: LimitLine) -> FloatArray:
        """Return how far each level lies below the limit; NaN where there is no limit."""
        return limit.at(self.frequencies_hz, self.options.range_m) - self.levels_dbuv_per_m

    def summary(self, limit: LimitLine) -> str:
        margins_db = self.margins_db(limit)
        if np.isnan(margins_db).all():
            return f"The limit {limit.name} covers none of the scan's frequencies."
        worst = int(np.nanargmin(margins_db))
        side = "below" if margins_db[worst] >= 0 else "above"
        text = (
            f"At worst the estimate is {abs(margins_db[worst]):.1f} dB {side} {limit.name}, at "
            f"{format_frequency(self.frequencies_hz[worst])}."
        )
        if limit.range_m is None:
            text += f" The limit states no range, and is taken as for {self.options.range_m:g} m."
        if uncovered := int(np.isnan(margins_db).sum()):
            text += f" It leaves out {uncovered} of the {len(margins_db)} frequencies."
        return text


def tones_to_estimate(scan: Scan) -> IntArray:
    """Return every frequency of a short list, a long sweep's emissions, or else an even choice."""
    count = len(scan.frequencies_hz)
    if count <= _MOST_TONES:
        return np.arange(count)
    emissions = find_emissions(scan.frequencies_hz, scan.traces.envelope(), most=_MOST_TONES)
    if emissions:
        return np.sort([emission.index for emission in emissions])
    return np.rint(np.linspace(0, count - 1, _MOST_TONES)).astype(int)


def far_field_sweep(
    scan: Scan,
    field_at: Callable[[int, Progress], Field],
    options: FarFieldOptions,
    progress: Progress | None = None,
) -> FarFieldSweep:
    """Estimate the far field at each tone; `field_at` recovers one by its index in the scan.

    A tone that cannot be estimated is left out with a finding. If none can, the cause is raised.
    """
    progress, tones = progress or Progress(), tones_to_estimate(scan)
    coarse = replace(options, step_deg=_SEARCH_STEP_DEG)
    quiet = QuietProgress(progress)
    found: dict[float, Direction] = {}
    doubts: dict[str, Finding] = {}
    refusals: list[InputError] = []
    for done, index in enumerate(tones):
        frequency_hz = float(scan.frequencies_hz[index])
        where = format_frequency(frequency_hz)
        progress.report(done / len(tones), f"Far field at {where}")
        try:
            result = estimate_far_field(field_at(int(index), quiet), coarse, quiet)
        except InputError as error:
            refusals.append(error)
            message = f"There is no estimate at {where}: {error}"
            doubts.setdefault("tone-left-out", Finding("tone-left-out", message))
            continue
        found[frequency_hz] = result.strongest
        for doubt in result.findings:
            doubts.setdefault(doubt.code, Finding(doubt.code, f"First at {where}: {doubt.message}"))
    if not found:
        raise refusals[0]
    return FarFieldSweep(options, np.array(list(found)), tuple(found.values()), (*doubts.values(),))
