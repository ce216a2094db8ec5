"""An estimate of the far field, from the plane-wave spectrum of a complex field.

With F(θ, φ) = ∬ (Ex, Ey) exp(+jk sinθ (x cosφ + y sinφ)) dx dy, the field at a range r is

    |Eθ| = |Fx cosφ + Fy sinφ| / (λ r),    |Eφ| = cosθ |Fy cosφ - Fx sinφ| / (λ r).

The same holds for H, and E = 376.7 Ω · H. θ counts from the z axis, φ from x towards y.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from .arrays import BoolArray, FloatArray, Values
from .errors import InputError
from .far_field_checks import check_far_field, device_extent, field_scale, valid_theta_deg
from .field import Field, Finding
from .grid import Axis
from .imaging.holes import fill_holes
from .imaging.propagation import propagate
from .masking import Mask, without_sources
from .progress import Progress
from .quantities import format_frequency, parse_quantity, wavelength_m, wavenumber
from .units import to_level_db

Amplitude = Literal["rms", "peak"]

CAVEAT = (
    "An estimate from a planar scan: for free space and in front of the scan plane only. "
    "It is no compliance measurement."
)
_DIRECTIONS_AT_A_TIME = 2048


@dataclass(frozen=True)
class FarFieldOptions:
    """`device_size_m` is the side of a square round the sources; None takes it from the image."""

    range_m: float = 3.0
    amplitude: Amplitude = "rms"
    masks: tuple[Mask, ...] = ()
    device_size_m: float | None = None
    step_deg: float = 1.0

    def __post_init__(self) -> None:
        if not self.range_m > 0:
            raise InputError("The range must be more than zero, such as 3 m.")
        if (
            not 0.25 <= self.step_deg <= 5
            or abs(5 / self.step_deg - round(5 / self.step_deg)) > 1e-9
        ):
            raise InputError("The angular step must divide 5°: use 5, 2.5, 1, 0.5 or 0.25.")
        if any(not mask.radius_m > 0 for mask in self.masks) or (self.device_size_m or 0) < 0:
            raise InputError("A mask's radius and the device's size must be more than zero.")

    @property
    def level_name(self) -> str:
        return f"dBµV/m {'RMS' if self.amplitude == 'rms' else 'peak'} at {self.range_m:g} m"


@dataclass(frozen=True)
class Direction:
    theta_deg: float
    phi_deg: float
    level_dbuv_per_m: float

    def __str__(self) -> str:
        return f"θ = {self.theta_deg:.1f}°, φ = {self.phi_deg:.1f}°"


@dataclass(frozen=True, eq=False)
class FarField:
    """The total field `[theta, phi]`, with θ from 0° to 90° and φ from 0° to 360° inclusive.

    `valid_theta_deg` (`[phi]`) is how far from the axis the scan has seen the whole device, and
    `strongest` lies within it. With masks, `unmasked` is the far field without them.
    """

    frequency_hz: float
    options: FarFieldOptions
    theta_deg: FloatArray
    phi_deg: FloatArray
    level_dbuv_per_m: FloatArray
    valid_theta_deg: FloatArray
    strongest: Direction
    findings: tuple[Finding, ...] = ()
    unmasked: "FarField | None" = None

    @property
    def valid_angle_deg(self) -> float:
        """The angle from the axis within which every direction is valid."""
        return float(self.valid_theta_deg.min())

    @cached_property
    def valid(self) -> BoolArray:
        return self.theta_deg[:, None] <= self.valid_theta_deg

    @property
    def mask_gain_db(self) -> float | None:
        """How far the masks lower the strongest level, wherever that then lies."""
        if self.unmasked is None:
            return None
        return self.unmasked.strongest.level_dbuv_per_m - self.strongest.level_dbuv_per_m

    def cut(self, phi_deg: float) -> tuple[FloatArray, FloatArray, BoolArray]:
        """Return θ from -90° to 90° in the plane of `phi_deg`, its levels, and which are valid."""
        back, front = (
            int(np.abs(self.phi_deg - angle % 360).argmin()) for angle in (phi_deg + 180, phi_deg)
        )
        levels, valid = (
            np.r_[values[:0:-1, back], values[:, front]]
            for values in (self.level_dbuv_per_m, self.valid)
        )
        return np.r_[-self.theta_deg[:0:-1], self.theta_deg], levels, valid

    def summary(self) -> str:
        level = f"{self.strongest.level_dbuv_per_m:.1f} {self.options.level_name}"
        text = (
            f"Estimate at {format_frequency(self.frequency_hz)}: {level} towards "
            f"{self.strongest}. Valid within {self.valid_angle_deg:.0f}° of the axis."
        )
        if (gain_db := self.mask_gain_db) is not None:
            text += (
                f" Masking {'lowers' if gain_db >= 0 else 'raises'} it by {abs(gain_db):.1f} dB."
            )
        return text


def parse_range(text: str) -> float:
    """Read a range such as `3 m`. Unlike other lengths, a bare number is in metres."""
    return parse_quantity(f"{text} m" if text.strip()[-1:].isdigit() else text, "m")


def estimate_far_field(
    field: Field, options: FarFieldOptions | None = None, progress: Progress | None = None
) -> FarField:
    """Estimate the far field of a calibrated complex E, H or B field on a plane.

    Raises
    ------
    UncalibratedError
        If the field is a receiver level or a ratio.
    InputError
        If it has no phase, no frequency or no tangential component.
    """
    options, progress = options or FarFieldOptions(), progress or Progress()
    scale = field_scale(field) * 1e6 / (wavelength_m(field.frequency_hz) * options.range_m)
    if options.range_m < wavelength_m(field.frequency_hz) / 10:
        raise InputError(
            f"At {format_frequency(field.frequency_hz)}, {options.range_m:g} m is deep in the near "
            "field, where a far-field estimate means nothing. Predict the field by retrieval."
        )
    scale *= np.sqrt(2) if options.amplitude == "peak" else 1.0
    tangential = {name: field.components[name] for name in field.tangential_names}
    measured = replace(field, components=tangential)
    filled = fill_holes(measured, progress)
    image = propagate(filled, 0.0) if field.height_m > 0 else filled
    extent = device_extent(image, options.device_size_m)
    theta_deg = np.linspace(0, 90, round(90 / options.step_deg) + 1)
    phi_deg = np.linspace(0, 360, round(360 / options.step_deg) + 1)
    limits_deg = valid_theta_deg(field, extent, phi_deg)

    def pattern(source: Field, chosen: FarFieldOptions) -> FarField:
        levels = _levels_db(source, scale, theta_deg, phi_deg, progress)
        within = np.where(theta_deg[:, None] <= limits_deg, levels, -np.inf)
        row, column = np.unravel_index(within.argmax(), within.shape)
        around = np.linspace(-1, 1, 21) * options.step_deg
        thetas = np.clip(theta_deg[row] + around, 0, limits_deg[column])
        phis = (phi_deg[column] + around) % 360
        fine = _levels_db(source, scale, thetas, phis, progress)
        row, column = np.unravel_index(fine.argmax(), fine.shape)
        strongest = Direction(float(thetas[row]), float(phis[column]), float(fine.max()))
        beyond_db = float(levels.max() - strongest.level_dbuv_per_m)
        doubts = check_far_field(measured, extent, chosen.range_m, beyond_db, bool(chosen.masks))
        known = {finding.code for finding in field.findings}
        findings = (*field.findings, *(doubt for doubt in doubts if doubt.code not in known))
        return FarField(
            field.frequency_hz, chosen, theta_deg, phi_deg, levels, limits_deg, strongest, findings
        )

    whole = pattern(filled, replace(options, masks=()))
    if not options.masks:
        return whole
    return replace(
        pattern(without_sources(filled, options.masks, progress), options), unmasked=whole
    )


def _levels_db(
    source: Field, scale: float, theta_deg: FloatArray, phi_deg: FloatArray, progress: Progress
) -> FloatArray:
    """Return the level `[theta, phi]` in every pair of these angles."""
    theta, phi = (
        a.ravel() for a in np.meshgrid(*map(np.radians, (theta_deg, phi_deg)), indexing="ij")
    )
    total = np.empty(len(theta))
    for start in range(0, len(theta), _DIRECTIONS_AT_A_TIME):
        progress.report(start / len(theta), "Estimating the far field")
        block = slice(start, start + _DIRECTIONS_AT_A_TIME)
        along_x, along_y = _spectrum(source, theta[block], phi[block])
        cos, sin = np.cos(phi[block]), np.sin(phi[block])
        total[block] = np.hypot(
            np.abs(along_x * cos + along_y * sin),
            np.abs(along_y * cos - along_x * sin) * np.cos(theta[block]),
        )
    return to_level_db(scale * total).reshape(len(theta_deg), len(phi_deg))


def _spectrum(field: Field, theta: FloatArray, phi: FloatArray) -> Values:
    """Return (Fx, Fy) in exactly these directions."""
    k = wavenumber(field.frequency_hz)
    over_x = _phase_ramps(field.grid.x, k * np.sin(theta) * np.cos(phi))
    over_y = _phase_ramps(field.grid.y, k * np.sin(theta) * np.sin(phi))
    spectrum = np.zeros((2, len(theta)), dtype=complex)
    for name, values in field.components.items():
        rows = over_x @ np.nan_to_num(values).T
        spectrum[int(name.endswith("y"))] = np.einsum("dy,dy->d", rows, over_y)
    return spectrum * field.grid.cell_area_m2


def _phase_ramps(axis: Axis, wavenumbers: FloatArray) -> Values:
    """Return exp(+j k x), `[direction, position]`, as powers: far quicker than exponentials."""
    ramps = np.vander(np.exp(1j * wavenumbers * axis.step_m), axis.count, increasing=True)
    return ramps * np.exp(1j * wavenumbers * axis.start_m)[:, None]
