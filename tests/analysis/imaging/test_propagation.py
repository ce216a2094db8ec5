from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emiscope.analysis.errors import InputError
from emiscope.analysis.grid import Axis, Grid
from emiscope.analysis.imaging.propagation import Convolution, propagate, propagator
from emiscope.analysis.imaging.views import focused_view, refined, side_view


@pytest.mark.parametrize(("start_m", "end_m"), [(0.15, 0), (0, 0.1), (0.15, 0.14), (0.05, 0.07)])
def test_a_gaussian_beam_moves_as_its_closed_form(scene, start_m, end_m):
    moved = propagate(scene.beam(0.032, start_m), end_m)
    assert moved.height_m == end_m
    assert scene.error_db(moved, scene.beam(0.032, end_m)) < -40


def test_a_close_scan_moves_away_as_the_exact_near_field_does(scene):
    grid = Grid(Axis(-0.05, 0.002, 51), Axis(-0.045, 0.0015, 61))
    near, far = (scene.dipoles([(0.006, -0.004, 0, 1)], grid, h, 1e9) for h in (0.005, 0.009))
    assert scene.error_db(propagate(near, 0.009), far) < -35


def test_evanescent_waves_are_restored_only_within_the_gain_limit(scene):
    grid = Grid(Axis(-0.05, 0.002, 51), Axis(-0.045, 0.0015, 61))
    near, far = (scene.dipoles([(0.006, -0.004, 0, 1)], grid, h, 1e9) for h in (0.008, 0.01))
    assert scene.error_db(propagate(far, 0.008), near) < -30
    assert scene.error_db(propagate(far, 0.008, gain_limit_db=0), near) > -10
    noise = np.random.default_rng(0).normal(size=grid.shape) + 0j
    back = propagate(replace(far, components={"Ex": noise}), 0.0).components["Ex"]
    assert np.linalg.norm(back) < 10 * np.linalg.norm(noise)


sizes = st.tuples(st.integers(2, 7), st.integers(2, 7))


@given(sizes, st.tuples(st.integers(0, 3), st.integers(0, 3)))
def test_convolution_and_its_adjoint_equal_the_direct_sums(shape, margin):
    random = np.random.default_rng(0)
    quadrant = random.normal(size=(*np.add(shape, margin), 2)) @ [1, 1j]
    operator = Convolution(quadrant, shape, margin)
    wide, narrow = (random.normal(size=(*s, 2)) @ [1, 1j] for s in (operator.wide_shape, shape))
    rows, columns = (
        np.abs(np.arange(n)[:, None] + m - np.arange(n + 2 * m))
        for n, m in zip(shape, margin, strict=True)
    )
    matrix = quadrant[rows[:, None, :, None], columns[None, :, None, :]]
    assert np.allclose(operator.forward(wide), np.einsum("abcd,cd", matrix, wide), atol=1e-4)
    expected = np.einsum("abcd,ab", matrix.conj(), narrow)
    assert np.allclose(operator.adjoint(narrow), expected, atol=1e-4)


def test_kernels_are_kept(scene):
    assert propagator(scene.grid, 20e9, -0.1) is propagator(scene.grid, 20e9, -0.1)
    assert propagator(scene.grid, 20e9, -0.1) is not propagator(scene.grid, 20e9, 0.1)


def test_what_cannot_be_propagated_says_why(scene):
    field = scene.dipoles()
    with pytest.raises(InputError, match="frequency"):
        propagate(replace(field, frequency_hz=np.nan), 0)
    with pytest.raises(InputError, match="no phase"):
        propagate(replace(field, components={"Ex": field.total()}), 0)
    with pytest.raises(InputError, match="single line"):
        propagate(scene.dipoles(grid=Grid(scene.grid.x, Axis(0, 0, 1))), 0)


def test_refining_finds_the_field_between_the_nodes(scene):
    fine = refined(scene.dipoles(), 140)
    assert fine.grid.x.step_m == pytest.approx(0.005 / 3)
    true = scene.dipoles(grid=fine.grid).components["Ex"]
    assert np.abs(fine.components["Ex"] - true)[15:-15, 15:-15].max() < 0.01 * np.abs(true).max()


def test_refining_a_map_keeps_its_holes_and_its_range(scene):
    total = scene.dipoles().total()
    total[:10] = np.nan
    fine = refined(replace(scene.dipoles(), components={"Ex": total})).total()
    assert np.isnan(fine[: len(fine) // 4]).all()
    assert np.isfinite(fine[len(fine) // 3 :]).all()
    assert np.nanmax(fine) == pytest.approx(np.nanmax(total))


def test_the_focused_view_peaks_between_nodes_on_the_source(scene):
    view = focused_view(scene.dipoles([(0.0125, -0.009, 0, 1)]), 0.0)
    x_m, y_m = (part.flat[view.total().argmax()] for part in view.grid.mesh())
    assert (x_m, y_m) == pytest.approx((0.0125, -0.009), abs=1e-3)


@pytest.mark.parametrize(("along", "position_m"), [("x", 0.02), ("y", -0.01)])
def test_the_side_view_peaks_near_the_source(scene, along, position_m):
    view = side_view(scene.dipoles([(0.02, -0.01, 0.03, 1)]), 0.02, -0.01, along)
    across_m, height_m = (part.flat[view.total.argmax()] for part in view.grid.mesh())
    assert across_m == pytest.approx(position_m, abs=2e-3)
    assert height_m == pytest.approx(0.03, abs=0.01)
