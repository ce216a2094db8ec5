from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from emiscope.analysis.combiner.assessment import coarse_sweep_warning, monte_carlo, resolvability
from emiscope.analysis.combiner.field import resolve_field, tone_maps
from emiscope.analysis.combiner.model import Combiner, Status
from emiscope.analysis.combiner.planner import AdaptivePlanner
from emiscope.analysis.combiner.published import fit_setting
from emiscope.analysis.combiner.solve import SolveOptions, Solver, solve
from emiscope.analysis.errors import InputError
from emiscope.analysis.network import Network, NetworkState, interpolate_polar, reference_factors
from emiscope.analysis.scan import Flag, Method, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import DBM, DBUV, VOLT_PER_METRE

TONES_HZ = np.linspace(5.03e9, 11.03e9, 13)
REFERENCE = 0.03
DELAYS_S = (0, 27e-12, 62e-12)
STEPS_DB = (0, 5, 10, 15, 20, 25)


def paths(frequencies_hz, delays_s=DELAYS_S):
    """S31 of each cable and attenuator step, and S32, in closed form."""
    turn = -2j * np.pi * frequencies_hz
    s31 = [0.4 * 10 ** (-db / 20) * np.exp(turn * (2e-9 + t)) for t in delays_s for db in STEPS_DB]
    return np.array(s31), 0.5 * np.exp(turn * 0.7e-9)


def network(delays_s=DELAYS_S, points=201):
    known_hz = np.linspace(4e9, 13e9, points)
    s31, s32 = paths(known_hz, delays_s)
    states = {f"s{n}": NetworkState(known_hz, row, s32) for n, row in enumerate(s31)}
    return Network(states, TONES_HZ, np.full(len(TONES_HZ), 20 * np.log10(REFERENCE)))


def readings(waves, spread_db=0.0, delays_s=DELAYS_S):
    s31, s32 = paths(TONES_HZ, delays_s)
    exact = np.abs(s31 * REFERENCE + s32 * waves[..., None, :])
    return exact * 10 ** (np.random.default_rng(3).uniform(-1, 1, exact.shape) * spread_db / 20)


def random_waves(count, lowest_db=-24):
    random, shape = np.random.default_rng(5), (count, len(TONES_HZ))
    levels = REFERENCE * 10 ** (random.uniform(lowest_db, 0, shape) / 20)
    return levels * np.exp(2j * np.pi * random.random(shape))


def error_deg(found, true):
    return np.abs(np.angle(found / true, deg=True))


COMBINER = Combiner.of(network(), TONES_HZ)


@given(st.floats(-35, 10), st.floats(-180, 180))
def test_exact_readings_give_the_wave(level_db, phase_deg):
    waves = np.full(len(TONES_HZ), REFERENCE * 10 ** (level_db / 20) * 1j ** (phase_deg / 90))
    assert solve(COMBINER, readings(waves)).wave == pytest.approx(waves, rel=1e-4)


def test_uncertainty_covers_about_95_percent_of_the_errors():
    waves = random_waves(200)
    result = solve(COMBINER, readings(waves, 0.5))
    assert result.resolved.all()
    assert 0.93 < (error_deg(result.wave, waves) <= result.phase_uncertainty_deg).mean() < 0.99
    level_error_db = np.abs(20 * np.log10(result.amplitude / np.abs(waves)))
    assert 0.93 < (level_error_db <= result.level_uncertainty_db).mean() < 0.99


def test_any_subset_of_states_is_solved_or_marked():
    waves = random_waves(300, -40)
    amplitudes = readings(waves, 0.5)
    amplitudes[np.random.default_rng(1).random(amplitudes.shape) < 0.78] = np.nan
    result = solve(COMBINER, amplitudes)
    assert set(result.status.ravel()) == set(Status)
    assert np.isnan(result.wave[result.status != Status.RESOLVED]).all()
    assert result.resolved.mean() > 0.4
    assert (error_deg(result.wave, waves)[result.resolved] > 45).mean() < 0.003


