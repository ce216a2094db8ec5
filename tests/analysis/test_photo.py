import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emiscope.analysis.errors import InputError
from emiscope.analysis.photo import Photo, homography, transform

CORNERS_M = ((0.0, 0.0), (0.1, 0.0), (0.1, 0.06), (0.0, 0.06))
CORNER_PIXELS = ((0, 60), (100, 60), (100, 0), (0, 0))


def pinhole(points_m, tilt_rad, turn_rad):
    """Where a tilted camera 0.4 m above the device sees its points."""
    x, y = (np.array(points_m) - 0.04).T
    x, y = x * np.cos(turn_rad) - y * np.sin(turn_rad), x * np.sin(turn_rad) + y * np.cos(turn_rad)
    depth = 0.4 + y * np.sin(tilt_rad)
    return np.column_stack([800 + 3000 * x / depth, 600 - 3000 * y * np.cos(tilt_rad) / depth])


def registered(pixels, positions_m):
    return homography(Photo(b"", tuple(map(tuple, pixels)), positions_m))


@given(st.floats(-1, 1), st.floats(-3.1, 3.1))
def test_four_points_undo_a_cameras_perspective(tilt, turn):
    matrix = registered(pinhole(CORNERS_M, tilt, turn), CORNERS_M)
    others_m = [(0.03, 0.02), (-0.02, 0.09)]
    np.testing.assert_allclose(
        transform(matrix, pinhole(others_m, tilt, turn)), others_m, atol=1e-9
    )


@given(st.floats(-3.1, 3.1))
def test_two_points_give_scale_turn_and_shift_without_mirroring(turn):
    matrix = registered(pinhole(CORNERS_M[::2], 0, turn), CORNERS_M[::2])
    np.testing.assert_allclose(transform(matrix, pinhole(CORNERS_M, 0, turn)), CORNERS_M, atol=1e-9)


def test_four_points_can_mirror_a_layout_seen_from_below():
    matrix = registered([(100 - column, row) for column, row in CORNER_PIXELS], CORNERS_M)
    np.testing.assert_allclose(transform(matrix, (10, 50)), (0.09, 0.01))


def test_pixels_beyond_the_horizon_have_no_position():
    matrix = registered(pinhole(CORNERS_M, 1.0, 0), CORNERS_M)
    assert np.isnan(transform(matrix, (800, -5000))).all()


@pytest.mark.parametrize(
    ("pixels", "positions_m", "cause"),
    [
        (CORNER_PIXELS[:3], CORNERS_M[:3], "two or four"),
        (((5, 5), (5, 5)), CORNERS_M[:2], "1 and 2 are at the same place in the picture"),
        (CORNER_PIXELS[:2], ((0, 0), (0, 0)), "same place on the device"),
        (((0, 0), (50, 0), (0, 40), (100, 0)), CORNERS_M, "1, 2 and 4 lie in a line"),
        (CORNER_PIXELS, tuple(CORNERS_M[n] for n in (0, 2, 1, 3)), "swapped"),
        (CORNER_PIXELS[:2], ((0, 0), (np.nan, 0)), "needs a place"),
    ],
)
def test_degenerate_points_name_the_cause(pixels, positions_m, cause):
    with pytest.raises(InputError, match=cause):
        registered(pixels, positions_m)
