"""Where to put contactless probes: the critical frequencies, and spacings that avoid them.

Probes are spelled by kind in their order along the line: `LCC` is an inductive probe and then
two capacitive ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..progress import Progress
from ..quantities import SPEED_OF_LIGHT, format_length

_MOST_PROBES = 8
_MOST_CYCLES = 250


@dataclass(frozen=True, eq=False)
class ProbePlan:
    """A layout over a band.

    `critical_hz` lists each pair's critical frequencies up to the band's top. A penalty is how
    much more noise the reflection of a matched load has than with ideally placed probes:
    `pair_penalty_db` for each pair alone, `penalty_db` for all probes combined.
    """

    probes: tuple[str, ...]
    spacings_m: tuple[float, ...]
    critical_hz: dict[str, FloatArray]
    frequencies_hz: FloatArray
    pair_penalty_db: dict[str, FloatArray]
    penalty_db: FloatArray

    @property
    def worst(self) -> tuple[float, float]:
        """The frequency at which the combined probes do worst, and their penalty there."""
        index = self.penalty_db.argmax()
        return float(self.frequencies_hz[index]), float(self.penalty_db[index])


def critical_frequencies_hz(
    same_kind: bool, spacing_m: float, permittivity: float, highest_hz: float
) -> FloatArray:
    """Return where a pair cannot be calibrated, up to `highest_hz`.

    Probes of one kind fail at whole half wavelengths apart, 0 Hz included; an inductive and a
    capacitive probe fail at odd quarter wavelengths.
    """
    quarter_wave_hz = SPEED_OF_LIGHT / (4 * np.sqrt(permittivity) * spacing_m)
    return quarter_wave_hz * np.arange(0 if same_kind else 1, highest_hz // quarter_wave_hz + 1, 2)


def plan_probes(
    kinds: str, spacings_m: Sequence[float], permittivity: float, band_hz: tuple[float, float]
) -> ProbePlan:
    """Rate the probes `kinds`, with `spacings_m` between neighbours, or one for all."""
    signs = _signs(kinds)
    spacings_m = list(spacings_m) * (len(signs) - 1 if len(spacings_m) == 1 else 1)
    if len(spacings_m) != len(signs) - 1 or not min(spacings_m) > 0:
        raise InputError(f"{len(signs)} probes need {len(signs) - 1} spacings, all above zero.")
    names, positions_m = _names(signs), np.r_[0, np.cumsum(spacings_m)]
    frequencies_hz = _frequencies_hz(band_hz, positions_m[-1], permittivity, 600)
    pairs = {f"{names[i]}–{names[j]}": [i, j] for i, j in combinations(range(len(signs)), 2)}
    critical_hz = {
        name: critical_frequencies_hz(
            signs[i] == signs[j], positions_m[j] - positions_m[i], permittivity, band_hz[1]
        )
        for name, (i, j) in pairs.items()
    }
    # The peaks are narrow, and lie at critical frequencies.
    peaks_hz = np.concatenate(list(critical_hz.values()))
    frequencies_hz = np.union1d(frequencies_hz, peaks_hz[peaks_hz >= band_hz[0]])

    def penalty_db(chosen: list[int] | slice) -> FloatArray:
        return _penalty_db(signs[chosen], positions_m[chosen], permittivity, frequencies_hz)

    return ProbePlan(
        names,
        tuple(spacings_m),
        critical_hz,
        frequencies_hz,
        {name: penalty_db(pair) for name, pair in pairs.items()},
        penalty_db(slice(None)),
    )


def propose_spacings(
    kinds: str,
    permittivity: float,
    band_hz: tuple[float, float],
    closest_m: float = 2e-3,
    longest_m: float = 0.1,
    progress: Progress | None = None,
) -> ProbePlan:
    """Return the layout, to 0.1 mm, whose worst penalty in the band is least.

    Neighbours stand at least `closest_m` apart, and all probes within `longest_m` of line.
    """
    from scipy.optimize import differential_evolution

    signs = _signs(kinds)
    spare_m = longest_m - closest_m * (len(signs) - 1)
    if spare_m < 0 or not closest_m >= 1e-4:
        raise InputError(
            f"{len(signs)} probes {format_length(closest_m)} apart (0.1 mm at the least) do not "
            f"fit on {format_length(longest_m)} of line."
        )
    frequencies_hz = _frequencies_hz(band_hz, longest_m, permittivity, 60)

    def positions_m(shares: FloatArray) -> FloatArray:
        # Squaring spends more of the search on short layouts, which wide bands need.
        further = np.sort(shares.T**2) * spare_m + closest_m * np.arange(1, len(signs))
        return np.insert(further, 0, 0.0, axis=-1)

    def cost(shares: FloatArray) -> FloatArray:
        (progress or Progress()).report(None, "Searching for spacings")
        layouts_m = positions_m(shares)
        worst_db = _penalty_db(signs, layouts_m, permittivity, frequencies_hz).max(axis=-1)
        # Of equally good layouts, the shorter is preferred.
        return worst_db + 0.05 * layouts_m[..., -1] / longest_m

    options = {"vectorized": True, "updating": "deferred", "polish": False, "seed": 0}
    bounds = [(0.0, 1.0)] * (len(signs) - 1)
    best = differential_evolution(cost, bounds, popsize=30, maxiter=60, **options)
    spacings_m = np.diff(positions_m(best.x).round(4)).round(4)
    return plan_probes(kinds, spacings_m.tolist(), permittivity, band_hz)


def _signs(kinds: str) -> FloatArray:
    """Return the sign with which each probe sees the reflected wave."""
    letters = [letter for letter in kinds.upper() if letter not in " ,-0123456789"]
    if not 2 <= len(letters) <= _MOST_PROBES or set(letters) - {"L", "C"}:
        raise InputError(
            f"'{kinds}' is not a row of probes. Write 2 to {_MOST_PROBES} letters in their order "
            "along the line, L for inductive and C for capacitive, such as LCC."
        )
    return np.array([1.0 if letter == "C" else -1.0 for letter in letters])


def _names(signs: FloatArray) -> tuple[str, ...]:
    letters = ["C" if sign > 0 else "L" for sign in signs]
    return tuple(
        f"{letter}{letters[: index + 1].count(letter)}" if letters.count(letter) > 1 else letter
        for index, letter in enumerate(letters)
    )


def _frequencies_hz(
    band_hz: tuple[float, float], length_m: float, permittivity: float, fewest: int
) -> FloatArray:
    """Sample the band finely enough for the fastest ripple of a layout this long."""
    if not 0 < band_hz[0] < band_hz[1]:
        raise InputError("The band must start above 0 Hz and end above its start.")
    if not permittivity >= 1:
        raise InputError("The effective permittivity is 1 or more.")
    cycles = 2 * length_m * np.sqrt(permittivity) * band_hz[1] / SPEED_OF_LIGHT
    if cycles > _MOST_CYCLES:
        raise InputError(f"The probes span {cycles / 2:.0f} wavelengths. Use a shorter line.")
    return np.linspace(*band_hz, max(fewest, int(24 * cycles)))


def _penalty_db(
    signs: FloatArray, positions_m: FloatArray, permittivity: float, frequencies_hz: FloatArray
) -> FloatArray:
    """Return -10 log10 (1 - |ρ|²) as `[..., f]`, at most 60 dB.

    ρ is the correlation between the two waves' patterns over the probes, which couple equally.
    """
    beta = 2 * np.pi * np.sqrt(permittivity) * frequencies_hz / SPEED_OF_LIGHT
    correlation = np.exp(2j * beta[:, None] * positions_m[..., None, :]) @ signs / len(signs)
    return -10 * np.log10(np.maximum(1 - np.abs(correlation) ** 2, 1e-6))
