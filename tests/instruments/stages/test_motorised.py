"""What both motorised stages promise, against their twins."""

import math
import random

import pytest

from emiscope.analysis.errors import Cancelled, InputError
from emiscope.analysis.progress import Progress
from emiscope.instruments.errors import InstrumentError, LinkError, PositionLost
from emiscope.instruments.roles import Position

pytestmark = pytest.mark.parametrize("firmware", ["grbl", "marlin"])

START, THERE = (0, 0, 200, 0), Position(0.04, -0.02, 0.1)


def before_the_move(rig, action):
    """Do something once, just as the driver sends its next move."""

    def listen(data):
        if b"G1 X" in data:
            rig.on_traffic = lambda data: None
            action()

    rig.on_traffic = listen


def test_connecting_and_diagnosing_neither_move_nor_reset(machine, firmware, progress):
    rig = machine(firmware)
    stage = rig.connect()
    assert stage.identity.maker.lower() == firmware
    assert all(result.passed for result in stage.diagnose(progress))
    stage.stop()
    assert stage.position(progress) == (0, 0, 0.2)
    assert rig.gantry.clock.now_s() == 0
    assert not set(rig.sent()) & set(b"\x18!~")


def test_a_paced_move_returns_only_on_arrival(machine, firmware, progress):
    rig = machine(firmware)
    stage = rig.connect()
    rig.gantry.clock.speed = 8.0
    stage.move_to(THERE, progress)
    assert rig.gantry.place == (40, -20, 100, 0)
    assert rig.gantry.clock.now_s() == pytest.approx(math.hypot(40, 20, 100) / 50 + 0.1)


def test_the_origin_outlives_the_program(machine, firmware, progress):
    rig = machine(firmware)
    stage = rig.connect()
    stage.set_position(Position(0.01, 0.02, 0.003), progress)
    stage.close()
    stage = rig.connect()
    assert stage.position(progress) == (0.01, 0.02, 0.003)
    stage.move_to(Position(0, 0, 0.004), progress)
    assert rig.gantry.place == (-10, -20, 201, 0)


def test_a_further_axis_turns_the_probe(machine, firmware, progress):
    rig = machine(firmware, axes="XYZA")
    stage = rig.connect(turn_axis="a")
    stage.turn_probe(90, progress)
    stage.move_to(THERE, progress)
    assert stage.turns_probe
    assert rig.gantry.place == (40, -20, 100, 90)
    with pytest.raises(InstrumentError, match="no axis A"):
        machine(firmware).connect(turn_axis="A")


def test_bad_requests_send_nothing(machine, firmware, progress):
    rig = machine(firmware)
    stage = rig.connect()
    rig.traffic.clear()
    for target in (Position(math.nan, 0, 0), Position(0, 180, 0)):
        with pytest.raises(InputError, match="metres"):
            stage.move_to(target, progress)
    with pytest.raises(InputError, match="axes"):
        stage.home("", progress)
    with pytest.raises(InstrumentError, match="turn the probe"):
        stage.turn_probe(90, progress)
    assert not rig.traffic


def test_a_limit_locks_the_stage_until_it_is_unlocked(machine, firmware, progress):
    rig = machine(firmware)
    stage = rig.connect()
    rig.gantry.trip_next_move()
    for attempt in (stage.move_to, stage.move_to, lambda _, p: stage.reconnect(p)):
        with pytest.raises(PositionLost, match="limit"):
            attempt(THERE, progress)
    assert stage.position(progress) == (0.02, -0.01, 0.15)
    stage.unlock(progress)
    stage.move_to(THERE, progress)
    assert rig.gantry.place == (40, -20, 100, 0)


def test_a_doubt_outlives_the_program(machine, firmware, progress):
    rig = machine(firmware)
    stage = rig.connect()
    rig.gantry.trip_next_move()
    with pytest.raises(PositionLost):
        stage.move_to(THERE, progress)
    stage.close()
    with pytest.raises(PositionLost):
        rig.connect().move_to(THERE, progress)
    assert rig.gantry.place == (20, -10, 150, 0)


