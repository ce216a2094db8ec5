"""Moves, turns and stops, judged by where the virtual gantry truly went."""

import pytest

from emiscope.analysis.errors import Cancelled
from emiscope.analysis.progress import Progress
from emiscope.instruments.errors import LinkError, PositionLost
from emiscope.instruments.roles import Position
from emiscope.instruments.virtual.bench import VirtualBench, VirtualOptions
from emiscope.instruments.virtual.receivers.catalog import RECEIVER_TWINS
from emiscope.scanning.bench import Bench
from emiscope.scanning.bench_setup import BenchSetup
from emiscope.scanning.motion import UnsafeMove
from emiscope.scanning.run import run_scan
from emiscope.scanning.sampler import Sampler

HERE = Position(0.0, 0.0, 0.003)


def targets_of(gantry):
    targets, queue = [], gantry.queue
    gantry.queue = lambda target, speed: (targets.append(target), queue(target, speed))
    return targets


@pytest.mark.parametrize(("box_x_mm", "height_mm"), [(10, 42), (80, 20)])
def test_the_probe_turns_clear_of_the_device_and_of_boxes_beside_it(
    by_address, path, box_x_mm, height_mm
):
    twins, setup = by_address
    box = {"x": [f"{box_x_mm} mm", "90 mm"], "y": ["-9 mm", "9 mm"], "top": "40 mm"}
    changes = {"bench.turn_axis": "A", "area.height": "3 mm", "bench.limits.keep_out": [box]}
    changes["bench.limits.highest"] = "300 mm"
    targets = targets_of(twins.gantry)
    run_scan(setup.changed(changes), path)
    turned = next(target for target in targets if target[3] == pytest.approx(90))
    assert turned[2] == pytest.approx(height_mm)


@pytest.mark.parametrize(
    ("turn_axis", "asked"), [("A", []), ("", ["Ex.", "Ey.", "Ex."])], ids=["axis", "hand"]
)
def test_a_probe_left_turned_by_one_job_is_turned_back_for_the_next(by_address, turn_axis, asked):
    twins, setup = by_address
    requests = []
    with Bench(setup.changed({"bench.turn_axis": turn_axis}).bench) as bench:
        bench.operator = lambda request, _: requests.append(request[-3:])
        for components in (["Ex", "Ey"], ["Ex"], ["Ex"]):
            signal = setup.changed({"signal.components": components}).signal
            sampler = Sampler(bench, signal, Progress())
            for component in components:
                sampler.take(HERE, component)
            bench.rest()
    assert (requests, twins.gantry.place[3]) == (asked, 0)


def test_another_probe_is_asked_for_with_the_axis_at_its_angle(by_address):
    twins, setup = by_address
    setup = setup.changed({"bench.turn_axis": "A", "signal.components": ["Ey", "Hx", "Hy"]})
    requests = []
    with Bench(setup.bench) as bench:
        bench.operator = lambda request, _: requests.append((request[-3:], twins.gantry.place[3]))
        sampler = Sampler(bench, setup.signal, Progress())
        for component in setup.signal.components:
            sampler.take(HERE, component)
    assert requests == [("Ey.", 90), ("Hx.", 0)]


def test_a_new_job_does_not_take_the_last_ones_position_on_trust(by_address):
    twins, setup = by_address
    with Bench(setup.bench) as bench:
        bench.move_to(HERE, Progress())
        bench.rest()
        twins.inject("controller-reset")
        with pytest.raises(PositionLost):
            bench.move_to(HERE, Progress())


def test_a_new_job_asks_a_person_for_its_first_position():
    requests = []
    with Bench(BenchSetup(stage="manual")) as bench:
        bench.operator = lambda request, _: requests.append(request)
        for _ in range(2):
            bench.move_to(HERE, Progress())
            bench.move_to(HERE, Progress())
            bench.rest()
    assert len(requests) == 2


def test_a_stop_while_reconnecting_halts_a_move_that_is_under_way():
    progress = Progress()
    with (
        VirtualBench(VirtualOptions(speed=1)) as twins,
        Bench(BenchSetup(stage=twins.addresses["stage"])) as bench,
    ):
        queue = twins.gantry.queue
        twins.gantry.queue = lambda *move: (queue(*move), twins.inject("garbled", "stage"))
        bench.report = lambda _: progress.cancel()
        bench.stage(progress).reconnect = lambda progress: progress.check()
        with pytest.raises(Cancelled):
            bench.jog((0.3, 0, 0), progress)
        assert not twins.gantry.moving


def test_a_command_that_meets_a_dropped_link_works_when_given_again(by_address):
    twins, setup = by_address
    with Bench(setup.bench) as bench:
        bench.locate(Progress())
        twins.inject("disconnect", "stage")
        with pytest.raises(LinkError):
            bench.command_stage(lambda stage: stage.set_position(HERE, Progress()), Progress())
        here = bench.command_stage(lambda stage: stage.set_position(HERE, Progress()), Progress())
    assert here == HERE


def test_returns_to_the_monitor_point_are_checked_before_the_first_move(small, path):
    setup = small("board", half_mm=(20, 2), bench__limits__highest="10 mm", method__monitor_every=9)
    with pytest.raises(UnsafeMove, match="must lift to 20 mm"):
        run_scan(setup, path)
    assert not path.exists()


@pytest.mark.parametrize(
    ("role", "model"),
    [*(("receiver", model) for model in RECEIVER_TWINS), ("stage", "grbl"), ("stage", "marlin")],
)
def test_every_twin_is_noticed_when_reached_by_address(role, model):
    with VirtualBench(VirtualOptions(**{role: model})) as twins:
        meter = {"meter": {}} if model == "field-meter" else {}
        with Bench(BenchSetup.model_validate({role: twins.addresses[role], **meter})) as bench:
            bench.instrument(role, Progress())
            assert bench.has_twins
