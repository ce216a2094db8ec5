"""What a field needs for a far-field estimate, and how far the estimate can be trusted."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .arrays import FloatArray
from .errors import InputError
from .field import Field, Finding
from .imaging.propagation import is_close
from .quantities import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT, format_length, wavelength_m
from .units import to_level_db

# From the SI unit of each kind of field to the V/m of a plane wave.
_TO_VOLT_PER_METRE = {"E": 1.0, "H": FREE_SPACE_IMPEDANCE, "B": SPEED_OF_LIGHT}
# The device is where its image is brighter than this: just above a point source's side lobes.
_DEVICE_LEVEL_DB = -12.0
# The edge's level against the peak. A close scan needs far less, since the little that
# radiates is what remains when its strong reactive fields have cancelled over the plane.
_EDGE_DB, _CLOSE_EDGE_DB = -15.0, -40.0


class UncalibratedError(InputError):
    """The values are no field strengths. A probe factor would make them so."""


class Extent(NamedTuple):
    """The rectangle that holds the device's sources, in metres."""

    left: float
    right: float
    bottom: float
    top: float


def field_scale(field: Field) -> float:
    """Return the V/m of a plane wave for an amplitude of 1, or refuse an unsuitable field."""
    if not field.has_phase:
        raise InputError(
            "The far field needs the phase, and this field has only magnitudes. Scan a hologram, "
            "or with a VNA or the phase-resolving network, or retrieve it from several planes."
        )
    if field.unit.quantity == "ratio":
        raise UncalibratedError(
            "The values are uncalibrated ratios, but a far field in dBµV/m needs field strengths. "
            "State their unit (such as --unit V/m), or measure receiver levels and apply a probe "
            "calibration."
        )
    if not field.unit.is_field:
        raise UncalibratedError(
            f"The values are uncalibrated receiver levels in {field.unit.level_name}, but a far "
            "field in dBµV/m needs field strengths. Apply a probe calibration (antenna factor, "
            "cable and amplifier)."
        )
    if not field.frequency_hz > 0:
        raise InputError("The far field needs the frequency. State it (--frequency 2.4GHz).")
    if min(field.grid.shape) < 2:
        raise InputError("The far field needs a scan over an area, not along a single line.")
    names = field.tangential_names
    if not names or any(name.endswith("z") for name in names):
        raise InputError(
            "The far field needs the components along the scan plane (Ex and Ey, or Hx and Hy), "
            f"and this field has only {', '.join(names) or 'none'}."
        )
    if names[0][:1] not in ("", field.unit.quantity):
        raise InputError(
            f"{names[0]} cannot be in {field.unit.level_name}. Correct the component or the unit."
        )
    if not np.nan_to_num(field.total()).any():
        raise InputError("The field has no value with a phase yet, so there is no far field.")
    return field.unit.si_scale * _TO_VOLT_PER_METRE[field.unit.quantity]


def device_extent(image: Field, size_m: float | None = None) -> Extent:
    """Return the rectangle round the image's bright parts, or a square of `size_m` there."""
    total = np.nan_to_num(image.total())
    bright = total >= total.max() * 10 ** (_DEVICE_LEVEL_DB / 20)
    x_m, y_m = (positions[bright] for positions in image.grid.mesh())
    if size_m is None:
        return Extent(float(x_m.min()), float(x_m.max()), float(y_m.min()), float(y_m.max()))
    x, y = (float(along.min() + along.max()) / 2 for along in (x_m, y_m))
    return Extent(x - size_m / 2, x + size_m / 2, y - size_m / 2, y + size_m / 2)


