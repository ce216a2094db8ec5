"""Reasons to doubt a hologram's reconstruction."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..field import Finding
from ..quantities import format_length
from ..units import to_level_db
from .field_checks import LEAST_SIGNAL_TO_NOISE_DB, low_signal_finding
from .focus import trial_distances_m
from .hologram import Hologram, sampling_density
from .propagation import propagator
from .reference import WANTED_MARGIN_DB, check_reference
from .twin_free import Reconstruction

# A twin this far below the image's peak, or nearer, cannot be told from the image.
_TWIN_LIMIT_DB = -11.0
# The exact model copes with a weaker reference than the published one.
_LEAST_MARGIN_DB = 6.0
_DRIFT_LIMIT_DB = 0.15
# The share of the fringes' amplitude that a good fit may leave, beyond the noise.
_MISFIT_LIMIT = 0.12
# A fit that spends more parameters than this on each reading has too little to go on.
_FREEDOM_LIMIT = 0.55


def check_published(
    holograms: Mapping[str, Hologram], fields: Mapping[str, ComplexArray], distance_m: float
) -> Iterator[Finding]:
    """Yield the findings on the published reconstruction."""
    margin = min(
        (check_reference(one.amplitudes / np.abs(one.factors)) for one in holograms.values()),
        key=lambda check: check.margin_db,
    )
    if not margin.is_enough:
        yield Finding("weak-reference", margin.advice)
    first = next(iter(holograms.values()))
    if distance_m > 0:
        yield from _check_twin(
            first, [_bright_part(first, f, distance_m) for f in fields.values()], distance_m
        )
    if min(sampling_density(one.mask) for one in holograms.values()) < 0.9:
        yield Finding(
            "undersampling",
            "The published method needs every point of the grid; the gaps add clutter and "
            "power. Use the twin-free method, or finish the scan.",
        )
    drift_db = max(_level_change_db(one) for one in holograms.values())
    if drift_db > _DRIFT_LIMIT_DB:
        yield Finding(
            "drift",
            f"The level moved by about {drift_db:.1f} dB during the scan, which streaks this "
            "image. Use the twin-free method, which takes that out.",
        )


def check_twin_free(results: Mapping[str, Reconstruction], distance_m: float) -> Iterator[Finding]:
    """Yield the findings on a twin-free reconstruction."""
    parts = list(results.values())
    strongest = max(parts, key=lambda part: np.abs(part.model).max())
    ratio_db = signal_to_noise_db(parts)
    if ratio_db < LEAST_SIGNAL_TO_NOISE_DB and strongest.has_sources:
        yield low_signal_finding(ratio_db)
    if strongest.has_sources:
        yield from _check_twin(
            strongest.hologram, [p.model for p in parts], strongest.fit.distance_m
        )
        yield from _check_distance(strongest, distance_m)
    margin_db = min(
        to_level_db(part.reference / np.abs(part.field).max(initial=1e-30)) for part in parts
    )
    if margin_db < _LEAST_MARGIN_DB:
        yield Finding(
            "weak-reference",
            f"The reference stands only {margin_db:.0f} dB above the probe's peak, and near 0 dB "
            f"the phase is ambiguous. Raise it to {WANTED_MARGIN_DB:.0f} dB: move the reference "
            "antenna nearer to the source, or attenuate the probe.",
        )
    drift_db = float(np.ptp(to_level_db(np.concatenate([part.gain for part in parts]))))
    if drift_db > _DRIFT_LIMIT_DB:
        yield Finding(
            "drift",
            f"The level drifted or jumped by {drift_db:.2f} dB during the scan. That has been "
            "taken out, and levels are as at the start. Let the receiver and the device warm "
            "up, and turn off automatic alignment.",
        )
    yield from _check_fit(parts)


def image_noise_power(part: Reconstruction) -> float:
    """Return the white noise on every node that is as harmful as the readings' own.

    A reading gives one of the field's two quadratures, and only some nodes have one.
    """
    spare = max(1 - part.fit.freedom / len(part.hologram), 0.2)
    return 4 * part.noise**2 * part.hologram.grid.size / len(part.hologram) / spare


def signal_to_noise_db(parts: list[Reconstruction]) -> float:
    """Return how far the image's peak stands above the noise at that point."""
    hologram, distance_m = parts[0].hologram, parts[0].fit.distance_m
    back = propagator(hologram.grid, hologram.frequency_hz, -distance_m)
    power = np.sum(
        [np.abs(back.forward(part.model / part.scale)) ** 2 * part.scale**2 for part in parts],
        axis=0,
        dtype=float,
    )
    impulse = np.zeros(hologram.grid.shape)
    impulse.flat[power.argmax()] = 1
    passed = float(np.sum(np.abs(back.forward(impulse)) ** 2))
    noise = passed * max(image_noise_power(part) for part in parts)
    return float(to_level_db(np.sqrt(power.max() / noise)))


