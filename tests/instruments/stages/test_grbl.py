import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emiscope.analysis.errors import Cancelled
from emiscope.analysis.progress import Progress
from emiscope.instruments.errors import InstrumentError, LinkError, PositionLost
from emiscope.instruments.roles import Position
from emiscope.instruments.stages.connect import connect_stage
from emiscope.instruments.stages.grbl_replies import parse_status

IDLE = b"<Idle|MPos:-15.000,-5.000,0.000|FS:0,0>\r\n"
IDLE_WITH_OFFSET = b"<Idle|MPos:-15.000,-5.000,0.000|FS:0,0|WCO:-15.000,-5.000,0.000>\r\n"
MODES = b"[GC:G0 G54 G17 G21 G90 G94 M5 M9 T0 F500 S0]\r\nok\r\n"
MOVE = b"G21 G90 G1 X-10.000 Y0.000 Z0.000 F600\nG4 P0\n"
TARGET = Position(-0.01, -1e-9, 0)


@pytest.fixture
def scripted(scripted_link, progress):
    link = scripted_link(
        [
            (b"?M115\n", IDLE + b"error:20\r\n"),
            (b"?", IDLE),
            (b"$G\n", MODES),
            (b"$I\n", b"[VER:1.1h.20190830:]\r\n[OPT:V,15,128]\r\nok\r\n"),
            (b"$$\n", b"$10=1\r\n$13=0\r\n$22=1\r\n$100=250.000\r\n$101=250.000\r\nok\r\n"),
            (b"?", IDLE),
            (b"?", IDLE_WITH_OFFSET),
            (b"?", IDLE),
            (b"G21 G90 G94 F600\n", b"ok\r\n"),
        ]
    )
    link.timeout_s = 2.0
    return link, connect_stage(link, progress, speed_m_per_s=0.01)


def test_a_move_on_literal_bytes(scripted, progress):
    link, stage = scripted
    arrived = b"<Idle|MPos:-25.000,-5.000,0.000|Bf:15,128|FS:0,0|Ov:100,100,100>\r\n"
    link.expect([(b"?", IDLE), (MOVE, b"ok\r\nok\r\n"), (b"?", arrived), (b"?", arrived)])
    stage.move_to(TARGET, progress)
    assert stage.position(progress) == (-0.01, 0, 0)
    assert stage.identity.firmware == "1.1h.20190830"


@pytest.mark.parametrize(
    ("status", "reason"),
    [(b"<Alarm|MPos:-25.000,-5.000,0.000|FS:0,0|Pn:X>\r\n", "alarm"), (IDLE, "should be at")],
)
def test_an_ok_is_no_proof_of_arrival(scripted, progress, status, reason):
    link, stage = scripted
    link.expect([(b"?", IDLE), (MOVE, b"ok\r\nok\r\n"), (b"?", status)])
    with pytest.raises(PositionLost, match=reason):
        stage.move_to(TARGET, progress)


def test_the_reset_after_a_limit_waits_for_its_invitation(scripted, progress):
    link, stage = scripted
    alarm = b"<Alarm|MPos:-20.000,-5.000,0.000|FS:0,0|Pn:X|WCO:-15.000,-5.000,0.000>\r\n"
    banner = b"ok\r\n\r\nGrbl 1.1h ['$' for help]\r\n[MSG:Check Limits]\r\n"
    link.expect(
        [(b"?", IDLE), (MOVE, b"ok\r\nALARM:1\r\n"), (b"?", b"[MSG:Reset to continue]\r\n")]
    )
    link.expect([(b"\x18", banner), (b"?", alarm), (b"$G\n", MODES), (b"?", alarm)])
    with pytest.raises(PositionLost, match="limit switch"):
        stage.move_to(TARGET, progress)


def test_a_refused_move_says_why(scripted, progress):
    link, stage = scripted
    link.expect([(b"?", IDLE), (MOVE, b"error:20\r\n")])
    with pytest.raises(InstrumentError, match=r"does not know.*error 20"):
        stage.move_to(TARGET, progress)


def test_a_missing_acknowledgement_is_a_link_fault(machine, progress):
    rig = machine("grbl")
    stage = rig.connect()
    rig.on_traffic = lambda data: b"G1 X" in data and rig.server.inject("missing-reply")
    rig.link.timeout_s = 0.3
    with pytest.raises(LinkError):
        stage.move_to(Position(0.01, 0, 0.2), progress)
    rig.link.timeout_s = 5.0
    stage.reconnect(progress)
    assert stage.position(progress) == (0.01, 0, 0.2)


@given(st.integers(0, len(IDLE_WITH_OFFSET) - 3))
def test_no_truncated_report_is_taken_for_a_whole_one(cut):
    line = IDLE_WITH_OFFSET.decode().strip()
    assert parse_status(line).offset == (-15, -5, 0)
    assert parse_status(line[:cut]) is None
    assert parse_status(line[cut + 1 :]) is None