def test_two_cables_half_a_turn_apart_leave_a_mirror():
    delays_s = (0, 0.5 / TONES_HZ[4])
    s31, s32 = paths(TONES_HZ, delays_s)
    waves = 0.2 * REFERENCE * s31[0] / s32 * np.exp(1.1j)
    result = solve(Combiner.of(network(delays_s), TONES_HZ), readings(waves, 0.3, delays_s))
    assert result.status[4] == Status.AMBIGUOUS
    assert np.isnan(result.wave[4])
    assert result.amplitude[4] == pytest.approx(abs(waves[4]), rel=0.05)
    assert result.resolved[[0, -1]].all()


def test_a_probe_far_below_the_reference_has_no_phase():
    # Noise alone passes for a wave about once in a thousand.
    assert solve(COMBINER, readings(random_waves(400) * 1e-4, 0.5)).resolved.mean() < 0.003


def test_the_papers_solver_finds_the_least_summed_error():
    waves = random_waves(2, -10)
    centres, radii = (part[1::6] for part in COMBINER.circles(readings(waves, 1.0)))
    found = fit_setting(centres, radii)
    for n, true in enumerate(waves.ravel()[:8]):

        def cost(point, n=n):
            return np.abs(20 * np.log10(abs(complex(*point) - centres[:, n]) / radii[:, n])).sum()

        simplex = minimize(cost, [true.real, true.imag], method="Nelder-Mead")
        assert cost([found[n].real, found[n].imag]) <= simplex.fun + 0.1


def test_the_joint_solver_beats_the_papers_in_its_own_test():
    trials = monte_carlo(network(), 7e9, trials=300)
    assert trials[Solver.JOINT].phase_95_deg < 0.7 * trials[Solver.PAPER].phase_95_deg
    waves = random_waves(20)
    paper = solve(COMBINER, readings(waves, 0.5), SolveOptions(Solver.PAPER))
    assert paper.readings_used.max() == 3
    assert np.nanpercentile(error_deg(paper.wave, waves), 95) < 10


def test_resolvability_names_the_frequency_where_cables_coincide():
    found = resolvability(network((0, 100e-12, 200e-12)), np.array([6.7e9, 10e9, 12.6e9]))
    assert found.resolvable.tolist() == [True, False, True]
    assert "cannot resolve 10 GHz" in found.summary()
    assert "more points" in coarse_sweep_warning(network(points=41))
    assert not coarse_sweep_warning(network())


def run_planner(tolerance_deg, amplitudes):
    planner, done, orders = AdaptivePlanner(network(), TONES_HZ, tolerance_deg), [], []
    for point in amplitudes:
        measured = {}
        while state := planner.next_state(measured, done[-2:]):
            measured[state] = point[int(state[1:])]
        done.append(planner.result(measured))
        orders.append(list(measured))
    return np.array([result.wave for result in done]), orders


def test_planner_meets_its_tolerance_with_few_sweeps_and_repeats_itself():
    waves = random_waves(30, -10) * 10 ** (np.linspace(0, -14, 30)[:, None] / 20)
    amplitudes = readings(waves, 0.5)
    found, orders = run_planner(5, amplitudes)
    assert np.percentile(error_deg(found, waves), 95) < 5
    sweeps = np.mean([len(order) for order in orders])
    assert np.mean([len(order) for order in run_planner(12, amplitudes)[1]]) < sweeps < 7
    assert run_planner(5, amplitudes[:5].astype(np.float32))[1] == orders[:5]


def test_planner_ends_on_useless_traces():
    assert len(run_planner(5, np.full((1, 18, len(TONES_HZ)), np.nan))[1][0]) == 18
    found, orders = run_planner(5, readings(random_waves(3) * 1e-6, 0.5))
    assert np.isnan(found).all()
    assert len(orders[-1]) < 18