def valid_theta_deg(field: Field, device: Extent, phi_deg: FloatArray) -> FloatArray:
    """Return, for each φ, the largest θ at which rays from all of the device cross the scan.

    A step of more than half a wavelength narrows it to the directions that do not repeat.
    """
    cos, sin, grid = np.cos(np.radians(phi_deg)), np.sin(np.radians(phi_deg)), field.grid
    room_x = np.where(cos > 0, grid.x.stop_m - device.right, device.left - grid.x.start_m)
    room_y = np.where(sin > 0, grid.y.stop_m - device.top, device.bottom - grid.y.start_m)
    cos, sin = np.abs(cos) + 1e-9, np.abs(sin) + 1e-9
    reach_m = np.maximum(np.minimum(room_x / cos, room_y / sin), 0)
    by_edge = np.arctan2(reach_m, field.height_m if field.height_m > 0 else 0.0)
    longest_step_m = np.maximum(grid.x.step_m * cos, grid.y.step_m * sin)
    by_step = np.arcsin(np.minimum(wavelength_m(field.frequency_hz) / (2 * longest_step_m), 1))
    return np.degrees(np.minimum(by_edge, by_step))


def check_far_field(
    field: Field, device: Extent, range_m: float, beyond_db: float, is_masked: bool
) -> Iterator[Finding]:
    """Yield the doubts. `beyond_db` is how much stronger the pattern gets past the valid angle."""
    yield from _check_scan(field)
    size_m = float(np.hypot(device.right - device.left, device.top - device.bottom))
    wavelength = wavelength_m(field.frequency_hz)
    if range_m < (nearest_m := max(2 * size_m**2 / wavelength, wavelength)):
        yield Finding(
            "range-too-short",
            f"The far field of this device only begins at about {format_length(nearest_m)}, so "
            f"the true level at {range_m:g} m may differ. Choose a longer range.",
        )
    if beyond_db > 1:
        yield Finding(
            "peak-beyond-valid-angle",
            f"Beyond the valid angle the pattern is {beyond_db:.1f} dB stronger than within it, "
            "so the strongest direction may have been missed. Scan a wider area, or closer.",
        )
    if is_masked and is_close(field.height_m, field.frequency_hz):
        yield Finding(
            "close-mask",
            "Within a wavelength of the device a source's field reaches far beyond its hot spot, "
            "so a mask gives only a rough idea of what removing it would gain.",
        )


def _check_scan(field: Field) -> Iterator[Finding]:
    names, total = field.tangential_names, field.total()
    if len(names) == 1:
        taken = (
            f"Only {names[0]} was measured" if names[0] else "One component, taken as x, is known"
        )
        yield Finding(
            "one-component",
            f"{taken}, so the other polarisation is left out and the level may be too low. Scan "
            "both components along the plane, against the same reference.",
        )
    if not field.height_m > 0:
        yield Finding(
            "no-distance",
            "The scan's height is zero or was not stated, so the valid angle is too wide. State "
            "the distance to the device.",
        )
    if (blank := np.isnan(list(field.components.values())).mean()) > 0.02:
        yield Finding(
            "incomplete",
            f"{blank:.0%} of the points have no value, which distorts the pattern unless the "
            "field is weak there.",
        )
    step_m = max(field.grid.x.step_m, field.grid.y.step_m)
    if step_m > 1.01 * (limit_m := wavelength_m(field.frequency_hz) / 2):
        yield Finding(
            "undersampling",
            f"The step of {format_length(step_m)} is more than half a wavelength, so false lobes "
            f"may appear. Scan with a step of {format_length(limit_m)} or less.",
        )
    total = np.nan_to_num(total)
    edge_db = float(to_level_db(max(total[[0, -1]].max(), total[:, [0, -1]].max()) / total.max()))
    if edge_db > (_CLOSE_EDGE_DB if is_close(field.height_m, field.frequency_hz) else _EDGE_DB):
        yield Finding(
            "strong-edge",
            f"At the scan's edge the field is only {-edge_db:.0f} dB below its peak, and cutting "
            "it off there distorts the pattern. Scan a wider area.",
        )
    span_m = min(field.grid.x.span_m, field.grid.y.span_m)
    if span_m < wavelength_m(field.frequency_hz):
        yield Finding(
            "small-scan",
            "The scan is less than a wavelength across, so most of what radiates passes outside "
            "it and the level may be far off. Scan a wider area.",
        )
