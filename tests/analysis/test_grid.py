import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emiscope.analysis.grid import Axis, Grid, infer_grid
from emiscope.analysis.scan import Method, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import VOLT_PER_METRE

seeds = st.integers(0, 2**32 - 1)


def axes(least, most=40):
    steps = st.sampled_from([2e-4, 1e-3, 2.5e-3, 1e-2 / 3, 1e-2])
    return st.builds(Axis, st.floats(-0.5, 0.5), steps, st.integers(least, most))


def grids(least, most=40):
    return st.builds(Grid, axes(least, most), axes(least, most))


def nodes(grid):
    return tuple(part.ravel() for part in grid.mesh())


def assert_same_grid(found, true, share_of_step):
    assert found.shape == true.shape
    for mine, theirs in ((found.x, true.x), (found.y, true.y)):
        assert np.abs(mine.positions_m - theirs.positions_m).max() <= share_of_step * theirs.step_m


def bump(x_m, y_m):
    return np.exp(-((x_m - 0.04) ** 2 + (y_m - 0.05) ** 2) / 0.03**2)


@given(grids(1), seeds)
def test_exact_grid_in_any_order_is_found_and_filled(grid, seed):
    order = np.random.default_rng(seed).permutation(grid.size)
    x_m, y_m = (part[order] for part in nodes(grid))
    found = infer_grid(x_m, y_m)
    assert_same_grid(found, grid, 1e-4)
    assert found.place(x_m, y_m, order * 1.0).ravel().tolist() == list(range(grid.size))


@given(grids(5), st.floats(0.001, 0.18), st.integers(1, 3), seeds)
def test_jitter_and_repeats_leave_the_grid(grid, jitter, repeats, seed):
    random = np.random.default_rng(seed)
    x_m, y_m = (np.tile(part, repeats) for part in nodes(grid))
    x_m = x_m + random.uniform(-jitter, jitter, len(x_m)) * grid.x.step_m
    y_m = y_m + random.uniform(-jitter, jitter, len(x_m)) * grid.y.step_m
    found = infer_grid(x_m, y_m)
    assert_same_grid(found, grid, jitter + 1e-4)
    values = np.tile(np.arange(grid.size, dtype=float), repeats)
    assert found.place(x_m, y_m, values).ravel() == pytest.approx(np.arange(grid.size))


@given(st.integers(3, 30), st.sampled_from([1e-3, 2e-3, 5e-3]), seeds)
def test_jitter_rounded_to_a_tenth_of_a_millimetre_makes_no_finer_grid(count, step_m, seed):
    grid = Grid(Axis(0.0, step_m, count), Axis(0.01, step_m, count + 1))
    random = np.random.default_rng(seed)
    x_m, y_m = (part + 1e-4 * random.integers(-1, 2, grid.size) for part in nodes(grid))
    assert_same_grid(infer_grid(x_m, y_m), grid, 0.15)


def test_backlash_of_a_serpentine_makes_no_finer_grid():
    grid = Grid(Axis(0.0, 1e-3, 12), Axis(0.0, 1e-3, 10))
    x_m, y_m = grid.mesh()
    x_m = x_m + 1.25e-4 * (-1) ** np.arange(10)[:, None]
    assert_same_grid(infer_grid(x_m.ravel(), y_m.ravel()), grid, 0.01)