def test_interpolation_follows_a_fast_turning_phase_and_never_extrapolates():
    known_hz, wanted_hz = np.linspace(1e9, 2e9, 11), np.array([1e9, 1.234e9, 2e9])
    for delay_s in (4e-9, 6e-9):
        found = interpolate_polar(
            known_hz, np.exp(-2j * np.pi * known_hz * delay_s), wanted_hz, "x"
        )
        assert found == pytest.approx(np.exp(-2j * np.pi * wanted_hz * delay_s))
    with pytest.raises(InputError, match=r"14 GHz lies outside the S-parameters of 's0'"):
        network().transmissions(np.array([14e9]))
    with pytest.raises(InputError, match=r"no level at 5\.3 GHz"):
        network().reference_amplitudes(np.array([5.3e9]))


def test_reference_factors_are_the_cables_delays():
    factors = reference_factors(network(), TONES_HZ, ["s0", "s6"])
    assert factors["s6"] == pytest.approx(np.exp(-2j * np.pi * TONES_HZ * DELAYS_S[1]))


def scan_of(waves):
    places = np.array([(x, y, 10) for y in (0, 5) for x in (0, 5, 10)]) * 1e-3
    taken = Readings.at(np.repeat(places, 18, axis=0), "Hx", list(network().states) * 6)
    traces = ArrayTraces(readings(waves).reshape(-1, len(TONES_HZ)))
    return Scan("run", Method.PHASE_RESOLVED, TONES_HZ, taken, traces, DBM, network=network())


def test_field_of_a_scan_in_any_voltage_unit():
    waves = random_waves(6)
    scan = scan_of(waves)
    micro = ArrayTraces(scan.traces.columns(0, 99) * np.sqrt(0.05) * 1e6)
    field = resolve_field(replace(scan, traces=micro, unit=DBUV), 3)
    assert field.components["Hx"] == pytest.approx(waves[:, 3].reshape(2, 3), rel=1e-4)
    assert field.unit == DBM
    assert not field.findings


def test_maps_mark_a_point_that_lacks_readings():
    scan = scan_of(random_waves(6))
    scan.readings.flags[20:36] = Flag.OVERLOAD
    scan.readings.flags[90:] = Flag.NO_DATA
    maps = tone_maps(scan, 0)
    assert maps.unresolved["Hx"].tolist() == [[False, True, False], [False] * 3]
    assert np.isnan(maps.phase_deg["Hx"]).tolist() == [[False, True, False], [False, False, True]]
    messages = {finding.code: finding.message for finding in maps.field.findings}
    assert "1 of 5 values (20.0%" in messages["unresolved"]
    assert "x = 5 mm, y = 0 mm" in messages["missing-reading"]


@pytest.mark.parametrize("count", [0, 1, 20])
def test_maps_of_a_scan_that_has_only_begun(count):
    whole = scan_of(random_waves(6))
    taken = Readings.at(whole.readings.positions_m[:count], "Hx", whole.readings.states[:count])
    traces = ArrayTraces(whole.traces.columns(0, 99)[:count])
    maps = tone_maps(replace(whole, readings=taken, traces=traces, planned_planes=whole.planes), 0)
    assert maps.field.has_phase
    assert sum(np.isfinite(phase).sum() for phase in maps.phase_deg.values()) == count // 18


def test_a_wrong_reference_level_is_noticed():
    scan = scan_of(random_waves(6))
    wrong = replace(network(), reference_dbm=network().reference_dbm + 4)
    findings = resolve_field(replace(scan, network=wrong), 0).findings
    assert "network-misfit" in [finding.code for finding in findings]


def test_unusable_scans_name_the_cause():
    scan = scan_of(random_waves(6))
    for changes, cause in (
        ({"network": None}, "no combining network"),
        ({"network": Network(network().states)}, "no reference spectrum"),
        ({"network": network((0, 3e-11))}, "'s12' has no S-parameter file"),
        ({"unit": VOLT_PER_METRE}, "analyzer's own levels"),
        ({"readings": Readings.at(scan.readings.positions_m, "Hx")}, "without a state"),
    ):
        with pytest.raises(InputError, match=cause):
            resolve_field(replace(scan, **changes), 0)
