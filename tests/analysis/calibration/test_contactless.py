from dataclasses import replace

import numpy as np
import pytest

from emiscope.analysis.calibration.contactless import calibrate_contactless, measure_reflection
from emiscope.analysis.calibration.planner import plan_probes, propose_spacings
from emiscope.analysis.calibration.results import Diversity
from emiscope.analysis.calibration.standards import Voltages
from emiscope.analysis.errors import InputError
from emiscope.analysis.sparameters import SParameters

HERTZ = np.linspace(0.3e9, 14e9, 150)
BAND = (0.3e9, 14e9)
TABLE_1_GHZ = {
    "L–C1": [1.85, 5.54, 9.23, 12.92],
    "L–C2": [0.92, 2.77, 4.62, 6.46],
    "C1–C2": [0.00, 3.69, 7.39, 11.08],
}


def device(hertz):
    return 0.4 * np.exp(-2j * np.pi * hertz * 0.3e-9)


def line(kinds="LCC", places_mm=(63, 38, 13), hertz=HERTZ, noise=1e-6, gains=1.0, kit=None):
    """The paper's equations 5 to 7, with a source that differs from sweep to sweep."""
    random = np.random.default_rng(2)
    wave = np.exp(2j * np.pi * np.outer(hertz, places_mm) * 1e-3 * 2.64**0.5 / 299_792_458)
    signs = np.array([1 if kind == "C" else -1 for kind in kinds])
    ends = {"short": -1, "open": 1, "load": 0, "dut": device(hertz)} | (kit or {})
    sweeps = {}
    for name, reflection in (ends | {"load-repeat": ends["load"]}).items():
        source = random.uniform(0.8, 1.2, len(hertz)) * np.exp(7j * random.random(len(hertz)))
        clean = 0.01 * source[:, None] * (wave + signs * np.reshape(reflection, (-1, 1)) / wave)
        sweeps[name] = gains * (clean + noise * random.normal(size=(*wave.shape, 2)) @ [1, 1j])
    return Voltages(hertz, tuple(f"{kind}{n}" for n, kind in enumerate(kinds)), sweeps)


def errors_db(voltages, definitions=None):
    calibration = calibrate_contactless(voltages, definitions)
    true = device(voltages.frequencies_hz)
    return {
        method: 20
        * np.log10(abs(measure_reflection(calibration, voltages, method).reflection - true))
        for method in Diversity
    }


def with_sweeps(voltages, **sweeps):
    merged = {**voltages.sweeps, **{name.replace("_", "-"): v for name, v in sweeps.items()}}
    return replace(voltages, sweeps={name: v for name, v in merged.items() if v is not None})


def test_the_papers_table_1():
    plan = plan_probes("LCC", [0.025], 2.64, BAND)
    for pair, expected_ghz in TABLE_1_GHZ.items():
        assert plan.critical_hz[pair][:4] / 1e9 == pytest.approx(expected_ghz, abs=0.01)


def test_diversity_gains_30_db_at_each_pairs_critical_frequencies():
    critical_hz = plan_probes("LCC", [0.025], 2.64, BAND).critical_hz
    for pair, hertz in enumerate(critical_hz.values()):
        # A megahertz off, since the exact frequency would flatter the gain.
        calibration = calibrate_contactless(line(hertz=hertz[hertz > 0] + 1e6))
        for solver in calibration.solvers.values():
            assert np.median(calibration.pair_dynamics_db[pair] - solver.dynamics_db) > 30
        assert pair not in calibration.chosen_pair


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"kinds": "CCC", "places_mm": (50, 21, 4)},
        {"kinds": "CLCL", "places_mm": (70, 52, 21, 9)},
        {"gains": np.array([100, 1, 0.1j])},
        {"noise": np.array([[1e-6], [2e-5], [1e-6]])},
    ],
)
def test_combining_is_no_worse_than_selection(layout):
    errors = errors_db(line(**layout))
    assert np.median(errors["combined"]) <= np.median(errors["selection"]) < -65
    assert errors["combined"].max() < -45


def test_exact_voltages_give_the_exact_reflection_even_with_a_probe_on_a_null():
    for errors in errors_db(line(places_mm=(40, 17, 0), noise=0)).values():
        assert errors.max() < -120


def test_defined_standards_are_used_and_interpolated():
    def kit(hertz):
        turn = np.exp(-2j * np.pi * hertz * 30e-12)
        return {"short": -0.98 * turn, "open": turn**1.2, "load": 0.05 * turn}

    own_hz = np.linspace(0.1e9, 15e9, 41)
    files = {
        n: SParameters(own_hz, r[:, None, None], name=f"{n}.s1p") for n, r in kit(own_hz).items()
    }
    voltages = line(kit=kit(HERTZ))
    assert max(errors.max() for errors in errors_db(voltages, files).values()) < -60
    assert np.median(errors_db(voltages)["combined"]) > -20
    with pytest.raises(InputError, match="same file given for both"):
        calibrate_contactless(voltages, files | {"open": files["short"]})
    with pytest.raises(InputError, match=r"open\.s1p does not cover"):
        calibrate_contactless(voltages, {"open": replace(files["open"], frequencies_hz=own_hz / 2)})


