"""How far the reference stands above the probe's signal."""

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..units import to_level_db

#: What the reference should stand above the probe's peak.
WANTED_MARGIN_DB = 10.0
# An estimate from a few readings is this uncertain.
_TOLERANCE_DB = 1.5
_LEAST_SAMPLES = 9


@dataclass(frozen=True)
class ReferenceCheck:
    """The reference's level and the probe's peak, in the readings' decibel unit."""

    reference_db: float
    probe_peak_db: float

    @property
    def margin_db(self) -> float:
        return self.reference_db - self.probe_peak_db

    @property
    def is_enough(self) -> bool:
        return self.margin_db >= WANTED_MARGIN_DB - _TOLERANCE_DB

    @property
    def advice(self) -> str:
        stands = f"The reference stands about {self.margin_db:.0f} dB above the probe's peak"
        if self.margin_db < 3:
            return (
                "The reference is no stronger than the probe's signal, or is missing. Check its "
                "cable, and move the reference antenna nearer to the source."
            )
        if not self.is_enough:
            return (
                f"{stands}. Raise it by {WANTED_MARGIN_DB - self.margin_db:.0f} dB: move the "
                "reference antenna nearer to the source, or attenuate the probe."
            )
        if self.margin_db > 25:
            return (
                f"{stands}, so the fringes are faint. Check the probe's cable, or attenuate the "
                f"reference by {self.margin_db - WANTED_MARGIN_DB:.0f} dB."
            )
        return f"{stands}, which is enough."


def check_reference(amplitudes: FloatArray) -> ReferenceCheck:
    """Estimate the margin from linear hologram amplitudes sampled coarsely over the area.

    Amplitudes swing between R - |O| and R + |O|, and their mean is close to R. A coarse sample
    seldom lands on the tallest fringe's crest, so the largest swing seen is scaled up by the
    shortfall that is typical of that many samples. Good to about 2 dB from 25 samples.
    """
    amplitudes = np.abs(np.ravel(amplitudes))
    amplitudes = amplitudes[np.isfinite(amplitudes)]
    if len(amplitudes) < _LEAST_SAMPLES or not amplitudes.any():
        raise InputError(f"The reference check needs at least {_LEAST_SAMPLES} usable readings.")
    # The mean power is R² + <|O|²>, and the amplitudes' variance about <|O|²> / 2.
    reference = np.sqrt(
        max(amplitudes.mean() ** 2 - amplitudes.var(), 1e-6 * amplitudes.max() ** 2)
    )
    peak = np.abs(amplitudes - reference).max() * (1 + 2.4 / np.sqrt(len(amplitudes)))
    return ReferenceCheck(float(to_level_db(reference)), float(to_level_db(peak)))
