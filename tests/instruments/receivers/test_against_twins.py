"""Each driver with its twin, on lines of known level."""

import json

import numpy as np
import pytest

from emiscope.analysis.errors import InputError
from emiscope.analysis.scan import Flag
from emiscope.analysis.units import AMPERE_PER_METRE, to_level_db
from emiscope.instruments.errors import InstrumentError
from emiscope.instruments.roles import ReceiverSettings, Sweep
from emiscope.instruments.virtual.receivers.catalog import RECEIVER_TWINS

SCPI_ANALYZERS = ["E4440A", "N9030B", "FSV", "FSW", "FPL", "DSA815", "SSA3032X"]
ANALYZERS = [*SCPI_ANALYZERS, "tinySA", "tinySA-Ultra"]
VNAS = ["N5245A", "ZNB", "ZVA"]
LINES = {100e6: -50, 130e6: -35, 170e6: -62}


def levels(bench, progress, *frequencies_hz, **settings):
    applied = bench.receiver.configure(ReceiverSettings(frequencies_hz, **settings), progress)
    values = bench.receiver.read(progress).values
    assert values.shape == applied.frequencies_hz.shape
    json.dumps(applied.read_back)
    return applied, to_level_db(values)


@pytest.mark.parametrize("model", ANALYZERS + VNAS)
def test_every_way_of_tuning_finds_the_lines(rig, progress, model):
    bench = rig(model, LINES)
    _, spots = levels(bench, progress, 170e6, 100e6, 130e6, bandwidth_hz=3e3)
    assert spots == pytest.approx([-62, -50, -35], abs=0.05)

    sweep = Sweep(90e6, 140e6, 501)
    applied, trace = levels(bench, progress, sweep=sweep, bandwidth_hz=300e3, detector="peak")
    assert applied.frequencies_hz[[0, -1]] == pytest.approx([90e6, 140e6])
    assert applied.frequencies_hz[trace.argmax()] == pytest.approx(130e6, abs=50e3)
    assert trace.max() == pytest.approx(-35, abs=0.05)

    assert levels(bench, progress, 100.04e6, bandwidth_hz=10e3)[1] < -80
    _, followed = levels(bench, progress, 100.04e6, 129.97e6, bandwidth_hz=10e3, follow_hz=200e3)
    assert followed == pytest.approx([-50, -35], abs=0.05)
    assert not getattr(bench.twin, "errors", None)


@pytest.mark.parametrize("model", RECEIVER_TWINS)
def test_diagnosis_passes_and_leaves_the_scan_as_it_was(rig, progress, model):
    bench = rig(model, {120e6: -50})
    source_dbm = -10 if model == "NanoVNA" else None
    applied, before = levels(bench, progress, 120e6, bandwidth_hz=3e3, source_dbm=source_dbm)
    diagnoses = bench.receiver.diagnose(progress)
    assert len(diagnoses) >= 2
    assert [diagnosis for diagnosis in diagnoses if not diagnosis.passed] == []
    assert to_level_db(bench.receiver.read(progress).values) == pytest.approx(before, abs=1e-6)
    start_s = bench.signal.clock.now_s()
    bench.receiver.read(progress)
    assert bench.signal.clock.now_s() - start_s == pytest.approx(
        applied.seconds_per_reading, rel=0.5, abs=0.025
    )


def test_diagnosis_names_the_command_that_failed_and_goes_on(rig, progress):
    bench = rig("N9030B")
    bench.twin.choice(":DETector:TRACe1", "detector", "POS", ("POSitive", "AVERage"))
    diagnoses = bench.receiver.diagnose(progress)
    (failed,) = [diagnosis for diagnosis in diagnoses if not diagnosis.passed]
    assert ":DET:TRAC1 SAMP" in failed.detail
    assert diagnoses[-1].passed


@pytest.mark.parametrize("model", [*ANALYZERS, *VNAS, "NanoVNA"])
def test_a_frequency_out_of_range_is_refused(rig, progress, model):
    bench = rig(model)
    for settings in ({"frequencies_hz": (1e8, 90e9)}, {"sweep": Sweep(1e8, 90e9, 101)}):
        with pytest.raises(InstrumentError, match="cannot measure at 90 GHz"):
            bench.receiver.configure(ReceiverSettings(**settings), progress)
    with pytest.raises(InstrumentError, match="must be configured"):
        bench.receiver.read(progress)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({}, "either frequencies or a sweep"),
        ({"frequencies_hz": (0.0,)}, "frequency must be above zero"),
        ({"frequencies_hz": (1e8,), "bandwidth_hz": float("nan")}, "bandwidth must be"),
        ({"frequencies_hz": (1e8,), "sweeps": 0}, "number of sweeps"),
        ({"frequencies_hz": (1e8,), "attenuation_db": -3}, "attenuation must be"),
        ({"frequencies_hz": (1e8,), "detector": "normal"}, "no detector"),
        ({"sweep": Sweep(2e9, 1e9, 101)}, "higher frequency"),
        ({"sweep": Sweep(1e9, 2e9, 10**9)}, "points"),
    ],
)
def test_impossible_settings_never_reach_the_instrument(rig, progress, settings, reason):
    bench = rig("N9030B")
    with pytest.raises(InputError, match=reason):
        bench.receiver.configure(ReceiverSettings(**settings), progress)
    assert len(bench.log.messages()) == 2


