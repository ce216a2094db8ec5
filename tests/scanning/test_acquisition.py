import threading
from dataclasses import replace

import numpy as np
import pytest

from emiscope.analysis.errors import EmiscopeError, InputError
from emiscope.analysis.monitoring import monitor_findings
from emiscope.analysis.progress import Progress
from emiscope.analysis.scan import Flag
from emiscope.analysis.summary import readings_done, strongest_reading
from emiscope.files.network_file import write_network
from emiscope.files.scan_file.reader import read_scan
from emiscope.files.scan_file.recorder import ScanRecorder
from emiscope.instruments.errors import InstrumentError, PositionLost
from emiscope.instruments.roles import Position
from emiscope.instruments.traffic import TrafficLog
from emiscope.instruments.virtual.networks import virtual_network
from emiscope.scanning.acquisition import Acquisition, ScanJob
from emiscope.scanning.bench import Bench
from emiscope.scanning.motion import UnsafeMove
from emiscope.scanning.resuming import PositionUnconfirmed
from emiscope.scanning.run import run_scan
from emiscope.scanning.run_control import ReadingStored, Remark, StateChanged
from emiscope.scanning.states import TRANSITIONS, State

ANALYZERS = [
    "E4440A", "N9030B", "FSV", "FSW", "FPL", "DSA815", "SSA3032X", "tinySA", "tinySA-Ultra",
]  # fmt: skip


class Run:
    """Runs a job, calling `at[n]` once n readings are stored, and keeps its events."""

    def __init__(self, job, at=None):
        self.job, self.at, self.events, self.traffic = job, dict(at or {}), [], TrafficLog(99_999)

    def go(self):
        with Bench(self.job.setup.bench, self.traffic) as self.bench:
            self.acquisition = Acquisition(self.job, self.bench, self.listen)
            self.acquisition.run()
        return read_scan(self.job.path)

    def listen(self, event):
        self.events.append(event)
        if isinstance(event, ReadingStored) and event.done in self.at:
            self.at.pop(event.done)(self)
        if isinstance(event, StateChanged) and event.state is State.WAITING:
            self.acquisition.control.answer()

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def states(self):
        return [event.state for event in self.of(StateChanged)]

    def sent(self):
        return b"".join(m.data for m in self.traffic.messages() if m.direction == ">").decode()


def stop(run):
    run.acquisition.control.stop()


def inject(kind, target="receiver"):
    return lambda run: run.bench.virtual.inject(kind, target)


def assert_same_readings(scan, clean):
    for name in ("positions_m", "components", "states", "flags"):
        np.testing.assert_array_equal(getattr(scan.readings, name), getattr(clean.readings, name))
    np.testing.assert_array_equal(scan.traces.columns(0, 99), clean.traces.columns(0, 99))


def test_every_run_can_end_and_no_ending_leads_on():
    endings = {State.COMPLETED, State.STOPPED, State.FAILED}
    assert {state for state, moves in TRANSITIONS.items() if not moves} == endings
    assert set(TRANSITIONS) == {State.IDLE}.union(*(m.values() for m in TRANSITIONS.values()))


def test_a_scan_snakes_through_each_component_and_stores_before_it_tells(small, path):
    def is_on_disk(run):
        assert len(read_scan(path).readings) == run.of(ReadingStored)[-1].done

    run = Run(ScanJob(small(), path), dict.fromkeys((1, 7, 30), is_on_disk))
    scan = run.go()
    x_mm, y_mm, _ = np.round(scan.readings.positions_m.T * 1e3)
    there = [-6, -3, 0, 3, 6, 6, 3, 0, -3, -6, -6, -3, 0, 3, 6]
    assert x_mm.tolist() == there + there[::-1]
    assert y_mm[:15].tolist() == [-3] * 5 + [0] * 5 + [3] * 5
    assert scan.readings.components.tolist() == ["Ex"] * 15 + ["Ey"] * 15
    assert run.states() == [State.PREPARING, State.RUNNING, State.COMPLETED]
    assert np.median(np.diff(scan.readings.times_s)) == pytest.approx(0.48, abs=0.03)
    assert "N9030B" in scan.provenance.instruments["receiver"]["identity"]
    assert (scan.provenance.outcome, scan.provenance.is_virtual) == ("completed", True)


