"""Signs that the readings are not what they are said to be: in phase convention or reference."""

import itertools
from collections.abc import Iterable, Mapping

import numpy as np

from ..arrays import ComplexArray, FloatArray, Values
from ..field import Field, Finding
from ..quantities import wavelength_m
from .gain import gain_basis
from .hologram import Hologram
from .propagation import propagator
from .reference import check_reference

#: With one of these the image is meaningless, and other findings would only mislead.
MISTAKES = ("wrong-convention", "no-reference", "reference-not-stepped", "wrong-reference-phases")

# Nearer than this the phase hardly tells which way the waves travel.
_LEAST_HEIGHT_WAVELENGTHS = 0.25
# A horn's beam may narrow a little at first, so a conjugate that is only somewhat sharper
# counts only if the waves also converge all over the area.
_SHARPER, _CONVERGING, _FAR_SHARPER = 1.5, -0.7, 8.0
# Other reference phases are believed if they make the image this much sharper.
_BETTER_PHASES = 4.0
_MOST_STATES_TO_PERMUTE, _MOST_STATES = 4, 12
_LEAST_READINGS = 100
_NO_REFERENCE_MARGIN_DB = 1.0

_WRONG_CONVENTION = Finding(
    "wrong-convention",
    "These waves focus on the far side of the scan, away from the device, so the phases probably "
    "follow exp(-jωt) and this image is meaningless. Flip the phase convention (--flip-phase), "
    "unless the device is a lens or a dish that focuses there.",
)
_NO_REFERENCE = Finding(
    "no-reference",
    "These readings look like a plain magnitude map: the reference is missing, or no stronger "
    "than the probe's signal, so this image is meaningless. View them as magnitudes (--method "
    "magnitude), or connect the reference, 10 dB above the probe's peak, and scan again.",
)
_NOT_STEPPED = Finding(
    "reference-not-stepped",
    "The readings do not change with the reference's state, so this image is meaningless. Check "
    "that the switch is powered and wired and that its cables differ in length, and scan again. "
    "These readings are a hologram with a fixed reference.",
)
_WRONG_PHASES = Finding(
    "wrong-reference-phases",
    "The image is far sharper with the reference's phases in another order or of the opposite "
    "sign, so this one is probably meaningless. Check which cable is on which switch position, "
    "and the signs: a longer cable has a more negative phase.",
)


def mistake_in(findings: Iterable[Finding]) -> Finding | None:
    return next((finding for finding in findings if finding.code in MISTAKES), None)


def check_convention(field: Field) -> Finding | None:
    """Return a finding if a measured field runs towards a focus instead of away from one."""
    return _WRONG_CONVENTION if _is_conjugated(field) else None


def check_references(holograms: Mapping[str, Hologram], recovered: Field) -> Finding | None:
    """Return a finding if the reference was absent, or was not stepped as stated."""
    judged = [one for one in holograms.values() if len(one) >= _LEAST_READINGS]
    if not judged:
        return None
    if min(map(_margin_db, judged)) < _NO_REFERENCE_MARGIN_DB:
        return _NO_REFERENCE
    hologram = max(judged, key=lambda one: np.std(one.amplitudes) * len(one))
    if hologram.twin_share > 0.99 or recovered.height_m <= 0:
        return None
    stated, others, unstepped = _sharpness_by_phases(hologram, recovered.height_m)
    if unstepped > _BETTER_PHASES * max(stated, others):
        return _NOT_STEPPED
    is_wrong = others > _BETTER_PHASES * stated
    return _WRONG_PHASES if is_wrong or _is_conjugated(recovered) else None


def _margin_db(hologram: Hologram) -> float:
    amplitudes = hologram.amplitudes / np.abs(hologram.factors)
    # A few glitches must not pass for deep fringes.
    return check_reference(np.clip(amplitudes, *np.quantile(amplitudes, (0.005, 0.995)))).margin_db


def _sharpness_by_phases(hologram: Hologram, distance_m: float) -> tuple[float, float, float]:
    """Return the sharpness as stated, at best in another order or sign, and with no stepping.

    The published image is a sum of one image for each state, turned by that state's phase.
    """
    factors, states = np.unique(hologram.factors, return_inverse=True)
    if len(factors) > _MOST_STATES:
        return 1.0, 0.0, 0.0
    back = propagator(hologram.grid, hologram.frequency_hz, -distance_m)
    fringes = hologram.amplitudes / hologram.amplitudes.mean()
    # Neither a misstated level nor the receiver's drift says anything about phases.
    fringes -= (np.bincount(states, fringes) / np.bincount(states))[states]
    drifts = gain_basis(fringes)
    fringes -= drifts @ fringes @ drifts
    by_state = (hologram.on_grid(fringes * (states == one)) for one in range(len(factors)))
    parts = np.array([back.forward(one).ravel() for one in by_state])
    turns = factors / np.abs(factors)

    def sharpness(phases: ComplexArray) -> float:
        power = np.abs(phases.astype(np.complex64) @ parts).astype(float) ** 2
        return float(power @ power)

    can_permute = len(turns) <= _MOST_STATES_TO_PERMUTE
    orders = np.array(list(itertools.permutations(turns)) if can_permute else [turns])
    others = max(map(sharpness, (*orders[1:], *orders.conj())))
    return sharpness(turns), others, sharpness(np.ones(len(turns), complex))


def _is_conjugated(field: Field) -> bool:
    least_m = _LEAST_HEIGHT_WAVELENGTHS * wavelength_m(field.frequency_hz)
    if not (field.frequency_hz > 0 and field.height_m > least_m and min(field.grid.shape) > 4):
        return False
    values = np.nan_to_num([field.components[name] for name in field.tangential_names])
    values = values / (np.abs(values).max() or 1.0)
    divergence = _divergence(values)
    if divergence > 0.3:
        return False
    back = propagator(field.grid, field.frequency_hz, -field.height_m)
    own, conjugate = (
        np.sum(np.sum([np.abs(back.forward(part)) ** 2 for part in parts], 0, float) ** 2)
        for parts in (values, values.conj())
    )
    return bool(conjugate > (_SHARPER if divergence < _CONVERGING else _FAR_SHARPER) * own)


def _divergence(values: Values) -> float:
    """Return the correlation of place with direction of travel: 1 for waves from a point."""
    moments = np.zeros(3)
    for lines in (values, values.swapaxes(1, 2)):
        products = (lines[..., :-1] * lines[..., 1:].conj()).sum(axis=0)
        weights = np.abs(products) + 1e-30
        place = _centred(np.indices(products.shape, float)[1], weights)
        direction = _centred(products.imag / weights, weights)
        moments += [np.sum(weights * one) for one in (place * direction, place**2, direction**2)]
    return float(moments[0] / (np.sqrt(moments[1] * moments[2]) or 1.0))


def _centred(values: FloatArray, weights: FloatArray) -> FloatArray:
    return values - np.average(values, weights=weights)