@pytest.mark.parametrize("banner_is_lost", [False, True])
def test_a_reset_is_noticed_before_the_next_move(machine, firmware, progress, banner_is_lost):
    rig = machine(firmware)
    stage = rig.connect()
    if banner_is_lost:
        rig.server.inject("disconnect")
    rig.twin.cycle_power()
    with pytest.raises(PositionLost, match="reset"):
        try:
            stage.move_to(THERE, progress)
        except LinkError:
            stage.reconnect(progress)
    assert rig.gantry.place == START
    assert stage.position(progress) == (0, 0, 0.2)
    stage.unlock(progress)
    stage.move_to(THERE, progress)
    assert rig.gantry.place == (40, -20, 100, 0)


def test_a_reset_in_mid_move_leaves_no_position_to_confirm(machine, firmware, progress):
    rig = machine(firmware)
    stage = rig.connect()
    before_the_move(rig, rig.twin.cycle_power)
    with pytest.raises(PositionLost, match="reset"):
        stage.move_to(THERE, progress)
    with pytest.raises(PositionLost, match="no position to confirm"):
        stage.unlock(progress)
    stage.set_position(Position(*(value / 1e3 for value in rig.gantry.place[:3])), progress)
    stage.move_to(Position(0, 0, 0.05), progress)
    assert rig.gantry.place == (0, 0, 50, 0)


def test_a_controller_that_has_just_started_is_not_trusted(machine, firmware, progress):
    rig = machine(firmware)
    rig.twin.cycle_power()
    rig.twin.exchange(b"$X\n")
    for _ in range(2):  # connecting again must not launder it
        stage = rig.connect()
        with pytest.raises(PositionLost, match="just started"):
            stage.move_to(THERE, progress)
        stage.close()
    assert rig.gantry.place == START


def test_a_move_by_another_hand_is_noticed(machine, firmware, progress):
    rig = machine(firmware)
    stage = rig.connect()
    rig.link.write(b"G1 X5 F3000\n")
    with pytest.raises(PositionLost, match="something else has moved it"):
        stage.move_to(THERE, progress)
    assert rig.gantry.place == (5, 0, 200, 0)


def test_seeded_link_faults_never_misplace_the_probe(machine, firmware, progress):
    rig, chance = machine(firmware), random.Random(3)
    stage = rig.connect()
    faults = 0
    for _ in range(12):
        place = tuple(chance.randrange(1, 200) for _ in range(3))
        kind = chance.choice(["garbled", "disconnect"])
        if chance.random() < 0.5:
            rig.server.inject(kind)
        else:
            before_the_move(rig, lambda kind=kind: rig.server.inject(kind))
        try:
            stage.move_to(Position(*(value / 1e3 for value in place)), progress)
        except LinkError:
            faults += 1
            stage.reconnect(progress)
            stage.move_to(Position(*(value / 1e3 for value in place)), progress)
        assert rig.gantry.place[:3] == place
    assert faults == 12


@pytest.mark.parametrize("fault", ["late-reply", "missing-reply"])
def test_a_serial_link_recovers_without_reopening(machine, firmware, progress, pty_bridge, fault):
    rig = machine(firmware)
    # A short wait for a boot message, and patience from the first request on.
    rig.on_traffic = lambda data: setattr(rig.link, "timeout_s", 5.0)
    stage = rig.connect(pty_bridge(rig.server), timeout_s=0.05)
    rig.on_traffic, rig.link.timeout_s = lambda data: None, 0.1
    rig.link.open = lambda: pytest.fail("Reopening a serial port resets the board.")
    rig.server.inject(fault)
    with pytest.raises(LinkError):
        stage.move_to(Position(0, 0, 0.1), progress)
    rig.link.timeout_s = 5.0
    stage.reconnect(progress)
    stage.move_to(THERE, progress)
    assert rig.gantry.place == (40, -20, 100, 0)


def test_a_cancelled_move_stops_and_reports_where(machine, firmware):
    rig, progress = machine(firmware), Progress()
    stage = rig.connect()
    rig.gantry.clock.speed = 1.0
    rig.on_traffic = lambda data: rig.gantry.place[0] > 0 and progress.cancel()
    with pytest.raises(Cancelled):
        stage.move_to(Position(0.4, 0, 0.2), progress)
    assert not rig.gantry.busy
    assert 0 < rig.gantry.place[0] < 400
    assert stage.position(Progress()).x_m * 1e3 == pytest.approx(rig.gantry.place[0], abs=0.01)
    # GRBL brakes; Marlin can only stop dead.
    assert bool(stage.doubt) == (firmware == "marlin")
