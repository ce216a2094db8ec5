"""Where the probe may go, and by which way."""

import math

import numpy as np

from ..analysis.arrays import BoolArray, FloatArray
from ..analysis.errors import InputError
from ..analysis.quantities import format_length
from ..instruments.roles import Position
from .bench_setup import KeepOut, Limits

# The probe passes over a keep-out box by this much.
_CLEARANCE_M = 0.002
# Positions that the stage reports are rounded to its steps.
_ROUNDING_M = 2e-5


class UnsafeMove(InputError):
    """A position or a move that the bench's limits forbid."""


def check_path(limits: Limits, positions_m: FloatArray) -> None:
    """Raise `UnsafeMove` unless every point `[n, (x, y, z)]` and every move between is safe."""
    _check_points(limits, positions_m)
    starts, ends = positions_m[:-1], positions_m[1:]
    if len(starts) and limits.highest is not None:
        highest_m = float(_travel_heights(limits, starts, ends).max())
        if highest_m > limits.highest + _ROUNDING_M:
            raise UnsafeMove(
                f"The probe must lift to {format_length(highest_m)} on its way, above the "
                f"highest allowed {format_length(limits.highest)}. Lower the safe height."
            )


def route(limits: Limits, start: Position, target: Position) -> list[Position]:
    """Return the straight moves from `start` to `target`: up, across, down.

    `start` itself may lie too low, as after setting the origin: the probe first rises from it.
    """
    ends = np.array([start, target])
    _check_points(limits, ends[1:])
    if math.dist(start[:2], target[:2]) <= _ROUNDING_M:
        return [target]
    height_m = float(_travel_heights(limits, ends[:1], ends[1:])[0])
    corners = [start._replace(z_m=height_m), target._replace(z_m=height_m)]
    _check_points(limits, np.array(corners[1:]))
    if height_m - start.z_m <= _ROUNDING_M:
        del corners[0]
    if height_m - target.z_m <= _ROUNDING_M:
        del corners[-1]
    return [*corners, target]


def check_jog(limits: Limits, start: Position, target: Position) -> None:
    """Raise `UnsafeMove` unless the straight move is safe. Rising is allowed from anywhere."""
    is_rising = target.z_m > start.z_m and start[:2] == target[:2]
    if is_rising and (limits.highest is None or target.z_m <= limits.highest):
        return
    ends = np.array([start, target])
    _check_points(limits, ends[1:])
    for number, box in enumerate(limits.keep_out, 1):
        if min(start.z_m, target.z_m) < box.top and _crosses(box, ends[:1], ends[1:]).any():
            raise UnsafeMove(f"That move passes through keep-out box {number}. Lift the probe.")


def describe(position_m: Position | FloatArray) -> str:
    x_mm, y_mm, z_mm = (round(1e3 * float(value), 2) + 0.0 for value in position_m)
    return f"x {x_mm:g}, y {y_mm:g}, z {z_mm:g} mm"


def _check_points(limits: Limits, positions_m: FloatArray) -> None:
    z_m = positions_m[:, 2]
    rules = {
        f"below the lowest height of {format_length(limits.lowest_height)}": z_m
        < limits.lowest_height - _ROUNDING_M
    }
    if limits.highest is not None:
        reason = f"above the highest allowed {format_length(limits.highest)}"
        rules[reason] = z_m > limits.highest + _ROUNDING_M
    for axis, (name, span) in enumerate((("x", limits.x), ("y", limits.y))):
        if span is not None:
            reason = f"beyond the {name} travel of {' to '.join(map(format_length, span))}"
            rules[reason] = ~_within(positions_m[:, axis], span)
    for number, box in enumerate(limits.keep_out, 1):
        over = _within(positions_m[:, 0], box.x) & _within(positions_m[:, 1], box.y)
        rules[f"inside keep-out box {number}"] = over & (z_m < box.top)
    for reason, broken in rules.items():
        if broken.any():
            raise UnsafeMove(f"The point {describe(positions_m[broken.argmax()])} lies {reason}.")


def _within(values_m: FloatArray, span_m: tuple[float, float]) -> BoolArray:
    return (values_m >= span_m[0] - _ROUNDING_M) & (values_m <= span_m[1] + _ROUNDING_M)


def _travel_heights(limits: Limits, starts: FloatArray, ends: FloatArray) -> FloatArray:
    heights_m = np.maximum(starts[:, 2], ends[:, 2])
    is_long = np.hypot(*(ends - starts)[:, :2].T) > limits.long_move + _ROUNDING_M
    heights_m = np.where(is_long, np.maximum(heights_m, limits.safe_height), heights_m)
    for box in limits.keep_out:
        in_the_way = _crosses(box, starts, ends) & (heights_m < box.top)
        heights_m = np.where(in_the_way, box.top + _CLEARANCE_M, heights_m)
    return heights_m


def _crosses(box: KeepOut, starts: FloatArray, ends: FloatArray) -> BoolArray:
    """Say which moves pass over the box: where their stretches within its x and its y overlap."""
    enters, leaves = np.zeros(len(starts)), np.ones(len(starts))
    for axis, (low_m, high_m) in enumerate((box.x, box.y)):
        run_m = ends[:, axis] - starts[:, axis]
        run_m = np.where(run_m == 0, 1e-15, run_m)
        edges_m = np.array([[low_m - _ROUNDING_M], [high_m + _ROUNDING_M]])
        shares = (edges_m - starts[:, axis]) / run_m
        enters, leaves = np.maximum(enters, shares.min(0)), np.minimum(leaves, shares.max(0))
    return enters <= leaves
