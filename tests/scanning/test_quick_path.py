import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from emiscope.analysis.grid import Axis, Grid
from emiscope.scanning.quick_path import quick_rounds

GRID = Grid(Axis(0, 0.003, 71), Axis(0, 0.003, 51))


@given(st.integers(1, 24), st.integers(1, 24))
def test_the_rounds_visit_every_node_once(columns, rows):
    axes = (Axis(0, 0.002 * (count > 1), count) for count in (columns, rows))
    rounds = quick_rounds(Grid(*axes))
    assert all(len(nodes) for nodes in rounds)
    assert sorted(np.concatenate(rounds)) == list(range(columns * rows))


def test_each_early_round_covers_the_area_by_a_short_path():
    x_m, y_m = GRID.mesh()
    places = (x_m + 1j * y_m).ravel()
    for nodes in quick_rounds(GRID)[:6]:
        spacing_m = np.sqrt(GRID.size * GRID.cell_area_m2 / len(nodes))
        assert np.abs(places[:, None] - places[nodes]).min(axis=1).max() < 2 * spacing_m
        assert np.abs(np.diff(places[nodes])).mean() < spacing_m


def test_the_first_round_has_no_period_that_would_alias():
    mask = np.zeros(GRID.shape)
    mask.flat[quick_rounds(GRID)[0]] = 1
    spectrum = np.sort(np.abs(np.fft.fft2(mask)).ravel())
    assert spectrum[-2] < 0.3 * spectrum[-1]
