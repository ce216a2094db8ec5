"""What the analyzer reads behind the combining network, and what a solver makes of it.

In each state the analyzer reads the amplitude m = |S31 a1 + S32 a2|, where a1 is the reference
(real, by choice of phase) and a2 the probe's wave. Dividing by |S32| gives

    m / |S32| = |a2 - c|,  with  c = -S31 a1 / S32,

so each reading puts a2 on a circle round the wave c that would cancel the reference.
"""

import enum
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, ComplexArray, FloatArray, IntArray, Values
from ..errors import InputError
from ..network import Network

NEPERS_PER_DB = np.log(10) / 20
#: The RMS error of a reading, unless the user knows better: about that of ±0.5 dB.
READING_ERROR_DB = 0.3
#: A phase that is less certain than this is marked as unresolved.
UNRESOLVED_DEG = 30.0
#: Uncertainties are this many standard deviations: 95 % of errors are smaller.
COVERAGE = 1.96
# A level that is less certain than this is withheld too.
_UNRESOLVED_DB = 6.0
# Settings of the attenuator differ by more than this; cables' losses differ by less.
_SETTING_GAP_DB = 2.0


@dataclass(frozen=True, eq=False)
class Combiner:
    """A network's states at a scan's tones. Arrays are `[state, tone]`.

    `centres` are the cancelling waves c in √mW, and `gains` is |S32|. States that share a
    number in `settings` (`[state]`) share a setting of the attenuator.
    """

    names: tuple[str, ...]
    frequencies_hz: FloatArray
    centres: ComplexArray
    gains: FloatArray
    settings: IntArray

    @classmethod
    def of(
        cls, network: Network, frequencies_hz: FloatArray, names: Iterable[str] | None = None
    ) -> "Combiner":
        names = tuple(network.states if names is None else names)
        frequencies_hz = np.atleast_1d(np.asarray(frequencies_hz, dtype=float))
        if not names:
            raise InputError("The network has no states.")
        s31, s32 = network.transmissions(frequencies_hz, names)
        for name, row in zip(names, s32, strict=True):
            if not row.all():
                raise InputError(
                    f"S32 is zero in the state '{name}', so the probe does not reach the "
                    "analyzer. Port 1 is the reference, port 2 the probe and port 3 the analyzer."
                )
        centres = -s31 * network.reference_amplitudes(frequencies_hz) / s32
        return cls(names, frequencies_hz, centres, np.abs(s32), _settings(network, names))

    def readings(self, waves: Values) -> FloatArray:
        """Return the exact amplitudes `[..., state, tone]` for probe waves `[..., tone]`."""
        return self.gains * np.abs(np.asarray(waves)[..., None, :] - self.centres)

    def circles(self, amplitudes: FloatArray) -> tuple[ComplexArray, FloatArray]:
        """Return centres and radii, both `[state, value]`, of readings `[..., state, tone]`."""
        radii = np.moveaxis(amplitudes / self.gains, -2, 0)
        centres = self.centres.reshape(len(self.names), *[1] * (radii.ndim - 2), -1)
        flat = (len(self.names), radii[0].size)
        return np.broadcast_to(centres, radii.shape).reshape(flat), radii.reshape(flat)


def _settings(network: Network, names: tuple[str, ...]) -> IntArray:
    """Group states by their attenuator commands, or failing those by their S-parameters."""
    states = [network.states[name] for name in names]
    commands = [(state.setting.attenuation_db, state.setting.control_volts) for state in states]
    if (None, None) not in commands:
        return np.array([commands.index(command) for command in commands])
    ratios = [np.abs(state.s31).mean() / np.abs(state.s32).mean() for state in states]
    levels_db = np.log(np.maximum(ratios, 1e-12)) / NEPERS_PER_DB
    ordered = np.sort(levels_db)
    return np.searchsorted(ordered[1:][np.diff(ordered) > _SETTING_GAP_DB], levels_db, "right")


class Status(enum.IntEnum):
    """Whether a value has a phase, and if not, why."""

    RESOLVED = 0
    NOT_MEASURED = 1
    TOO_FEW_READINGS = 2
    #: Two mirror solutions fit the readings about equally well.
    AMBIGUOUS = 3
    UNCERTAIN = 4

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


@dataclass(frozen=True, eq=False)
class Resolution:
    """The probe's wave at port 2 in √mW, its phase counted from the reference at port 1.

    All arrays have one shape. Use `wave` and `amplitude`, which withhold what the readings do
    not settle; `best_fit` is the solver's answer whether or not it means anything. `mirror` is
    a second solution that fits about as well, NaN where there is none. The uncertainties cover
    95 % of errors, and reach as far as the mirror solution. `misfit_db` is the RMS error of a
    reading that the fit's residuals show, NaN with fewer than three readings.
    """

    best_fit: ComplexArray
    mirror: ComplexArray
    phase_uncertainty_deg: FloatArray
    level_uncertainty_db: FloatArray
    misfit_db: FloatArray
    readings_used: IntArray
    unresolved_deg: float = UNRESOLVED_DEG

    @property
    def resolved(self) -> BoolArray:
        return (self.readings_used > 2) & (self.phase_uncertainty_deg <= self.unresolved_deg)

    @property
    def status(self) -> IntArray:
        """A `Status` for each value."""
        causes = {
            Status.RESOLVED: self.resolved,
            Status.NOT_MEASURED: self.readings_used == 0,
            Status.TOO_FEW_READINGS: self.readings_used < 3,
            Status.AMBIGUOUS: np.isfinite(self.mirror),
        }
        return np.select(list(causes.values()), list(causes), Status.UNCERTAIN)

    @property
    def wave(self) -> ComplexArray:
        """The complex wave, NaN where its phase is unresolved."""
        return np.where(self.resolved, self.best_fit, complex(np.nan, np.nan))

    @property
    def amplitude(self) -> FloatArray:
        """The wave's magnitude, which is often known where its phase is not; else NaN."""
        known = self.resolved | (self.level_uncertainty_db <= _UNRESOLVED_DB)
        return np.where(known, np.abs(self.best_fit), np.nan)
