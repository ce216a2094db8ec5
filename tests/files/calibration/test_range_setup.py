import numpy as np
import pytest

from emiscope.analysis.calibration.antenna_range import PairMeasurement, RangeMeasurement
from emiscope.analysis.calibration.near_field import NearFieldCorrection, Pattern
from emiscope.analysis.errors import InputError
from emiscope.analysis.sparameters import SParameters
from emiscope.files.calibration.three_antenna import (
    read_patterns,
    read_range_setup,
    write_range_setup,
)

PAIR = '[[pairs]]\nantennas = ["a", "b"]\nfile = "a.s2p"\ndistance = "3 m"\n'


def test_a_saved_set_up_reads_back_whole(tmp_path):
    hertz, values = np.array([1e9, 2e9]), np.array([[1, 2j], [3, -4j]])
    sweeps = [SParameters.from_named(hertz, {"S21": row}) for row in values]
    table = NearFieldCorrection("t", hertz, np.array([-1.0, -2.0]), np.array([0.1, 0.2]))
    pattern = Pattern(1e9, np.array([0.0, 180.0]), np.array([0.0, 90.0]), values, values.T)
    pair = PairMeasurement(("x", "hörn"), sweeps, 5.8825, 5e-4, table)
    saved = RangeMeasurement(
        [pair], sweeps[:1], sweeps[1:], {"x": [pattern]}, True, ("x", "y"), 1.5e9, True
    )
    write_range_setup(saved, tmp_path / "run.toml")
    read = read_range_setup(tmp_path / "run.toml")
    got = read.pairs[0]
    assert (got.antennas, got.distance_m, got.distance_uncertainty_m) == (
        pair.antennas,
        5.8825,
        5e-4,
    )
    assert np.array_equal([sweep.parameter(2, 1) for sweep in got.sweeps], values)
    assert np.array_equal([s.parameter(2, 1) for s in (*read.through, *read.cable)], values)
    assert got.near_field.at(hertz) == pytest.approx(table.at(hertz))
    assert np.array_equal(read.patterns["x"][0].e_phi, values.T)
    assert (read.ports, read.normalise_at_hz) == (("x", "y"), 1.5e9)
    assert read.transmitter_only
    assert read.is_virtual


def test_patterns_may_be_in_decibels_and_close_the_circle(tmp_path):
    rows = [f"3,{t},{p},-20,90,0,{t}" for p in (0, 180, 360) for t in (0, 180)]
    path = tmp_path / "p.csv"
    header = "Frequency (GHz),Theta (deg),Phi (deg),Etheta dB,Etheta deg,Ephi dB,Ephi phase"
    path.write_text("\n".join([header, *rows]))
    (pattern,) = read_patterns(path)
    assert pattern.e_theta == pytest.approx(np.full((2, 2), 0.1j))
    assert pattern.e_phi == pytest.approx(np.array([[1, 1], [-1, -1]]))
    path.write_text("\n".join([header, *rows[:3]]))
    with pytest.raises(InputError, match="lacks some directions at 3 GHz"):
        read_patterns(path)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pairs = [", "not valid TOML"),
        ("", "has no 'pairs'"),
        ('thru = "t.s2p"\n' + PAIR, "unknown key 'thru'. Is it 'through'"),
        (PAIR.replace('distance = "3 m"', ""), "Pair 1 of s.toml has no 'distance'"),
        (PAIR.replace('"b"', '"a"'), "two different names"),
        (PAIR.replace('"a.s2p"', "3"), "wrong kind of value for 'file'"),
        (PAIR, r"Cannot read .*a\.s2p"),
    ],
)
def test_bad_set_ups_name_the_cause(tmp_path, text, words):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        read_range_setup(tmp_path / "s.toml")
