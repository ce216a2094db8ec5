"""Interpolating readings that do not lie on a grid's nodes."""

import numpy as np

from .arrays import FloatArray, Values
from .lattice import NODE_TOLERANCE

_NEIGHBOURS = 6


def interpolate(
    x_m: FloatArray, y_m: FloatArray, values: Values, nodes_x_m: FloatArray, nodes_y_m: FloatArray
) -> Values | None:
    """Return `[y, x]` values at the nodes, NaN far from any point; None if points span no area."""
    if (rows := _along_lines(x_m, y_m, values, nodes_x_m, nodes_y_m)) is not None:
        return rows
    if (columns := _along_lines(y_m, x_m, values, nodes_y_m, nodes_x_m)) is not None:
        return columns.T
    # Counted in steps, triangles are well shaped even where x and y are sampled differently.
    step_x_m, step_y_m = nodes_x_m[1] - nodes_x_m[0], nodes_y_m[1] - nodes_y_m[0]
    places, values = _averaged(
        np.round((x_m - nodes_x_m[0]) / step_x_m + 1j * (y_m - nodes_y_m[0]) / step_y_m, 3), values
    )
    rows, columns = np.indices((len(nodes_y_m), len(nodes_x_m)), dtype=float)
    nodes = np.stack([columns, rows], axis=-1)
    return _over_area(np.column_stack([np.real(places), np.imag(places)]), values, nodes)


def _along_lines(
    along_m: FloatArray,
    across_m: FloatArray,
    values: Values,
    nodes_m: FloatArray,
    lines_m: FloatArray,
) -> Values | None:
    """Interpolate each line apart, if the points lie on the lines but not in step across them."""
    line = np.zeros(len(values), dtype=int)
    if len(lines_m) > 1:
        steps = (across_m - lines_m[0]) / (lines_m[1] - lines_m[0])
        line = np.clip(np.rint(steps), 0, len(lines_m) - 1).astype(int)
        counts = np.bincount(line, minlength=len(lines_m))
        is_in_step = len(np.unique(along_m)) <= 2 * counts.max()
        if is_in_step or counts.min() < 4 or np.abs(steps - line).max() > NODE_TOLERANCE:
            return None
    result = np.empty((len(lines_m), len(nodes_m)), dtype=np.result_type(values, float))
    for index, row in enumerate(result):
        places_m, known = _averaged(along_m[line == index], values[line == index])
        reach_m = np.ptp(places_m) / len(places_m)
        row[:] = np.interp(nodes_m, places_m, known)
        row[(nodes_m < places_m[0] - reach_m) | (nodes_m > places_m[-1] + reach_m)] = np.nan
    return result


def _averaged(places: Values, values: Values) -> tuple[Values, Values]:
    distinct, index, counts = np.unique(places, return_inverse=True, return_counts=True)
    totals = np.zeros(len(distinct), dtype=np.result_type(values, float))
    np.add.at(totals, index, values)
    return distinct, totals / counts


def _over_area(points: FloatArray, values: Values, nodes: FloatArray) -> Values | None:
    from scipy.interpolate import CloughTocher2DInterpolator
    from scipy.spatial import KDTree, QhullError

    if len(points) < 4 or np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[1] < 0.5:
        return None
    # The search for slopes stops at an absolute tolerance, so small values are scaled up.
    size = np.abs(values).max() or 1.0
    try:
        result = CloughTocher2DInterpolator(points, values / size)(nodes) * size
    except QhullError:
        return None
    tree = KDTree(points)
    distance, nearest = tree.query(nodes)
    neighbour_distance, _ = tree.query(points, min(_NEIGHBOURS + 1, len(points)))
    spacing = np.asarray(neighbour_distance)[:, -1][nearest]
    is_border = np.isnan(result) & (distance <= 0.55 * spacing)
    result[is_border] = values[np.asarray(nearest)[is_border]]
    # With noise, thin triangles make a cubic overshoot, which would pass for a source.
    is_wild = np.abs(result) > 1.2 * size
    result[is_wild] = values[np.asarray(nearest)[is_wild]]
    result[distance > 1.5 * spacing] = np.nan
    return result if np.iscomplexobj(values) else np.maximum(result, values.min())
