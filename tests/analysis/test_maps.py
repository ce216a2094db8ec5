from dataclasses import replace

import numpy as np
import pytest

from emiscope.analysis import maps
from emiscope.analysis.progress import Progress
from emiscope.analysis.scan import Method, Readings, Scan
from emiscope.analysis.selection import Selection
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import DBM

POSITIONS_M = [(0.01 * x, 0.02 * y, 0.005) for y in range(2) for x in range(3)]


def scan_of(values, method=Method.MAGNITUDE, components=("Ex",)):
    names = np.repeat(components, 6)
    readings = replace(Readings.at(POSITIONS_M * len(components), "Ex"), components=names)
    return Scan("", method, np.array([1e9, 2e9]), readings, ArrayTraces(values), DBM)


@pytest.fixture
def one_hot_spot():
    """0 dBm everywhere, but for 20 dBm at 2 GHz at x = 20 mm, y = 0."""
    values = np.ones((6, 2))
    values[2, 1] = 10
    return scan_of(values)


def test_components_add_in_power_and_keep_their_phases():
    values = np.repeat([[3, 0.1], [4j, 0.1]], 6, axis=0)
    shown = maps.measured_maps(scan_of(values, Method.ESM, ("Ex", "Ey")), Selection(), Progress())
    assert list(shown["Magnitude"].values) == [maps.TOTAL, "Ex", "Ey"]
    assert shown["Magnitude"].values[maps.TOTAL] == pytest.approx(20 * np.log10(5))
    assert shown["Phase"].values["Ey"] == pytest.approx(90)


def test_the_strongest_frequency_is_set_against_the_background(one_hot_spot):
    selection = Selection(background=scan_of(np.full((6, 2), 0.1)))
    shown = maps.measured_maps(one_hot_spot, selection, Progress())
    assert shown["Magnitude"].values["Ex"] == pytest.approx(np.array([[0, 0, 20], [0, 0, 0]]))
    assert maps.highest_point(shown["Above background"], "") == "40.0 dB at 20, 0 mm"


def test_spectra_and_the_peak_near_a_click(one_hot_spot):
    shown = maps.spectra(one_hot_spot, Selection(), (0.0, 0.02))
    assert shown.levels_db["Highest reading"] == pytest.approx([0, 20])
    assert shown.levels_db["At the cursor"] == pytest.approx([0, 0])
    assert [maps.nearest_peak(shown, 1.2e9, reach_hz) for reach_hz in (0, 1e9)] == [0, 1]


@pytest.mark.parametrize(
    ("scale", "limits"),
    [("level", (-20, 10)), ("whole", (-50, 10)), ("difference", (-50, 50)), ("phase", (-180, 180))],
)
def test_colour_limits_ignore_what_is_unmeasured(scale, limits):
    assert maps.colour_limits(np.array([np.nan, -np.inf, -50, 10]), scale, 30) == limits
    low, high = maps.colour_limits(np.array([np.nan]), scale, 30)
    assert low < high
