import pytest

from emiscope.instruments.virtual.clock import BenchClock
from emiscope.instruments.virtual.stages.gantry import Gantry
from emiscope.instruments.virtual.stages.marlin import MarlinTwin


def test_empty_lines_earn_nothing_and_unknown_commands_an_ok():
    twin = MarlinTwin(Gantry(BenchClock()))
    assert twin.exchange(b"\n; a comment\r\n") == b""
    assert twin.exchange(b"$H\n") == b'echo:Unknown command: "$H"\nok\n'


def test_m114_gives_the_clipped_target_before_the_move_has_ended():
    twin = MarlinTwin(Gantry(BenchClock(0.001)))
    assert twin.exchange(b"G1 X900\nM114\n").startswith(b"ok\nX:405.00 Y:0.00 Z:200.00 E:7.77 C")
    assert twin.exchange(b"M400\nM114\n") == b""


@pytest.mark.parametrize("emergency_parser", [True, False])
def test_m410_overtakes_m400_only_with_the_emergency_parser(emergency_parser):
    gantry = Gantry(BenchClock(0.001))
    twin = MarlinTwin(gantry, emergency_parser=emergency_parser)
    twin.exchange(b"G1 X100\nM400\n")
    twin.exchange(b"M410\n")
    assert gantry.moving != emergency_parser


def test_a_bare_g28_drives_the_probe_down_and_m112_halts_for_good():
    gantry = Gantry(BenchClock())
    twin = MarlinTwin(gantry)
    twin.exchange(b"G28\n")
    assert gantry.place[2] < 0
    assert twin.exchange(b"M112\nM999\nM114\n") == b"Error:Printer halted. kill() called!\n"
