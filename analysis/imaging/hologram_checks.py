"""Reasons to doubt a hologram's reconstruction."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..arrays import ComplexArray, FloatArray, Values
from ..field import Finding
from ..units import to_level_db
from .field_checks import LEAST_SIGNAL_TO_NOISE_DB, low_signal_finding
from .hologram import Hologram, sampling_density
from .propagation import propagator
from .reference import WANTED_MARGIN_DB, check_reference
from .twin_free import Reconstruction

# A twin this far below the image's peak, or nearer, cannot be told from the image.
_TWIN_LIMIT_DB = -10.0
# The published method removes none of it, and its estimate of the twin runs low.
_PUBLISHED_TWIN_LIMIT_DB = -13.0
# Part of an axial beam passes for reference, so a wrong fit to one can show a faint twin.
_BEAM_SHARE, _BEAM_TWIN_LIMIT_DB = 0.55, -17.0
# The fit sheds a twin that falls beside the image, or on less of it than this.
_SHED_OVERLAP_DB = -11.0
_BESIDE_LIMIT = 0.2
# The exact model copes with a weaker reference than the published one.
_LEAST_MARGIN_DB = 6.0
_DRIFT_LIMIT_DB = 0.15
# A drift shows in each strip of the area with at least this share of its mean size.
_DRIFT_EVENNESS = 0.3
# The share of the fringes' amplitude that a good fit may leave, beyond the noise.
_MISFIT_LIMIT = 0.12
# A fit that spends more parameters than this on each reading has too little to go on.
_FREEDOM_LIMIT = 0.55
_PHASE_ADVICE = " Check also each reference state's phase, its sign and its level."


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
    has_fringes = any(
        _smooth_part(one, one.amplitudes - one.amplitudes.mean()) for one in holograms.values()
    )
    if distance_m > 0 and has_fringes:
        bright = [_bright_part(first, field, distance_m) for field in fields.values()]
        yield from _check_twin(first, bright, distance_m, is_fitted=False)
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


def check_twin_free(results: Mapping[str, Reconstruction]) -> Iterator[Finding]:
    """Yield the findings on a twin-free reconstruction."""
    parts = list(results.values())
    strongest = max(parts, key=lambda part: np.abs(part.model).max())
    ratio_db = signal_to_noise_db(parts)
    # Misstated phases leave a pattern from point to point, which the fit takes for noise.
    advice = _PHASE_ADVICE if strongest.hologram.twin_share < 0.99 else ""
    if ratio_db < LEAST_SIGNAL_TO_NOISE_DB and strongest.has_sources:
        yield _with_advice(low_signal_finding(ratio_db), advice)
    if strongest.has_sources:
        models, distance_m = [part.model for part in parts], strongest.fit.plane.distance_m
        yield from _check_twin(strongest.hologram, models, distance_m, is_fitted=True)
        yield from _check_beside(parts)
    margin_db = min(
        to_level_db(part.reference / np.abs(part.model).max(initial=1e-30)) for part in parts
    )
    if margin_db < _LEAST_MARGIN_DB:
        yield Finding(
            "weak-reference",
            f"The reference stands only {margin_db:.0f} dB above the probe's peak, and near 0 dB "
            f"the phase is ambiguous. Raise it to {WANTED_MARGIN_DB:.0f} dB: move the reference "
            "antenna nearer to the source, or attenuate the probe. If there was no reference, "
            "view the readings as magnitudes.",
        )
    drift_db = float(np.ptp(to_level_db(np.concatenate([part.gain for part in parts]))))
    if drift_db > _DRIFT_LIMIT_DB:
        yield Finding(
            "drift",
            f"The level drifted or jumped by {drift_db:.2f} dB during the scan. That has been "
            "taken out, and levels are as at the start. Let the receiver and the device warm "
            "up, and turn off automatic alignment.",
        )
    yield from (_with_advice(finding, advice) for finding in _check_fit(parts))


def _with_advice(finding: Finding, advice: str) -> Finding:
    return Finding(finding.code, finding.message + advice)


def image_noise_power(part: Reconstruction) -> float:
    """Return the white noise on every node that is as harmful as the readings' own.

    A reading gives one of the field's two quadratures, and only some nodes have one.
    """
    spare = max(1 - part.fit.freedom / len(part.hologram), 0.2)
    return 4 * part.noise**2 * part.hologram.grid.size / len(part.hologram) / spare


def signal_to_noise_db(parts: list[Reconstruction]) -> float:
    """Return how far the image's peak stands above the noise at that point."""
    hologram, distance_m = parts[0].hologram, parts[0].fit.plane.distance_m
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