@pytest.mark.parametrize(
    ("preset", "changes", "stops"),
    [
        ("router", {}, (1, 15, 29)),
        ("horn", {"area__step": "3 mm"}, (4, 11)),
        ("transformer", {"area__step": "3 mm"}, (2, 45, 47)),
        ("comb", {"area__step": "6 mm"}, (2, 9, 17)),
        ("comb", {"area__step": "6 mm", "method__phase_tolerance": None}, (7, 20)),
    ],
)
def test_a_scan_stopped_and_resumed_equals_an_unbroken_one(small, path, preset, changes, stops):
    setup = small(preset, bench__virtual__noise=False, **changes)
    for number, count in enumerate(stops):
        run = Run(ScanJob(setup, path, resume=number > 0), {count: stop})
        assert len(run.go().readings) == count
        assert run.states()[-2:] == [State.STOPPING, State.STOPPED]
    scan = run_scan(setup, path, resume=True)
    assert_same_readings(scan, run_scan(setup, path.with_name("clean.emiscan")))
    assert (np.diff(scan.readings.times_s) >= 0).all()


def test_a_pause_holds_between_readings(small, path):
    counts = []

    def pause(run):
        control = run.acquisition.control
        control.pause()
        look = lambda: (counts.append(len(read_scan(path).readings)), control.resume())  # noqa: E731
        threading.Timer(0.2, look).start()

    assert len(Run(ScanJob(small(), path), {5: pause}).go().readings) == 30
    assert counts == [5]


@pytest.mark.parametrize("stage", ["grbl", "marlin"])
@pytest.mark.parametrize("receiver", ANALYZERS)
def test_every_analyzer_with_each_stage_finds_the_source(small, path, receiver, stage):
    setup = small(
        "board",
        bench__virtual__receiver=receiver,
        bench__virtual__stage=stage,
        signal={"frequencies": ["100 MHz"], "components": ["Hz"], "bandwidth": "30 kHz"},
        area__x=["-42 mm", "-30 mm"],
        area__y=["8 mm", "20 mm"],
        area__step="4 mm",
    )
    peak = strongest_reading(run_scan(setup, path))
    # The board's oscillator.
    assert (peak.x_m, peak.y_m) == pytest.approx((-0.034, 0.016))


def test_two_hundred_random_faults_change_no_reading(small, path):
    setup = small(
        half_mm=(21, 12),
        bench__virtual__noise=False,
        bench__timeout="60 ms",
        # On a busy machine, a twin may miss so short a time-out many times in a row.
        bench__retries=60,
        signal__sweep_time="1 ms",
    )
    random = np.random.default_rng(3)
    kinds = ["late-reply", "missing-reply", "garbled", "disconnect"]
    faults = {
        int(count): inject(random.choice(kinds), random.choice(["receiver", "stage"], p=[0.8, 0.2]))
        for count in random.choice(np.arange(1, 269), 200, replace=False)
    }
    run = Run(ScanJob(setup, path), faults)
    scan = run.go()
    assert run.at == {}
    assert len(run.of(Remark)) >= 190
    assert_same_readings(scan, run_scan(setup, path.with_name("clean.emiscan")))


def test_retries_are_bounded_and_the_analyzer_is_put_back(small, path):
    def jam(run):
        for _ in range(3):
            run.bench.virtual.inject("garbled")

    run = Run(ScanJob(small(bench__retries=1, bench__timeout="0.3 s"), path), {3: jam})
    with pytest.raises(InstrumentError, match="receiver failed 2 times"):
        run.go()
    scan = read_scan(path)
    assert (len(scan.readings), scan.provenance.outcome) == (3, "failed")
    assert run.sent().rindex("CAL:AUTO ON") > run.sent().rindex("CAL:AUTO OFF")


@pytest.mark.parametrize(
    ("fault", "words"), [("limit-alarm", "limit"), ("controller-reset", "reset")]
)
def test_a_lost_position_must_be_confirmed_before_resuming(by_address, path, fault, words):
    twins, setup = by_address
    job = ScanJob(setup, path)
    with pytest.raises(PositionLost, match=words):
        Run(job, {4: lambda _: twins.inject(fault)}).go()
    for _ in range(2):
        refused = Run(replace(job, resume=True))
        with pytest.raises(PositionUnconfirmed):
            refused.go()
        assert "G1" not in refused.sent().replace("G10", "").replace("G17", "")
    assert len(read_scan(path).readings) == 4
    with Bench(setup.bench) as bench:
        truly = Position(*(mm / 1e3 for mm in twins.gantry.place[:3]))
        bench.stage(Progress()).set_position(truly, Progress())
    assert len(Run(replace(job, resume=True, position_confirmed=True)).go().readings) == 30


