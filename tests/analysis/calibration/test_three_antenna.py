from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emiscope.analysis.calibration.antenna_range import PairMeasurement, RangeMeasurement
from emiscope.analysis.calibration.near_field import NearFieldCorrection
from emiscope.analysis.calibration.three_antenna import (
    antenna_as_probe,
    solve_three_antennas,
    unwrap_falling_deg,
)
from emiscope.analysis.errors import InputError
from emiscope.analysis.sparameters import SParameters

LIGHT = 299_792_458.0
HERTZ = np.linspace(2.5e9, 3.5e9, 101)
#: Delay in seconds, phase at 0 Hz in degrees, and gain in dBi.
ANTENNAS = {"x": (9e-9, 70, 2.15), "a": (2e-9, -130, 17), "b": (3e-9, 10, 15), "y": (8e-9, 171, 1)}
TRIANGLE = [("x", "a", 5.3), ("b", "x", 4.1), ("a", "b", 5.9)]


def true_deg(name, hertz=HERTZ):
    return ANTENNAS[name][1] - 360 * hertz * ANTENNAS[name][0]


def measure(pairs=TRIANGLE, hertz=HERTZ, repeats=1, noise_deg=0.0, reverse=1.0, **more):
    """Friis' formula, behind cables that turn by more than 180° a step."""
    random = np.random.default_rng(1)
    towers, cable = (0.3 * np.exp(-2j * np.pi * hertz * delay) for delay in (71e-9, 58e-9))

    def sweeps(s21, reverse=reverse):
        noise = np.exp(1j * np.radians(random.normal(0, noise_deg, (repeats, 2, len(hertz)))))
        return [
            SParameters.from_named(hertz, {"S21": s21 * a, "S12": s21 * b * reverse}, "file")
            for a, b in noise
        ]

    def pair(first, second, distance_m):
        gain = 10 ** ((ANTENNAS[first][2] + ANTENNAS[second][2]) / 20)
        phase_deg = true_deg(first, hertz) + true_deg(second, hertz)
        phase_deg -= 360 * hertz * distance_m / LIGHT
        s21 = gain * LIGHT / (4 * np.pi * hertz * distance_m) * np.exp(1j * np.radians(phase_deg))
        return PairMeasurement((first, second), sweeps(s21 * towers), distance_m)

    measured = [pair(*entry) for entry in pairs]
    return RangeMeasurement(measured, sweeps(towers * cable), sweeps(cable, 1.0), **more)


def worst_error_deg(result):
    """The error after whole turns for each antenna, and one half turn for all."""
    errors = np.array(
        [a.phase_deg - true_deg(a.name, result.frequencies_hz) for a in result.antennas]
    )
    errors -= 180 * np.round(errors[0, 0] / 180)
    return np.abs(errors - 360 * np.round(errors[:, :1] / 360)).max()


def codes(measurement):
    return [finding.code for finding in solve_three_antennas(measurement).findings]


def with_pair(measurement, index, **changes):
    pairs = list(measurement.pairs)
    pairs[index] = replace(pairs[index], **changes)
    return replace(measurement, pairs=pairs)


@given(st.lists(st.floats(1, 20), min_size=3, max_size=3))
def test_phase_delay_and_gain_are_found_at_any_distances(distances_m):
    pairs = [(a, b, d) for (a, b, _), d in zip(TRIANGLE, distances_m, strict=True)]
    result = solve_three_antennas(measure(pairs))
    assert worst_error_deg(result) < 1e-6
    for antenna in result.antennas:
        assert antenna.group_delay_s * 1e9 == pytest.approx(ANTENNAS[antenna.name][0] * 1e9)
        assert antenna.gain_dbi == pytest.approx(ANTENNAS[antenna.name][2])
    assert result.findings == ()
    assert "180°" in result.notes[0]


def test_a_second_port_gives_the_channel_balance_and_shares_the_normalisation():
    pairs = [*TRIANGLE, ("y", "a", 5.3), ("y", "b", 3.0)]
    assert worst_error_deg(solve_three_antennas(measure(pairs))) < 1e-6
    result = solve_three_antennas(measure(pairs, ports=("x", "y"), normalise_at_hz=3e9))
    assert result.balance.level_db == pytest.approx(1.15)
    turns = (result.balance.phase_deg - true_deg("x") + true_deg("y")) / 360
    assert turns == pytest.approx(round(turns[0]), abs=1e-8)
    at_3_ghz = {antenna.name: antenna.phase_deg[50] for antenna in result.antennas}
    assert [at_3_ghz[name] for name in "xab"] == pytest.approx([0, 0, 0], abs=1e-8)
    assert at_3_ghz["y"] % 360 == pytest.approx((true_deg("y") - true_deg("x"))[50] % 360)
    assert codes(with_pair(measure(pairs), 4, distance_m=3.02)) == ["pairs-disagree"]


def test_a_millimetre_at_3_ghz_costs_1_8_degrees_as_the_uncertainty_says():
    exact = measure()
    for index in (1, 2):
        exact = with_pair(exact, index, distance_uncertainty_m=0.0)
    right, wrong = (
        solve_three_antennas(m).antenna("x") for m in (exact, with_pair(exact, 0, distance_m=5.301))
    )
    assert (wrong.phase_deg - right.phase_deg)[50] == pytest.approx(1.8, abs=0.01)
    assert right.uncertainty_deg[50] == pytest.approx(1.8, abs=0.01)


