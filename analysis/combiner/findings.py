"""What to tell the user about values that could not be resolved."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ..arrays import FloatArray
from ..field import Finding
from ..quantities import format_frequency, format_length
from .model import Resolution, Status

# Readings that typically miss the model by more than this do not belong to this network.
_LARGEST_MISFIT_DB = 1.0
_CAUSES = {
    Status.TOO_FEW_READINGS: "have fewer than three readings (measure the missing states)",
    Status.AMBIGUOUS: "fit a mirror solution as well (add a cable of another length)",
    Status.UNCERTAIN: "are too uncertain (bring the reference nearer to the probe's level)",
}


@dataclass
class Tally:
    """Counts over any number of solutions."""

    statuses: Counter[Status] = field(default_factory=Counter)
    power: float = 0.0
    unresolved_power: float = 0.0
    checked: int = 0
    misfits: int = 0

    @property
    def measured(self) -> int:
        return self.statuses.total() - self.statuses[Status.NOT_MEASURED]

    @property
    def unresolved(self) -> int:
        return self.measured - self.statuses[Status.RESOLVED]

    def add(self, result: Resolution) -> "Tally":
        counts = np.bincount(result.status.ravel(), minlength=len(Status))
        self.statuses.update({status: int(counts[status]) for status in Status})
        power = np.nan_to_num(np.abs(result.best_fit) ** 2)
        self.power += float(power.sum())
        self.unresolved_power += float(power[~result.resolved].sum())
        self.checked += int(np.isfinite(result.misfit_db).sum())
        self.misfits += int((result.misfit_db > _LARGEST_MISFIT_DB).sum())
        return self

    def findings(self) -> tuple[Finding, ...]:
        findings = []
        if self.misfits > 0.25 * self.checked:
            message = (
                f"At {self.misfits / self.checked:.0%} of the values the readings miss the "
                f"network's model by more than {_LARGEST_MISFIT_DB:g} dB, so the phases may be "
                "wrong. Check that the reference's level has not changed, that each state has "
                "its own file, and that the readings stand clear of the noise."
            )
            findings.append(Finding("network-misfit", message))
        if self.unresolved:
            causes = "; ".join(
                f"{self.statuses[status]} {cause}"
                for status, cause in _CAUSES.items()
                if self.statuses[status]
            )
            message = (
                f"{self.unresolved} of {self.measured} values "
                f"({self.unresolved / self.measured:.1%}, with about "
                f"{self.unresolved_power / (self.power or 1):.1%} of the power) have no phase: "
                f"{causes}."
            )
            findings.append(Finding("unresolved", message))
        return tuple(findings)


def missing_reading_findings(
    amplitudes: FloatArray,
    positions_m: FloatArray,
    states: tuple[str, ...],
    frequencies_hz: FloatArray,
) -> tuple[Finding, ...]:
    """Name a gap in readings `[point, state, tone]` that were meant to be complete.

    In an adaptive scan most points lack some states by design, and nothing is said.
    """
    missing = np.isnan(amplitudes)
    never = np.asarray(missing.all(axis=2))
    if never.any(axis=1).sum() > len(missing) / 2:
        missing = missing & ~never[:, :, None]
    if not missing.any():
        return ()
    point, state, tone = np.unravel_index(missing.argmax(), missing.shape)
    x, y = (format_length(float(value)) for value in positions_m[point, :2])
    count = int(missing.sum())
    message = (
        f"The reading of the state '{states[state]}' at x = {x}, y = {y}, "
        f"{format_frequency(frequencies_hz[tone])} is missing"
        f"{f', and {count - 1} more are' if count > 1 else ''}. "
        "Such values are solved from the other states where those suffice."
    )
    return (Finding("missing-reading", message),)
