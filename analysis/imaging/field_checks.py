"""Reasons to doubt an image that show in the field itself, however it was measured."""

from collections.abc import Iterator

import numpy as np

from ..arrays import FloatArray
from ..field import Field, Finding
from ..quantities import format_length, wavelength_m
from .focus import sag_m
from .hologram import RecoveredField
from .mistakes import MISTAKES
from .propagation import is_close
from .restoration import Restoration
from .sources import Source

#: An image whose peak stands less than this above its noise is called noisy.
LEAST_SIGNAL_TO_NOISE_DB = 30.0

_SIDES = {"bottom": np.s_[0], "top": np.s_[-1], "left": np.s_[:, 0], "right": np.s_[:, -1]}
# A near field should have fallen by 3 dB at the edge.
_NEAR_EDGE_SHARE = 0.5
# A small source lights the whole of a distant plane, so there the edge is always bright.
# Only an edge that is brighter than the rest shows a beam leaving the area.
_FAR_EDGE_SHARE = 1.5
# False detail, as a share of the peak. A lower gain hides it, but then the image rings.
_FAINT_CLUTTER, _PLAIN_CLUTTER = 0.07, 0.14


def check_image(scanned: Field, focused: Field, sources: tuple[Source, ...]) -> Iterator[Finding]:
    """Yield the findings on the image `focused` of the field `scanned`."""
    if not scanned.has_phase:
        yield Finding(
            "magnitude-only",
            "This is a map of magnitudes where the probe was, and a hot spot on it need not "
            "radiate. To find what radiates, scan a hologram or measure the phase.",
        )
    elif scanned.height_m == 0:
        yield Finding(
            "no-distance",
            "The scan's height is zero or was not stated, so this is the field as measured. "
            "State the distance to the device, or use automatic focus.",
        )
    if scanned.has_phase and scanned.frequency_hz > 0:
        yield from _check_sampling(scanned)
    if any(finding.code in ("incomplete", *MISTAKES) for finding in scanned.findings):
        return
    if not sources:
        yield Finding(
            "low-snr",
            "No source stands out of the noise. Check the frequency, the distance and that the "
            "device is on; then narrow the resolution bandwidth or add a preamplifier.",
        )
    elif scanned.has_phase and min(scanned.grid.shape) > 1:
        yield from _check_noise(scanned, focused)
    if sources and min(scanned.grid.shape) > 2:
        yield from _check_edge(scanned, sources[0])
    yield from _check_extents(sources)


def low_signal_finding(ratio_db: float) -> Finding:
    return Finding(
        "low-snr",
        f"The image's peak is only {ratio_db:.0f} dB above its noise, so weaker sources are "
        "hidden and the power reads high. Narrow the resolution bandwidth, add a preamplifier, "
        "or measure more points.",
    )


def _check_noise(scanned: Field, focused: Field) -> Iterator[Finding]:
    # A fit knows its own noise better, and gaps add clutter that is no noise.
    is_fitted = isinstance(scanned, RecoveredField) and scanned.noise_share > 0
    if is_fitted or any(finding.code == "undersampling" for finding in scanned.findings):
        return
    travel_m = scanned.height_m - focused.height_m
    if travel_m == 0 or is_close(travel_m, scanned.frequency_hz):
        return
    # Most of an image is empty, so its lower quartile is noise, or at worst far side lobes.
    power = focused.total() ** 2
    noise = np.nanquantile(power, 0.25) / -np.log(0.75)
    ratio_db = 10 * np.log10(np.nanmax(power) / max(noise, 1e-300))
    if ratio_db < LEAST_SIGNAL_TO_NOISE_DB and _is_rough(scanned):
        yield low_signal_finding(ratio_db)


def _is_rough(field: Field) -> bool:
    """Tell noise from a wide or blurred source, which also fills the image but is smooth."""
    values = np.nan_to_num([field.components[name] for name in field.tangential_names])
    spectrum = (np.abs(np.fft.fft2(values)) ** 2).sum(axis=0)
    return bool(np.quantile(spectrum, 0.25) > 0.05 * spectrum.mean())


