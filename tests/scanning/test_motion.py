from itertools import pairwise

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from emiscope.instruments.roles import Position
from emiscope.scanning.bench_setup import Limits
from emiscope.scanning.motion import UnsafeMove, check_jog, check_path, route

BOX = {"x": ["10 mm", "20 mm"], "y": ["-5 mm", "5 mm"], "top": "30 mm"}
LIMITS = Limits.model_validate(
    {"x": ["-50 mm", "50 mm"], "highest": "100 mm", "lowest_height": "2 mm", "keep_out": [BOX]}
)


def mm(x, y, z):
    return Position(x / 1e3, y / 1e3, z / 1e3)


def in_box(points):
    x, y, z = np.transpose(points) * 1e3
    return (x >= 10) & (x <= 20) & (abs(y) <= 5) & (z < 30)


places = st.builds(mm, st.integers(-5, 35), st.integers(-12, 12), st.integers(2, 40))


@given(places, places)
def test_no_point_of_a_route_is_in_a_box_or_too_low(start, target):
    assume(not in_box([start, target]).any())
    corners = [start, *route(LIMITS, start, target)]
    assert corners[-1] == target
    for begin, end in pairwise(corners):
        points = np.linspace(begin, end, 200)
        assert not in_box(points).any()
        assert points[:, 2].min() >= 0.002 - 1e-12
        # Never sideways and up or down at once.
        assert begin[:2] == end[:2] or begin.z_m == end.z_m


def test_the_probe_lifts_only_for_long_moves_and_boxes():
    assert route(LIMITS, mm(0, 0, 3), mm(0, 20, 3)) == [mm(0, 20, 3)]
    assert route(LIMITS, mm(0, 0, 3), mm(0, 40, 3)) == [mm(0, 0, 20), mm(0, 40, 20), mm(0, 40, 3)]
    assert route(LIMITS, mm(8, 0, 3), mm(22, 0, 3))[0] == pytest.approx(mm(8, 0, 32))


@pytest.mark.parametrize(
    ("point", "words"),
    [
        (mm(51, 0, 5), "x 51, y 0, z 5 mm lies beyond the x travel"),
        (mm(0, 0, 1), "below the lowest height of 2 mm"),
        (mm(0, 0, 101), "above the highest"),
        (mm(15, 0, 29), "inside keep-out box 1"),
    ],
)
def test_one_bad_point_refuses_the_whole_path(point, words):
    with pytest.raises(UnsafeMove, match=words):
        check_path(LIMITS, np.array([mm(0, 0, 5), point, mm(1, 0, 5)]))


def test_a_lift_beyond_the_travel_is_refused_beforehand():
    low = LIMITS.model_copy(update={"highest": 0.031})
    with pytest.raises(UnsafeMove, match="must lift to 32 mm"):
        check_path(low, np.array([mm(8, 0, 3), mm(22, 0, 3)]))


def test_a_jog_may_rise_from_anywhere_but_not_pass_through_a_box():
    check_jog(LIMITS, mm(15, 0, 0), mm(15, 0, 1))
    with pytest.raises(UnsafeMove, match="passes through"):
        check_jog(LIMITS, mm(0, 0, 5), mm(50, 0, 5))
    with pytest.raises(UnsafeMove, match="below the lowest"):
        check_jog(LIMITS, mm(0, 0, 2), mm(0, 0, 1))


def test_a_box_as_high_as_the_safe_height_is_not_scraped():
    level = LIMITS.model_copy(update={"safe_height": 0.030})
    assert route(level, mm(-9, 0, 3), mm(40, 0, 3))[0] == pytest.approx(mm(-9, 0, 32))
    assert route(level, mm(12, 0, 31), mm(14, 0, 31)) == [mm(14, 0, 31)]


def test_a_box_too_tall_to_pass_over_is_named():
    low = LIMITS.model_copy(update={"highest": 0.031})
    with pytest.raises(UnsafeMove, match="keep-out box 1"):
        route(low, mm(8, 0, 3), mm(22, 0, 3))


def test_a_probe_parked_above_the_highest_comes_down_first():
    assert route(LIMITS, mm(0, 0, 300), mm(5, 0, 3)) == [mm(0, 0, 100), mm(5, 0, 100), mm(5, 0, 3)]
    with pytest.raises(UnsafeMove, match="keep-out box 1"):
        route(LIMITS.model_copy(update={"highest": 0.025}), mm(15, 0, 300), mm(0, 0, 3))