def test_repeats_and_directions_are_averaged_and_the_spread_is_shown():
    once = solve_three_antennas(measure(noise_deg=0.5))
    often = solve_three_antennas(measure(noise_deg=0.5, repeats=25))
    assert np.isnan(once.pairs[0].spread_deg).all()
    assert np.median(often.pairs[0].spread_deg) == pytest.approx(0.5, rel=0.05)
    assert np.median(often.antennas[0].spread_deg) == pytest.approx(0.5 * 5**0.5 / 2, rel=0.05)
    scatter_deg = (often.antennas[0].phase_deg - true_deg("x")).std()
    assert scatter_deg == pytest.approx(0.5 * 5**0.5 / 2 / 50**0.5, rel=0.2)
    assert "unsteady-repeats" in codes(measure(noise_deg=8, repeats=5))


def test_the_cables_two_directions_are_averaged():
    measurement = measure()
    skew = np.exp(1j * np.radians([[0, -1], [1, 0]]))
    skewed = [replace(sweep, s=sweep.s * skew) for sweep in measurement.cable]
    assert worst_error_deg(solve_three_antennas(replace(measurement, cable=skewed))) < 1e-6
    broken = [replace(sweep, s=sweep.s * skew**20) for sweep in measurement.cable]
    assert codes(replace(measurement, cable=broken)) == ["cable-not-reciprocal"]


def test_a_one_path_range_is_solved_from_s21():
    assert worst_error_deg(solve_three_antennas(measure(reverse=0.0))) < 1e-6


def test_a_near_field_table_is_interpolated_and_enters_at_half_weight():
    table = NearFieldCorrection("t.csv", HERTZ[[0, -1]], np.array([-2.0, -4.0]), np.zeros(2))
    plain, corrected = (
        solve_three_antennas(m).antenna("x").phase_deg
        for m in (measure(), with_pair(measure(), 0, near_field=table))
    )
    assert corrected - plain == pytest.approx(np.linspace(1, 2, 101))
    short = replace(table, frequencies_hz=HERTZ[[0, 50]])
    with pytest.raises(InputError, match=r"t\.csv covers 2\.5 GHz to 3 GHz"):
        solve_three_antennas(with_pair(measure(), 0, near_field=short))


def test_a_coarse_step_is_warned_of_and_still_counted_right():
    result = solve_three_antennas(measure(hertz=np.linspace(2.5e9, 3.5e9, 21)))
    assert [finding.code for finding in result.findings] == ["coarse-step"]
    assert "216° in one step" in result.findings[0].message
    assert worst_error_deg(result) < 1e-6


def test_doubtful_set_ups_are_warned_of():
    assert "negative-delay" in codes(with_pair(measure(), 2, distance_m=7.5))
    assert "too-close" in codes(with_pair(measure(), 0, distance_m=0.0053))
    assert "no-cable" in codes(replace(measure(), cable=()))


@given(st.floats(0, 300), st.booleans())
def test_unwrapping_follows_a_delay_of_up_to_300_degrees_a_step(step_deg, is_logarithmic):
    hertz = np.geomspace(1e9, 2e9, 40) if is_logarithmic else np.linspace(1e9, 2e9, 40)
    phase_deg = -step_deg * (hertz - hertz[0]) / np.diff(hertz).max()
    found = unwrap_falling_deg(hertz, np.exp(1j * np.radians(phase_deg)))
    assert found == pytest.approx(phase_deg, abs=1e-6)


def test_a_half_wave_dipoles_gain_becomes_its_textbook_antenna_factor():
    term = antenna_as_probe(solve_three_antennas(measure()), "x").terms[0]
    assert term.values_db == pytest.approx(20 * np.log10(HERTZ / 1e6) - 31.92, abs=0.01)
    assert np.diff(term.phase_deg) == pytest.approx(-32.4)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda m: replace(m, pairs=m.pairs[:2]), "The pair a and b is missing"),
        (lambda m: replace(m, pairs=m.pairs[:1]), "Three antennas are needed"),
        (lambda m: with_pair(m, 1, sweeps=m.pairs[0].sweeps), "same data .* x and a .* b and x"),
        (lambda m: replace(m, cable=m.through), "same data .* through .* cable"),
        (lambda m: replace(m, cable=measure(hertz=HERTZ[1:]).cable), "grids differ.*100 points"),
        (lambda m: replace(m, through=()), "not the through"),
        (lambda m: with_pair(m, 0, distance_m=0.0), "distance between x and a"),
        (lambda m: replace(m, normalise_at_hz=4e9), "Cannot normalise at 4 GHz"),
        (lambda m: replace(m, ports=("x", "z")), "'z' is in no pair"),
        (lambda m: replace(m, cable=[SParameters(HERTZ, np.ones((101, 1, 1)))]), "no S21"),
    ],
)
def test_bad_input_names_the_cause(spoil, words):
    with pytest.raises(InputError, match=words):
        solve_three_antennas(spoil(measure()))