def test_a_person_is_asked_to_turn_the_probe_and_twins_are_labelled(by_address, path):
    run = Run(ScanJob(by_address[1], path))
    assert run.go().provenance.is_virtual
    requests = [e.message for e in run.of(StateChanged) if e.state is State.WAITING]
    assert [request[-3:] for request in requests] == ["Ex.", "Ey."]


def test_a_turning_axis_needs_nobody(by_address, small, path):
    run = Run(ScanJob(by_address[1].changed({"bench.turn_axis": "A"}), path))
    scan = run.go()
    assert State.WAITING not in run.states()
    by_hand = run_scan(small(bench__virtual__noise=False), path.with_name("hand.emiscan"))
    np.testing.assert_allclose(scan.values(0), by_hand.values(0), rtol=1e-4)


def test_a_manual_stage_asks_once_for_each_position(by_address, path):
    setup = by_address[1].changed({"bench.stage": "manual", "signal.components": ["Ex"]})
    requests = []
    assert len(run_scan(setup, path, ask=requests.append).readings) == len(requests) == 15


def test_a_manual_scan_goes_on_at_the_first_position_that_it_lacks(by_address, path):
    setup = by_address[1].changed({"bench.stage": "manual", "signal.components": ["Ex"]})
    Run(ScanJob(setup, path), {4: stop}).go()
    requests = []
    assert len(run_scan(setup, path, resume=True, ask=requests.append).readings) == 15
    assert (len(requests), "x = 6 mm, y = -3 mm" in requests[0]) == (11, True)


def test_resuming_after_a_kill_restores_the_alignment_that_the_kill_left_off(by_address, path):
    setup = by_address[1]
    Run(ScanJob(setup, path), {3: stop}).go()
    recorder = ScanRecorder(path)
    recorder.revise_provenance(outcome="")
    recorder.close()
    with Bench(setup.bench) as killed:
        receiver = killed.receiver(Progress())
        receiver.configure(setup.signal.receiver_settings(), Progress())
        receiver.originals.clear()
    run = Run(ScanJob(setup, path, resume=True))
    run.go()
    assert run.sent().rindex("CAL:AUTO ON") > run.sent().rindex("CAL:AUTO OFF")


def test_an_unsafe_path_is_refused_before_anything_is_sent(small, path):
    box = {"x": ["5 mm", "7 mm"], "y": ["2 mm", "4 mm"], "top": "200 mm"}
    run = Run(ScanJob(small(bench__limits__keep_out=[box]), path))
    with pytest.raises(UnsafeMove, match="x 6, y 3, z 180 mm lies inside keep-out box 1"):
        run.go()
    assert (run.sent(), path.exists(), run.states()[-1]) == ("", False, State.FAILED)


def test_a_scan_is_neither_overwritten_nor_mixed_with_another(small, path):
    Run(ScanJob(small(), path), {3: stop}).go()
    before = path.read_bytes()
    with pytest.raises(InputError, match="never overwritten"):
        run_scan(small(), path)
    with pytest.raises(InputError, match=r"area\.height was 180 mm, and is now 100 mm"):
        run_scan(small(area__height="100 mm"), path, resume=True)
    assert path.read_bytes() == before


def test_a_storage_failure_stops_the_run_with_its_cause(small, path):
    def fill_disk(run):
        run.acquisition._recorder._database.execute("PRAGMA max_page_count = 1")

    run = Run(ScanJob(small("board"), path), {2: fill_disk})
    with pytest.raises(EmiscopeError, match="disk is full"):
        run.go()
    assert run.states()[-1] is State.FAILED
    assert len(read_scan(path).readings) == run.of(ReadingStored)[-1].done
    assert readings_done(run_scan(small("board"), path, resume=True)) == 2 * 7 * 4


def test_overloaded_and_empty_readings_are_stored_but_not_mapped(small, path):
    scan = Run(ScanJob(small(), path), {2: inject("overload"), 4: inject("no-data")}).go()
    assert scan.readings.flags[:6].tolist() == [0, 0, Flag.OVERLOAD, 0, Flag.NO_DATA, 0]
    assert np.isnan(scan.measured(0).components["Ex"]).sum() == 2


@pytest.mark.parametrize(
    ("drift_db", "at", "codes"),
    [
        (0, {}, []),
        (1000, {}, ["emission-drift"]),
        (0, {7: inject("device-off")}, ["emission-died"]),
    ],
)
def test_the_monitor_point_notices_drift_and_death(small, path, drift_db, at, codes):
    setup = small(
        method__monitor_every=5, bench__virtual__drift_per_hour=drift_db, signal__components=["Ex"]
    )
    run = Run(ScanJob(setup, path), at)
    scan = run.go()
    assert (len(scan.readings), readings_done(scan)) == (18, 15)
    assert [finding.code for finding in monitor_findings(scan)] == codes
    assert len(run.of(Remark)) == len(codes)