@pytest.mark.parametrize("model", ANALYZERS)
def test_overload_is_flagged_until_attenuation_cures_it(rig, progress, model):
    bench = rig(model, {100e6: 5})
    for attenuation_db, flags in ((0, Flag.OVERLOAD), (30, Flag(0))):
        levels(bench, progress, 100e6, attenuation_db=attenuation_db)
        assert bench.receiver.read(progress).flags == flags


@pytest.mark.parametrize("model", ["N9030B", "FSW"])
def test_overload_by_a_line_that_is_not_measured_is_flagged(rig, progress, model):
    bench = rig(model, {100e6: -50, 900e6: 15})
    for frequencies_hz in ([100e6], [100e6, 200e6]):
        levels(bench, progress, *frequencies_hz, attenuation_db=10)
        assert bench.receiver.read(progress).flags == Flag.OVERLOAD


@pytest.mark.parametrize("model", SCPI_ANALYZERS + VNAS)
def test_no_data_is_flagged(rig, progress, model):
    bench = rig(model, {100e6: np.nan})
    with np.errstate(invalid="ignore"):
        assert np.isnan(levels(bench, progress, 100e6)[1]).all()
    assert bench.receiver.read(progress).flags == Flag.NO_DATA


@pytest.mark.parametrize("model", SCPI_ANALYZERS)
def test_what_a_person_left_on_does_not_reach_the_readings(rig, progress, model):
    bench = rig(model)
    bench.twin.state.update(trace_mode="MAXH", unit="DBUV", preamplifier=True)
    levels(bench, progress, 100e6, bandwidth_hz=1e3)
    bench.signal.levels_dbm[100e6] = -70
    assert to_level_db(bench.receiver.read(progress).values) == pytest.approx([-70], abs=0.02)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [({}, 2), ({"detector": "rms"}, (14 / 3) ** 0.5), ({"max_hold": True}, 3)],
)
def test_repeated_sweeps_are_averaged_or_held(rig, progress, settings, expected):
    bench = rig("N9030B")
    asked = ReceiverSettings((1e8,), bandwidth_hz=100, sweep_time_s=0.1, sweeps=3, **settings)
    assert bench.receiver.configure(asked, progress).seconds_per_reading == pytest.approx(0.3)
    amplitudes = iter([1e-3, 3e-3, 2e-3])
    bench.signal.lines = lambda: (np.array([1e8]), np.array([next(amplitudes)]))
    assert bench.receiver.read(progress).values == pytest.approx([expected * 1e-3], rel=1e-4)


@pytest.mark.parametrize("model", ["N9030B", "FSW", "FPL"])
def test_a_list_takes_two_round_trips_however_long(rig, progress, model):
    bench = rig(model, LINES)
    applied, _ = levels(bench, progress, *np.arange(100e6, 180e6, 10e6), bandwidth_hz=1e3)
    bench.log.clear()
    bench.receiver.read(progress)
    assert applied.read_back["list_sweep"]
    assert len(bench.log.messages()) == 4


def test_a_refused_list_falls_back_to_stepping(rig, progress):
    bench = rig("N9030B", LINES)
    bench.twin.on(":LIST:DETector", None)
    applied, spots = levels(bench, progress, 100e6, 130e6, bandwidth_hz=1e3)
    assert spots == pytest.approx([-50, -35], abs=0.01)
    assert "list sweep was refused" in applied.read_back["notes"][0]


def test_a_sweep_too_fast_for_its_filter_is_slowed(rig, progress):
    settings = {"sweep": Sweep(99e6, 101e6, 601), "bandwidth_hz": 1e3, "detector": "peak"}
    applied, trace = levels(rig("DSA815"), progress, sweep_time_s=0.01, **settings)
    assert trace.max() == pytest.approx(-50, abs=0.01)
    assert applied.seconds_per_reading == pytest.approx(5)


def test_the_preamplifier_covers_the_high_band(rig, progress):
    bench = rig("N9030B", {})
    off, on = (levels(bench, progress, 20e9, preamplifier=state)[1] for state in (False, True))
    assert off - on == pytest.approx(15, abs=0.01)