@given(grids(20, 70), st.sampled_from([0.0, 0.03]), seeds)
def test_a_random_tenth_keeps_its_step_and_its_holes(grid, jitter, seed):
    random = np.random.default_rng(seed)
    kept = np.union1d(random.choice(grid.size, grid.size // 10, replace=False), [0, grid.size - 1])
    x_m, y_m = (part[kept] for part in nodes(grid))
    x_m = x_m + random.uniform(-jitter, jitter, len(kept)) * grid.x.step_m
    y_m = y_m + random.uniform(-jitter, jitter, len(kept)) * grid.y.step_m
    found = infer_grid(x_m, y_m)
    assert_same_grid(found, grid, 0.05)
    placed = found.place(x_m, y_m, np.ones(len(kept)))
    assert np.flatnonzero(np.isfinite(placed)).tolist() == kept.tolist()


def test_two_patches_far_apart_keep_their_points():
    x_m, y_m = np.meshgrid(np.r_[0:6, 50:56] * 1e-3, np.arange(8) * 1e-3)
    found = infer_grid(x_m.ravel(), y_m.ravel())
    assert found.shape == (8, 56)
    assert np.isfinite(found.place(x_m.ravel(), y_m.ravel(), np.ones(96))).sum() == 96


def test_one_stray_point_spoils_neither_grid_nor_values():
    grid = Grid(Axis(0.0, 5e-3, 21), Axis(0.0, 5e-3, 21))
    x_m, y_m = (np.r_[part, 0.0123] for part in nodes(grid))
    found = infer_grid(x_m, y_m)
    assert_same_grid(found, grid, 1e-3)
    assert found.place(x_m, y_m, np.r_[np.ones(441), 100.0]) == pytest.approx(np.ones((21, 21)))


def test_repeats_are_averaged_as_complex_values():
    grid = Grid(Axis(0.0, 1e-3, 2), Axis(0.0, 0.0, 1))
    placed = grid.place(np.array([0, 1e-3, 0, 0]), np.zeros(4), np.array([1, 5, 1j, np.nan]))
    assert placed.tolist() == [[0.5 + 0.5j, 5]]


@given(axes(4), st.floats(0, 0.1), st.booleans(), seeds)
def test_a_wobbly_row_or_column_is_one_line(axis, jitter, upright, seed):
    wobble = np.random.default_rng(seed).uniform(-jitter, jitter, (2, axis.count)) * axis.step_m
    along_m, across_m = axis.positions_m + wobble[0], 0.02 + wobble[1]
    x_m, y_m = (across_m, along_m) if upright else (along_m, across_m)
    found = infer_grid(x_m, y_m)
    assert found.shape == ((axis.count, 1) if upright else (1, axis.count))
    assert found.place(x_m, y_m, np.arange(axis.count) * 1.0).ravel() == pytest.approx(
        np.arange(axis.count), abs=0.2
    )


def test_an_unevenly_sampled_row_is_interpolated():
    x_m = np.random.default_rng(1).uniform(0, 0.1, 80)
    found = infer_grid(x_m, np.zeros(80))
    placed = found.place(x_m, np.zeros(80), 3 * x_m)
    assert placed == pytest.approx(3 * found.mesh()[0])


@given(st.sampled_from([1e-9, 1.0, 1j]), seeds)
def test_scattered_points_give_the_smooth_field(size, seed):
    x_m, y_m = np.random.default_rng(seed).uniform(0, 0.1, (2, 400))
    found = infer_grid(x_m, y_m)
    assert found.shape[0] == pytest.approx(21, abs=1)
    error = np.abs(found.place(x_m, y_m, size * bump(x_m, y_m)) / size - bump(*found.mesh()))
    assert np.isfinite(error).mean() > 0.9
    assert np.nanmedian(error) < 0.002
    assert np.nanmax(error[2:-2, 2:-2]) < 0.03


def test_a_gap_among_scattered_points_is_not_painted_over():
    x_m, y_m = np.random.default_rng(2).uniform(0, 0.1, (2, 3000))
    outside = np.hypot(x_m - 0.05, y_m - 0.05) > 0.025
    found = infer_grid(x_m[outside], y_m[outside])
    placed = found.place(x_m[outside], y_m[outside], np.ones(outside.sum()))
    assert np.isnan(placed[found.y.nearest(0.05), found.x.nearest(0.05)])


def test_rows_swept_on_the_move_keep_their_spacing():
    x_m = np.random.default_rng(3).uniform(0, 0.1, 11 * 60)
    y_m = np.repeat(np.arange(11) * 0.01, 60)
    found = infer_grid(x_m, y_m)
    assert found.shape == (11, 60)
    assert np.nanmax(np.abs(found.place(x_m, y_m, bump(x_m, y_m)) - bump(*found.mesh()))) < 0.05


@given(st.lists(st.tuples(st.floats(-1, 1), st.floats(-1, 1)), min_size=1, max_size=12))
def test_any_points_get_a_modest_grid_that_shows_some_of_them(points):
    x_m, y_m = np.array(points).T
    found = infer_grid(x_m, y_m)
    placed = found.place(x_m, y_m, np.full(len(points), 2.0))
    assert found.size <= 60 * len(points)
    assert np.nanmin(placed) == pytest.approx(2) == np.nanmax(placed)


@pytest.mark.parametrize(
    "other",
    [
        Grid(Axis(0.002, 0.004, 25), Axis(0.002, 0.004, 25)),
        Grid(Axis(0.002, 0.004, 25), Axis(0.0, 0.004, 26)),
        Grid(Axis(0.0, 0.005, 21), Axis(0.0, 0.005, 21)),
        Grid(Axis(0.0, 0.008, 13), Axis(0.0, 0.008, 13)),
        Grid(Axis(0.00137, 0.004, 25), Axis(0.00171, 0.0043, 24)),
    ],
)
def test_components_on_different_grids_give_a_whole_total(other):
    own = Grid(Axis(0.0, 0.004, 26), Axis(0.0, 0.004, 26))
    x_m, y_m = np.concatenate([nodes(own), nodes(other)], axis=1)
    components = ["Ex"] * own.size + ["Ey"] * other.size
    values = bump(x_m, y_m) * np.where(np.array(components) == "Ex", 3, 4)
    readings = Readings.at(np.column_stack([x_m, y_m, 0 * x_m]), components)
    traces = ArrayTraces(values[:, None])
    scan = Scan("s", Method.MAGNITUDE, np.array([1e9]), readings, traces, VOLT_PER_METRE)
    field = scan.measured(0)
    error = np.abs(field.total() - 5 * bump(*field.grid.mesh()))
    assert error[2:-2, 2:-2].max() < 0.1
