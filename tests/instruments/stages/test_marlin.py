import pytest

from emiscope.instruments.errors import InstrumentError, PositionLost
from emiscope.instruments.roles import Position
from emiscope.instruments.stages.connect import connect_stage

MARKED = b"X:0.00 Y:127.00 Z:145.00 E:7.77 Count X: 0 Y:10160 Z:116000\nok\n"
FIRMWARE = b"FIRMWARE_NAME:Marlin 2.0.9 (Github) MACHINE_TYPE:Ender-3 EXTRUDER_COUNT:1\n"
MOVE = b"G1 X10.000 Y127.000 Z145.000 F600\nM400\nM114\n"
TARGET = Position(0.01, 0.127, 0.145)


@pytest.fixture
def scripted(scripted_link, progress):
    link = scripted_link(
        [
            (b"?M115\n", b'wait\necho:Unknown command: "?M115"\nok\n'),
            (b"M115\n", FIRMWARE + b"Cap:EMERGENCY_PARSER:0\nok\n"),
            (b"M400\nM114\n", b"ok\n" + MARKED),
            (b"G21\nM114\n", b'echo:Unknown command: "G21"\nok\n' + MARKED),
            (b"M113 S1\nM114\n", b"ok\n" + MARKED),
            (b"G90\nM18 S0\nM114\n", b"ok\nok\n" + MARKED),
            (b"G92 E7.77\nM114\n", MARKED + MARKED),
        ]
    )
    link.timeout_s = 2.0
    return link, connect_stage(link, progress, speed_m_per_s=0.01)


def test_a_move_on_literal_bytes(scripted, progress):
    link, stage = scripted
    arrived = b"X:10.00 Y:127.00 Z:145.00 E:7.77 Count X: 800 Y:10160 Z:116000\nok N0 P15 B3\n"
    chatter = b"ok P14 B3\necho:busy: processing\n T:21.0 /0.0 B:20.9 /0.0 @:0\nok\n"
    link.expect([(b"M114\n", MARKED), (MOVE, chatter + arrived), (b"M114\n", arrived)])
    stage.move_to(TARGET, progress)
    assert stage.position(progress) == TARGET
    assert (stage.identity.model, stage.identity.firmware) == ("Ender-3", "2.0.9")


@pytest.mark.parametrize(
    ("reply", "error", "reason"),
    [
        (b"ok\nok\n" + MARKED, InstrumentError, "ignore moves until homed"),
        (b"Error:Printer halted. kill() called!\n", PositionLost, "halted"),
        (b"ok\necho:busy: paused for user\n", InstrumentError, "paused"),
    ],
)
def test_a_move_that_did_not_happen_is_noticed(scripted, progress, reply, error, reason):
    link, stage = scripted
    link.expect([(b"M114\n", MARKED), (MOVE, reply)])
    with pytest.raises(error, match=reason):
        stage.move_to(TARGET, progress)


def test_a_delta_printer_refuses_to_home_x_and_y_alone(scripted, progress):
    link, stage = scripted
    link.expect([(b"M114\n", MARKED), (b"M665\nM114\n", b"ok\n" + MARKED)])
    with pytest.raises(InstrumentError, match="Z included"):
        stage.home("xy", progress)


def test_a_clipped_move_is_noticed_and_the_position_kept(machine, progress):
    rig = machine("marlin")
    stage = rig.connect()
    with pytest.raises(InstrumentError, match=r"x 405\.000.*soft limits"):
        stage.move_to(Position(0.5, 0, 0.2), progress)
    stage.move_to(Position(0.1, 0, 0.2), progress)
    assert rig.gantry.place == (100, 0, 200, 0)


def test_idle_motors_stay_on_also_after_a_reset(machine, progress):
    rig = machine("marlin")
    stage = rig.connect()
    assert rig.twin.motor_timeout_s == 0
    rig.twin.cycle_power()
    stage.unlock(progress)
    assert rig.twin.motor_timeout_s == 0


def test_homing_leaves_z_alone_and_keeps_an_origin_set_since_the_last_homing(machine, progress):
    rig = machine("marlin")
    stage = rig.connect()
    stage.home("xy", progress)
    assert rig.gantry.place == (-405, -405, 200, 0)
    with pytest.raises(PositionLost, match="own origin"):
        stage.move_to(Position(0.4, 0.4, 0.2), progress)
    stage.unlock(progress)
    stage.move_to(Position(0.4, 0.41, 0.2), progress)
    stage.set_position(Position(0, 0, 0.1), progress)
    stage.home("xy", progress)
    stage.move_to(Position(0, 0, 0.1), progress)
    assert rig.gantry.place == (-5, 5, 200, 0)


def test_keep_alives_carry_a_move_past_the_time_out(machine, progress):
    rig = machine("marlin")
    stage = rig.connect()
    rig.gantry.clock.speed, rig.link.timeout_s = 1.0, 1.0
    stage.move_to(Position(0.13, 0, 0.2), progress)
    assert rig.gantry.place[0] == 130
    assert ("<", b"echo:busy: processing\n") in rig.traffic


def test_a_missing_emergency_parser_is_diagnosed(machine, progress):
    results = machine("marlin", emergency_parser=False).connect().diagnose(progress)
    assert [result.what for result in results if not result.passed] == ["Stops at once (M410)"]