def test_a_siglent_without_an_error_queue_still_works(rig, progress):
    bench = rig("SSA3032X")
    bench.twin.on(":SYSTem:ERRor?", None)
    poll_line = bench.link.poll_line
    # Only the queries that get no answer are given up on quickly.
    bench.link.poll_line = lambda progress, wait_s: poll_line(
        progress, 0.02 if bench.log.messages()[-1].data == b":SYST:ERR?\n" else wait_s
    )
    assert levels(bench, progress, 100e6, bandwidth_hz=1e3)[1] == pytest.approx([-50], abs=0.01)


@pytest.mark.parametrize(("model", "frequency_hz"), [("tinySA", 900e6), ("tinySA-Ultra", 2.4e9)])
def test_a_tinysa_is_switched_from_generating_to_the_right_input(
    rig, progress, model, frequency_hz
):
    bench = rig(model, {frequency_hz: -40}, serial=True)
    bench.twin.mode, bench.twin.zero_level_db = ["low", "output"], 150
    assert levels(bench, progress, frequency_hz, bandwidth_hz=1e4)[1] == pytest.approx(
        [-40], abs=0.04
    )


@pytest.mark.parametrize("model", VNAS)
def test_a_tuned_vna_gives_level_and_phase_with_the_source_off(rig, progress, model):
    bench = rig(model, {2e9: -40}, seed=3)
    users_traces = dict(bench.twin.traces)
    bench.receiver.configure(
        ReceiverSettings((2e9,), bandwidth_hz=100, sweep_time_s=0.05), progress
    )
    for phase_rad in (0.7, -2.5):
        bench.signal.phase_rad = phase_rad
        expected = 0.01 * np.exp(1j * (phase_rad - 0.2))
        assert bench.receiver.read(progress).values == pytest.approx([expected], rel=1e-3)
    bench.receiver.close()
    assert bench.twin.traces == users_traces
    assert not bench.twin.state["output"]


@pytest.mark.parametrize("model", [*VNAS, "NanoVNA"])
def test_a_vna_measures_s_parameters_between_driven_readings(rig, progress, model):
    bench = rig(model, {}, serial=model == "NanoVNA")
    bench.receiver.configure(ReceiverSettings((125e6, 250e6), source_dbm=-10), progress)
    frequencies_hz, s = bench.receiver.measure_s(Sweep(50e6, 1060e6, 203), ["S11", "S21"], progress)
    assert frequencies_hz == pytest.approx(50e6 + 5e6 * np.arange(203))
    delay = np.exp(-2j * np.pi * frequencies_hz * 2e-9)
    assert (s["S11"], s["S21"]) == (pytest.approx(0.1 * delay), pytest.approx(0.5 * delay))
    assert bench.receiver.read(progress).values == pytest.approx([-0.5j, -0.5])


@pytest.mark.parametrize("model", VNAS)
def test_a_source_that_was_off_is_off_again_afterwards(rig, progress, model):
    bench = rig(model)
    bench.twin.state["output"] = False
    _, s = bench.receiver.measure_s(Sweep(1e9, 2e9, 3), ["S12"], progress)
    assert np.abs(s["S12"]) == pytest.approx([0.25] * 3)
    bench.receiver.close()
    assert not bench.twin.state["output"]


def test_a_vna_refuses_what_it_cannot_do(rig, progress):
    nano, pna, sweep = rig("NanoVNA").receiver, rig("N5245A").receiver, Sweep(1e8, 2e8, 3)
    with pytest.raises(InstrumentError, match="only against its own source"):
        nano.configure(ReceiverSettings((1e8,)), progress)
    with pytest.raises(InstrumentError, match="only S11 and S21"):
        nano.measure_s(sweep, ["S22"], progress)
    with pytest.raises(InstrumentError, match="S51"):
        pna.measure_s(sweep, ["S51"], progress)
    with pytest.raises(InstrumentError, match="no lower than -60 dBm"):
        pna.configure(ReceiverSettings((1e8,), source_dbm=-80), progress)
    with pytest.raises(InstrumentError, match="step over the line"):
        pna.configure(ReceiverSettings((1e8,), bandwidth_hz=10, follow_hz=1e6), progress)


def test_the_field_meter_reads_three_axes_at_each_frequency(rig, progress):
    meter = rig("field-meter").receiver
    applied = meter.configure(ReceiverSettings((50, 100), field="H", sweeps=2), progress)
    axes = meter.read_axes(progress)
    assert applied.unit == AMPERE_PER_METRE
    assert np.array([axes[axis].values for axis in "xyz"]) == pytest.approx(
        np.array([[0.03, 0.015], [0.04, 0.02], [0.12, 0.06]])
    )
    assert meter.read(progress).values == pytest.approx([0.13, 0.065])