def test_two_probes_are_doubted_at_their_critical_frequency():
    voltages = line("LC", (38, 13), np.array([1e9, 1.8451e9, 2.5e9]))
    result = measure_reflection(calibrate_contactless(voltages), voltages)
    assert [finding.code for finding in result.findings] == ["critical-frequencies"]
    assert "1 of 3 frequencies (1.8451 GHz)" in result.findings[0].message


@pytest.mark.parametrize("is_copied", [False, True])
def test_without_a_real_second_load_pairs_are_chosen_by_conditioning(is_copied):
    voltages = line()
    voltages = with_sweeps(voltages, load_repeat=voltages.sweeps["load"] if is_copied else None)
    calibration = calibrate_contactless(voltages)
    assert [finding.code for finding in calibration.findings] == ["no-load-repeat"]
    assert np.isnan(calibration.pair_dynamics_db).all()
    assert errors_db(voltages)["selection"].max() < -60


def test_probes_are_matched_by_name_and_grids_must_agree():
    voltages = line()
    calibration = calibrate_contactless(voltages)
    turned = Voltages(HERTZ, voltages.probes[::-1], {"dut": voltages.sweeps["dut"][:, ::-1]})
    assert measure_reflection(calibration, turned).reflection == pytest.approx(
        device(HERTZ), abs=1e-3
    )
    with pytest.raises(InputError, match="grids differ"):
        measure_reflection(calibration, line(hertz=HERTZ * 1.01))
    with pytest.raises(InputError, match="measured with C0, C1, C2"):
        measure_reflection(calibration, line("CCC"))


def test_mixed_up_standards_are_noticed():
    good = line()
    mixed = with_sweeps(good, open=good.sweeps["dut"], dut=good.sweeps["open"])
    findings = measure_reflection(calibrate_contactless(mixed), mixed).findings
    assert "reflection-above-one" in [finding.code for finding in findings]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda s: {"open": None}, "The open is missing"),
        (lambda s: {"open": s["short"]}, "short and the open give the same voltages"),
        (lambda s: {"open": s["load-repeat"]}, "looks like the open"),
        (lambda s: {"open": s["load"] * 1j + 1e-6}, "open and the load give the same voltages"),
        (lambda s: {"short": 0 * s["short"]}, "'short' has no usable voltages at 300 MHz"),
    ],
)
def test_bad_standards_name_the_cause(spoil, words):
    voltages = line()
    with pytest.raises(InputError, match=words):
        calibrate_contactless(with_sweeps(voltages, **spoil(voltages.sweeps)))


def test_the_planners_penalty_is_the_noise_that_a_calibration_shows():
    def noise_db(frequency_hz):
        voltages = line("CC", (38, 13), frequency_hz + np.arange(300) * 1e3)
        return np.median(calibrate_contactless(voltages).pair_dynamics_db)

    plan = plan_probes("CC", [0.025], 2.64, (0.2e9, 1.8451e9))
    assert plan.penalty_db[-1] == pytest.approx(0, abs=0.01)
    assert noise_db(0.2e9) - noise_db(1.8451e9) == pytest.approx(plan.penalty_db[0], abs=1)


def test_a_proposal_is_a_quarter_wave_for_two_like_probes_and_beats_even_spacing():
    assert propose_spacings("CC", 4, (1e9, 2e9)).spacings_m == pytest.approx([0.025], abs=2e-4)
    proposed = propose_spacings("CCC", 2.64, (1e9, 10e9), closest_m=3e-3, longest_m=0.05)
    assert min(proposed.spacings_m) >= 3e-3
    assert sum(proposed.spacings_m) <= 0.05
    even = [plan_probes("CCC", [mm / 1e3], 2.64, (1e9, 10e9)).worst[1] for mm in range(3, 26)]
    assert proposed.worst[1] < min(even) - 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("LX", [0.01], 2, BAND), "not a row of probes"),
        (("LCCC", [0.01, 0.01], 2, BAND), "need 3 spacings"),
        (("LC", [0.01], 0.5, BAND), "permittivity"),
        (("LC", [0.01], 2, BAND[::-1]), "band must"),
        (("LC", [25.0], 2, BAND), "wavelengths"),
    ],
)
def test_bad_plans_name_the_cause(arguments, words):
    with pytest.raises(InputError, match=words):
        plan_probes(*arguments)