def focus_finding(scanned: Field, plane_m: float, strongest: Source) -> Finding | None:
    """Return a finding if the strongest point's depth puts it out of focus on `plane_m`."""
    distances_m = (scanned.height_m - plane_m, scanned.height_m + strongest.depth_m)
    sags_m = [sag_m(scanned.grid, distance_m) for distance_m in distances_m]
    is_blurred = abs(sags_m[0] - sags_m[1]) > wavelength_m(scanned.frequency_hz) / 2
    if not is_blurred or min(scanned.grid.shape) <= 2:
        return None
    side = "behind" if distances_m[1] > distances_m[0] else "in front of"
    return Finding(
        "out-of-focus",
        f"The strongest source lies well {side} this plane, so it is blurred and its peak "
        "reads low. Check the distance, or use automatic focus.",
    )


def check_restoration(restoration: Restoration) -> Finding | None:
    """Return a finding if a close scan's noise and edges leave false detail in its image."""
    if restoration.clutter < _FAINT_CLUTTER or restoration.full_clutter < _PLAIN_CLUTTER:
        return None
    return Finding(
        "clutter",
        "The scan's edges and its noise limit how sharp this image can be, and leave false "
        "detail in it: rings and weaker spots need not be sources, and a faint source may be "
        "hidden. Scan closer to the device, or over a wider area.",
    )


def _check_extents(sources: tuple[Source, ...]) -> Iterator[Finding]:
    sizes = [
        f"Source {number} is one extended source, about {1e3 * source.size_m[0]:.0f} mm in x by "
        f"{1e3 * source.size_m[1]:.0f} mm in y."
        for number, source in enumerate(sources, 1)
        if source.size_m
    ]
    if sizes:
        yield Finding(
            "extended-source",
            f"{' '.join(sizes)} The list gives its centre and its peak: look for an aperture or a "
            "seam of that size. If there is none, check the distance, since a blur looks the same.",
        )


def _check_sampling(field: Field) -> Iterator[Finding]:
    step_m = max(field.grid.x.step_m, field.grid.y.step_m)
    limit_m, name = wavelength_m(field.frequency_hz) / 2, "half a wavelength"
    if 0 < field.height_m < limit_m:
        limit_m, name = field.height_m, "the probe's height"
    if step_m > 1.01 * limit_m:
        yield Finding(
            "undersampling",
            f"The step of {format_length(step_m)} is more than {name}, so sources may appear "
            f"where there are none. Scan with a step of {format_length(limit_m)} or less.",
        )


def _check_edge(field: Field, strongest: Source) -> Iterator[Finding]:
    power = np.nan_to_num(field.total() ** 2)
    if field.frequency_hz > 0 and not is_close(field.height_m, field.frequency_hz):
        sides = _bright_sides(power) | _sides_at(field, strongest)
    else:
        limit = _NEAR_EDGE_SHARE * power.max()
        sides = {name for name, side in _SIDES.items() if power[side].max() > limit}
    if sides:
        yield Finding(
            "strong-edge",
            f"The field is still strong at the scan's edge ({', '.join(sorted(sides))}), so part "
            "of it was missed and the power reads low. Extend the area that way.",
        )


def _bright_sides(power: FloatArray) -> set[str]:
    # Averaging over a wide strip keeps one interference fringe from raising the alarm.
    rows, columns = (max(count // 5, 1) for count in power.shape)
    strips = (power[:rows], power[-rows:], power[:, :columns], power[:, -columns:])
    limit = _FAR_EDGE_SHARE * power.mean()
    return {name for name, strip in zip(_SIDES, strips, strict=True) if strip.mean() > limit}


def _sides_at(field: Field, source: Source) -> set[str]:
    row, column = field.grid.y.nearest(source.y_m), field.grid.x.nearest(source.x_m)
    rows, columns = field.grid.shape
    touches = (row == 0, row == rows - 1, column == 0, column == columns - 1)
    return {name for name, touching in zip(_SIDES, touches, strict=True) if touching}