def twin_levels_db(
    hologram: Hologram, fields: list[ComplexArray], distance_m: float
) -> tuple[float, float]:
    """Return the conjugate's image against the field's own: at its peak, and on the latter."""
    back = propagator(hologram.grid, hologram.frequency_hz, -distance_m)
    scale = max(np.abs(field).max() for field in fields) or 1.0
    own, twin = (
        np.sum([np.abs(back.forward(turn(field / scale))) ** 2 for field in fields], 0, float)
        for turn in (np.asarray, np.conj)
    )
    shares = (twin.max() / (own.max() or 1.0), np.sum(twin * own) / (np.sum(own**2) or 1.0))
    peak_db, overlap_db = to_level_db(hologram.twin_share * np.sqrt(shares))
    return float(peak_db), float(overlap_db)


def _axial_share(fields: list[ComplexArray]) -> float:
    """Return the share of the power that travels within two resolvable angles of the axis."""
    spectrum = np.fft.fftshift((np.abs(np.fft.fft2(np.array(fields))) ** 2).sum(axis=0))
    rows, columns = (slice(max(count // 2 - 2, 0), count // 2 + 3) for count in spectrum.shape)
    return float(spectrum[rows, columns].sum() / (spectrum.sum() or 1.0))


def _check_twin(
    hologram: Hologram, fields: list[ComplexArray], distance_m: float, is_fitted: bool
) -> Iterator[Finding]:
    level_db, overlap_db = twin_levels_db(hologram, fields, distance_m)
    limit_db = _TWIN_LIMIT_DB if is_fitted else _PUBLISHED_TWIN_LIMIT_DB
    if _axial_share(fields) > _BEAM_SHARE:
        limit_db = _BEAM_TWIN_LIMIT_DB
    elif is_fitted and overlap_db < _SHED_OVERLAP_DB:
        return
    if level_db > limit_db:
        yield Finding(
            "twin-overlap",
            f"The twin image lies on the true one, only {max(-level_db, 0):.0f} dB down, as for "
            "a collimated beam, a close scan, or a map taken without a reference. Levels may be "
            "several dB wrong. Scan with a stepped reference.",
        )


def _bright_part(hologram: Hologram, field: ComplexArray, distance_m: float) -> Values:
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
    levels = hologram.amplitudes / np.abs(hologram.factors)
    times = np.linspace(0, 1, len(levels))
    early, late = times < 0.4, times > 0.6
    change = levels[late].mean() - levels[early].mean()
    if abs(change) <= levels.std() * (0.2 + 7 / np.sqrt(len(levels))):
        return 0.0
    # A beam raises or lowers one part of the area, and a drift every strip along the path.
    for index, count in zip(
        np.divmod(hologram.nodes, hologram.grid.x.count), hologram.grid.shape, strict=True
    ):
        for strip in (4 * index // count == number for number in range(4)):
            before, after = levels[strip & early], levels[strip & late]
            is_seen = min(len(before), len(after)) > 0.05 * len(levels)
            if is_seen and (after.mean() - before.mean()) / change < _DRIFT_EVENNESS:
                return 0.0
    return float(to_level_db(1 + abs(change) / levels.mean()))


def _check_beside(parts: list[Reconstruction]) -> Iterator[Finding]:
    inside = beside = 0.0
    for part in parts:
        rows, columns = part.fit.plane.margin(part.hologram.grid)
        power = (np.abs(part.fit.sources).astype(float) * part.scale) ** 2
        within = float(power[rows : len(power) - rows, columns : power.shape[1] - columns].sum())
        inside, beside = inside + within, beside + float(power.sum()) - within
    if beside > _BESIDE_LIMIT * (inside + beside):
        yield Finding(
            "strong-edge",
            "Much of the field comes from beside the scanned area, where the image does not "
            "reach. Widen the area, or centre it on the device.",
        )


def _check_fit(parts: list[Reconstruction]) -> Iterator[Finding]:
    fringes = max(float(np.std(part.hologram.amplitudes)) for part in parts)
    misfit = max(_smooth_part(part.hologram, part.residual) for part in parts) / max(
        fringes, 1e-4 * parts[0].reference
    )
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
    values = np.where(hologram.mask, hologram.on_grid(residual).real, np.nan)
    pairs = np.r_[(values[1:] * values[:-1]).ravel(), (values[:, 1:] * values[:, :-1]).ravel()]
    pairs = pairs[np.isfinite(pairs)]
    if len(pairs) < 30:
        return 0.0
    return float(np.sqrt(max(pairs.mean() - 3 * pairs.std() / np.sqrt(len(pairs)), 0)))