@pytest.mark.parametrize(("dies_at", "codes"), [(None, []), (29, ["emission-died"])])
def test_the_monitor_leaves_the_noise_of_a_quiet_corner_for_the_device(small, path, dies_at, codes):
    area = {"x": ["-34 mm", "-34 mm"], "y": ["-100 mm", "28 mm"], "step": "4 mm", "height": "3 mm"}
    setup = small("board", area=area, signal__components=["Hz"], method__monitor_every=2)
    run = Run(ScanJob(setup, path), {dies_at: inject("device-off")})
    assert [finding.code for finding in monitor_findings(run.go())] == codes
    assert len(run.of(Remark)) == len(codes)


def test_a_doubt_outlasts_resumes_that_never_began(by_address, path):
    twins, setup = by_address
    with pytest.raises(PositionLost):
        Run(ScanJob(setup, path), {4: lambda _: twins.inject("limit-alarm")}).go()
    with Bench(setup.bench) as bench:
        bench.stage(Progress()).unlock(Progress())
        stopped = Acquisition(ScanJob(setup, path, resume=True), bench, lambda _: stop_at_once())
        stop_at_once = stopped.control.stop
        stopped.run()
        assert read_scan(path).provenance.outcome == "failed"
        for _ in range(2):
            twins.inject("garbled", "stage")
            with pytest.raises(PositionUnconfirmed, match="in doubt"):
                Acquisition(ScanJob(setup, path, resume=True), bench).run()


def test_an_origin_that_was_moved_between_runs_must_be_confirmed(by_address, path):
    setup = by_address[1]
    Run(ScanJob(setup, path), {3: stop}).go()
    with Bench(setup.bench) as bench:
        bench.stage(Progress()).set_position(Position(0, 0, 0.18), Progress())
    with pytest.raises(PositionUnconfirmed, match="no longer where"):
        Run(ScanJob(setup, path, resume=True)).go()


def test_resuming_a_finished_scan_touches_neither_the_bench_nor_the_file(small, path):
    run_scan(small(half_mm=(3, 0)), path)
    before, run = path.read_bytes(), Run(ScanJob(small(half_mm=(3, 0)), path, resume=True))
    run.go()
    assert (run.sent(), run.states()[-1], path.read_bytes()) == ("", State.COMPLETED, before)


@pytest.mark.parametrize(
    "change", [{"signal.probe": "virtual"}, {"bench.virtual.reference": "3 dB"}]
)
def test_another_probe_or_reference_cannot_go_on_with_a_scan(small, path, change):
    Run(ScanJob(small(), path), {3: stop}).go()
    with pytest.raises(InputError, match=next(iter(change))):
        run_scan(small().changed(change), path, resume=True)


def test_a_scan_keeps_its_own_network_and_says_that_the_file_has_changed(small, path):
    file = path.with_name("network.toml")
    setup = small("horn", area__step="3 mm", method__network=str(file))
    write_network(virtual_network("stepped", 12.4e9), file)
    Run(ScanJob(setup, path), {3: stop}).go()
    for cut_for_hz, warnings in ((12.4e9, 0), (5e9, 1)):
        write_network(virtual_network("stepped", cut_for_hz), file)
        run = Run(ScanJob(setup, path, resume=True), {6 + warnings: stop})
        factor = run.go().reference_factors["cable2"]
        assert sum("own copy" in remark.message for remark in run.of(Remark)) == warnings
        assert np.angle(factor, deg=True) == pytest.approx(-120, abs=1)


def test_twins_cannot_go_on_with_a_measured_scan(by_address, path):
    Run(ScanJob(by_address[1], path), {3: stop}).go()
    recorder = ScanRecorder(path)
    recorder.revise_provenance(is_virtual=False)
    recorder.close()
    with pytest.raises(InputError, match="begun with real"):
        Run(ScanJob(by_address[1], path, resume=True)).go()


def test_what_is_stored_is_flushed_before_a_prompt(by_address, path, monkeypatch):
    flushed, flush = [], ScanRecorder.flush
    monkeypatch.setattr("emiscope.files.scan_file.recorder._FLUSH_INTERVAL_S", 1e9)
    monkeypatch.setattr(ScanRecorder, "flush", lambda it: (flushed.append(it.count), flush(it)))
    at_prompts = []
    run_scan(by_address[1], path, ask=lambda _: at_prompts.append(flushed[-1:]))
    assert at_prompts[-1] == [15]