@pytest.mark.parametrize(
    "settings", [b"$10=0\n", b"$13=1\n", b"G20 G91 G55\nG92 X0 Y0 Z7.874016\n"]
)
def test_other_settings_and_modes_change_nothing(machine, progress, settings):
    rig = machine("grbl")
    assert b"error" not in rig.twin.exchange(settings)
    stage = rig.connect()
    stage.move_to(Position(0.0301, -0.02, 0.1), progress)
    assert rig.gantry.place == pytest.approx((30.1, -20, 100, 0), abs=0.004)


def test_a_stop_keeps_an_origin_that_the_reset_would_forget(machine):
    rig, progress = machine("grbl"), Progress()
    rig.twin.exchange(b"G92 X100\n")
    stage = rig.connect()
    rig.gantry.clock.speed = 1.0
    rig.on_traffic = lambda data: rig.gantry.place[0] > 0 and progress.cancel()
    with pytest.raises(Cancelled):
        stage.move_to(Position(0.4, 0, 0.2), progress)
    assert rig.sent().index(b"!") < rig.sent().index(b"\x18")
    rig.gantry.clock.speed = None
    stage.move_to(Position(0.11, 0, 0.2), Progress())
    assert rig.gantry.place[0] == pytest.approx(10, abs=0.005)


def test_a_feed_hold_at_the_machine_abandons_the_move(machine, progress):
    rig = machine("grbl")
    stage = rig.connect()
    rig.gantry.clock.speed = 1.0
    pressed = threading.Event()

    def press_hold(data):
        if data.startswith(b"<Run") and not pressed.is_set():
            pressed.set()
            rig.link.write(b"!")

    rig.on_traffic = press_hold
    with pytest.raises(InstrumentError, match=r"Hold.*abandoned"):
        stage.move_to(Position(0.4, 0, 0.2), progress)
    assert not (rig.gantry.busy or stage.doubt)


def test_connecting_to_a_held_machine_does_not_let_the_move_go_on(machine, progress):
    rig = machine("grbl")
    rig.twin.exchange(b"!G0 X50\n")
    stage = rig.connect()
    with pytest.raises(PositionLost, match="Hold"):
        stage.move_to(Position(0, 0, 0.2), progress)
    assert b"\x18" not in rig.sent()
    stage.unlock(progress)
    assert stage.position(progress) == (0, 0, 0.2)


def test_the_next_program_can_connect_after_a_limit_and_unlock(machine, progress):
    rig = machine("grbl")
    stage = rig.connect()
    with pytest.raises(PositionLost, match="limit"):
        stage.move_to(Position(0.5, 0, 0.2), progress)
    stage.close()
    stage = rig.connect()
    assert "alarm" in stage.doubt
    assert stage.position(progress) == (0.41, 0, 0.2)
    stage.unlock(progress)
    stage.move_to(Position(0, 0, 0.2), progress)
    assert rig.gantry.place[0] == 0


def test_unlocking_reaches_a_controller_whose_alarm_was_never_heard(machine, progress):
    rig = machine("grbl")
    stage = rig.connect()
    rig.on_traffic = lambda data: b"G1 X" in data and rig.server.inject("missing-reply")
    rig.link.timeout_s = 0.3
    with pytest.raises(LinkError):
        stage.move_to(Position(0.5, 0, 0.2), progress)
    rig.link.timeout_s = 1.0
    stage.unlock(progress)
    assert stage.position(progress) == (0.41, 0, 0.2)


def test_z_is_never_homed_unasked(machine, progress):
    plain, single = machine("grbl"), machine("grbl", homes_single_axes=True)
    with pytest.raises(InstrumentError, match="Z included"):
        plain.connect().home("xy", progress)
    assert plain.gantry.place == (0, 0, 200, 0)
    single.connect().home("xy", progress)
    assert single.gantry.place == (409, 409, 200, 0)


def test_homing_finds_the_origin_again_after_a_power_cut(machine, progress):
    rig = machine("grbl")
    rig.twin.cycle_power()
    stage = rig.connect()
    stage.home("xyz", progress)
    stage.move_to(Position(0.01, 0.02, 0.03), progress)
    assert rig.gantry.place == (10, 20, 30, 0)


def test_homing_x_and_y_does_not_vouch_for_z(machine, progress):
    rig = machine("grbl", homes_single_axes=True)
    stage = rig.connect()
    rig.twin.cycle_power()
    stage.home("xy", progress)
    with pytest.raises(PositionLost):
        stage.move_to(Position(0, 0, 0.1), progress)
    stage.unlock(progress)
    stage.move_to(Position(0, 0, 0.1), progress)
    assert rig.gantry.place == (0, 0, 100, 0)


def test_cancelled_homing_stops_the_machine(machine):
    rig, progress = machine("grbl"), Progress()
    stage = rig.connect()
    rig.gantry.clock.speed = 1.0
    rig.on_traffic = lambda data: data == b"$H\n" and progress.cancel()
    with pytest.raises(Cancelled):
        stage.home("xyz", progress)
    assert not rig.gantry.busy
    assert "Homing was stopped" in stage.doubt