def twin_level_db(hologram: Hologram, fields: list[ComplexArray], distance_m: float) -> float:
    """Return the peak of the conjugate field's image against that of the field's own."""
    back = propagator(hologram.grid, hologram.frequency_hz, -distance_m)
    scale = max(np.abs(field).max() for field in fields) or 1.0
    own, twin = (
        np.sum([np.abs(back.forward(turn(field / scale))) ** 2 for field in fields], axis=0).max()
        for turn in (np.asarray, np.conj)
    )
    return float(to_level_db(hologram.twin_share * np.sqrt(twin / (own or 1.0))))


def _check_twin(
    hologram: Hologram, fields: list[ComplexArray], distance_m: float
) -> Iterator[Finding]:
    level_db = twin_level_db(hologram, fields, distance_m)
    if level_db > _TWIN_LIMIT_DB:
        yield Finding(
            "twin-overlap",
            f"The twin image lies on the true one, only {max(-level_db, 0):.0f} dB down, as it does "
            "for a collimated beam or a close scan. Levels may be several dB wrong. Scan with a "
            "stepped reference.",
        )


def _bright_part(hologram: Hologram, field: ComplexArray, distance_m: float) -> ComplexArray:
    """Return the field of the image's bright parts: the whole is its own conjugate."""
    operator = propagator(hologram.grid, hologram.frequency_hz, distance_m)
    scale = np.abs(field).max() or 1.0
    image = operator.adjoint(field / scale)
    return (
        operator.forward(image * (np.abs(image) > 0.4 * np.abs(image).max())).astype(complex)
        * scale
    )


def _level_change_db(hologram: Hologram) -> float:
    """Return how far the mean level moves between parts of the scan, beyond what fringes do."""
    fifths = np.array_split(hologram.amplitudes / np.abs(hologram.factors), 5)
    levels = np.array([part.mean() for part in fifths])
    halves = abs(levels[:2].mean() - levels[3:].mean())
    fringes = hologram.amplitudes.std() * max(0.05, 7 / np.sqrt(len(hologram)))
    return float(to_level_db(1 + halves / levels.mean())) if halves > fringes else 0.0


def _check_distance(part: Reconstruction, stated_m: float) -> Iterator[Finding]:
    ends_m = sorted((part.fit.distance_m, stated_m))
    if len(trial_distances_m(part.hologram.grid, part.hologram.frequency_hz, *ends_m)) > 2:
        yield Finding(
            "out-of-focus",
            f"The strongest sources lie about {format_length(round(part.fit.distance_m, 3))} from "
            f"the scan, not {format_length(stated_m)}. Check the distance, or use automatic focus.",
        )


def _check_fit(parts: list[Reconstruction]) -> Iterator[Finding]:
    fringes = max(float(np.std(part.hologram.amplitudes)) for part in parts)
    misfit = max(_smooth_part(part.hologram, part.residual) for part in parts) / (fringes or 1.0)
    if misfit > _MISFIT_LIMIT:
        yield Finding(
            "poor-fit",
            f"Sources on the device do not explain {misfit:.0%} of the fringes. Check that this "
            "is a hologram with a steady reference, the frequency and the distance, and look for "
            "reflections or sources outside the area.",
        )
    elif any(part.fit.freedom > _FREEDOM_LIMIT * len(part.hologram) for part in parts):
        yield Finding(
            "poor-fit",
            "There are too few readings for so complicated a device, so weaker sources may be "
            "false or missing. Measure more points.",
        )


def _smooth_part(hologram: Hologram, residual: FloatArray) -> float:
    """Return the RMS of what neighbouring residuals share, beyond chance: noise shares nothing."""
    values = np.where(hologram.mask, hologram.on_grid(residual.astype(complex)).real, np.nan)
    pairs = np.r_[(values[1:] * values[:-1]).ravel(), (values[:, 1:] * values[:, :-1]).ravel()]
    pairs = pairs[np.isfinite(pairs)]
    if len(pairs) < 30:
        return 0.0
    return float(np.sqrt(max(pairs.mean() - 3 * pairs.std() / np.sqrt(len(pairs)), 0)))
