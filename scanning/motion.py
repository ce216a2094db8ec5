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


def check_path(limits: Limits, positions_m: FloatArray, *, in_any_order: bool = False) -> None:
    """Raise `UnsafeMove` unless every point `[n, (x, y, z)]` and every move between is safe."""
    _check_points(limits, positions_m)
    _travel_heights(limits, positions_m[:-1], positions_m[1:])
    if in_any_order:
        # The longest move, and one to each box that reaches in between the points.
        low_m, high_m = positions_m.min(axis=0), positions_m.max(axis=0)
        centres_m = [(sum(box.x) / 2, sum(box.y) / 2, low_m[2]) for box in limits.keep_out]
        ends = np.clip([high_m, *centres_m], low_m, high_m)
        _travel_heights(limits, np.broadcast_to(low_m, ends.shape), ends)


def route(limits: Limits, start: Position, target: Position) -> list[Position]:
    """Return the straight moves from `start` to `target`: up, across, down.

    `start` itself may lie too low, as after setting the origin, or too high, as after homing:
    the probe first rises or sinks from it.
    """
    _check_points(limits, np.array([target]))
    if math.dist(start[:2], target[:2]) <= _ROUNDING_M:
        return [target]
    ends = np.array([start, target])
    if limits.highest is not None and start.z_m > limits.highest:
        ends[0, 2] = limits.highest
        _refuse_broken(_box_rules(limits, ends[:1]), ends[:1])
    height_m = float(_travel_heights(limits, ends[:1], ends[1:])[0])
    corners = [end._replace(z_m=height_m) for end in (start, target) if _is_off(end, height_m)]
    return [*corners, target]


def turning_place(limits: Limits, here: Position) -> Position:
    """Return the place straight above `here` at which the probe may be turned or changed.

    Boxes within a long move are risen above, but only as far as the travel is known to reach.
    """
    height_m = limits.safe_height
    if limits.highest is not None:
        tops_m = [
            box.top + _CLEARANCE_M
            for box in limits.keep_out
            if _is_over(box, np.array([here]), limits.long_move).any()
        ]
        height_m = min(max([height_m, *tops_m]), limits.highest)
    return here._replace(z_m=height_m) if height_m > here.z_m + _ROUNDING_M else here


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
    _refuse_broken(rules | _box_rules(limits, positions_m), positions_m)


def _box_rules(limits: Limits, positions_m: FloatArray) -> dict[str, BoolArray]:
    return {
        f"inside keep-out box {number}": _is_over(box, positions_m) & (positions_m[:, 2] < box.top)
        for number, box in enumerate(limits.keep_out, 1)
    }


def _refuse_broken(rules: dict[str, BoolArray], positions_m: FloatArray) -> None:
    for reason, broken in rules.items():
        if broken.any():
            raise UnsafeMove(f"The point {describe(positions_m[broken.argmax()])} lies {reason}.")


def _is_off(position: Position, height_m: float) -> bool:
    return abs(position.z_m - height_m) > _ROUNDING_M


def _is_over(box: KeepOut, positions_m: FloatArray, margin_m: float = _ROUNDING_M) -> BoolArray:
    return _within(positions_m[:, 0], box.x, margin_m) & _within(positions_m[:, 1], box.y, margin_m)


def _within(
    values_m: FloatArray, span_m: tuple[float, float], margin_m: float = _ROUNDING_M
) -> BoolArray:
    return (values_m >= span_m[0] - margin_m) & (values_m <= span_m[1] + margin_m)


def _travel_heights(limits: Limits, starts: FloatArray, ends: FloatArray) -> FloatArray:
    """Return the height at which each move goes across, or raise if one is out of reach."""
    heights_m = np.maximum(starts[:, 2], ends[:, 2])
    is_long = np.hypot(*(ends - starts)[:, :2].T) > limits.long_move + _ROUNDING_M
    lifts = [(is_long, limits.safe_height, "Lower the safe height.")]
    for number, box in enumerate(limits.keep_out, 1):
        # Points that were allowed just above a box need no lift between them.
        passes = _crosses(box, starts, ends) & ~(_is_over(box, starts) & _is_over(box, ends))
        cure = f"It cannot pass over keep-out box {number}: keep to one side of it."
        lifts.append((passes, box.top + _CLEARANCE_M, cure))
    for applies, lift_m, cure in lifts:
        if applies.any() and limits.highest is not None and lift_m > limits.highest + _ROUNDING_M:
            raise UnsafeMove(
                f"The probe must lift to {format_length(lift_m)} on its way, above the "
                f"highest allowed {format_length(limits.highest)}. {cure}"
            )
        heights_m = np.where(applies, np.maximum(heights_m, lift_m), heights_m)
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
