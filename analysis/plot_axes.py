"""The coordinates in which results are plotted, on screen and in reports."""

from typing import Any

import numpy as np

from .arrays import FloatArray
from .far_field import FarField

_FREQUENCY_UNITS = ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"))


def frequency_axis(frequencies_hz: FloatArray) -> tuple[float, str]:
    """Return the divisor and the label for a plot over these rising frequencies."""
    fitting = (unit for unit in _FREQUENCY_UNITS if frequencies_hz[-1] >= 2 * unit[0])
    divisor, name = next(fitting, (1.0, "Hz"))
    return divisor, f"Frequency ({name})"


def from_above(theta_deg: Any, phi_deg: Any) -> tuple[Any, Any]:
    """Return where directions lie on a disc whose radius is θ, in degrees."""
    return theta_deg * np.cos(np.radians(phi_deg)), theta_deg * np.sin(np.radians(phi_deg))


def from_the_side(radius: Any, theta_deg: Any) -> tuple[Any, Any]:
    """Return the points of a polar plot in which θ = 0 is up."""
    return radius * np.sin(np.radians(theta_deg)), radius * np.cos(np.radians(theta_deg))


def levels_from_above(pattern: FarField, x_deg: FloatArray, y_deg: FloatArray) -> FloatArray:
    """Return the level nearest to each point of that disc; NaN beyond the horizon."""
    theta_deg, phi_deg = np.hypot(x_deg, y_deg), np.degrees(np.arctan2(y_deg, x_deg)) % 360
    rows, columns = (
        np.rint(angle_deg / pattern.options.step_deg).astype(int)
        for angle_deg in (theta_deg.clip(0, 90), phi_deg)
    )
    return np.where(theta_deg <= 90, pattern.level_dbuv_per_m[rows, columns], np.nan)
