"""The virtual GRBL, held to how the real 1.1h firmware behaves."""

import time

import pytest

from emiscope.instruments.virtual.clock import BenchClock
from emiscope.instruments.virtual.stages.gantry import Gantry
from emiscope.instruments.virtual.stages.grbl import GrblTwin

BANNER = ["", "Grbl 1.1h ['$' for help]"]
LOCKED = "[MSG:'$H'|'$X' to unlock]"


class Terminal:
    """Types at a twin whose paced time passes only in `wait`."""

    def __init__(self, monkeypatch):
        self.now_s = 0.0
        monkeypatch.setattr(time, "monotonic", lambda: self.now_s)
        self.gantry = Gantry(BenchClock(1.0))
        self.twin = GrblTwin(self.gantry)

    def __call__(self, text):
        return self.twin.exchange(text.encode("latin-1")).decode().split("\r\n")[:-1]

    def wait(self, seconds):
        said = []
        for _ in range(round(seconds / 0.005)):
            self.now_s += 0.005
            said += self("")
        return said

    def state(self):
        return self("?")[0][1:].split("|")[0]


@pytest.fixture
def grbl(monkeypatch):
    return Terminal(monkeypatch)


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("G1 X-1", 22),
        ("G99", 20),
        ("hello", 2),
        ("$J=G91 X-1", 22),
        ("G0 X1e-3", 20),
        ("M114", 20),
        ("M400", 23),
        ("G4", 28),
        ("G0 X-1 X-2", 25),
        ("G0 A5", 20),
        ("$HX", 3),
        ("G0 X" + "0" * 80, 11),
    ],
)
def test_bad_lines_earn_the_firmwares_error(grbl, line, code):
    assert grbl(line + "\n") == [f"error:{code}"]
    assert grbl.state() == "Idle"


def test_every_line_end_earns_an_ok(grbl):
    assert grbl("\n") == ["ok"]
    assert grbl("G21\r\n") == ["ok", "ok"]


def test_build_and_modes(grbl):
    assert grbl("$I\n") == ["[VER:1.1h.20190830:]", "[OPT:V,15,128]", "ok"]
    assert grbl("$G\n") == ["[GC:G0 G54 G17 G21 G90 G94 M5 M9 T0 F0 S0]", "ok"]
    assert {"$13=0", "$100=250.000"} < set(grbl("$$\n"))


def test_a_move_is_acknowledged_at_once_and_a_dwell_on_arrival(grbl):
    assert grbl("G1 X50 F3000\nG4 P0\n") == ["ok"]
    assert grbl.wait(1.0) == []
    assert grbl.state() == "Run"
    assert grbl.wait(0.2) == ["ok"]
    assert grbl.gantry.place[0] == 50
    # 50 mm at 50 mm/s, and 0.1 s lost to speeding up and slowing down.
    assert grbl.gantry.clock.now_s() == pytest.approx(1.1)


def test_positions_snap_to_steps_and_settings_are_refused_in_motion(grbl):
    assert grbl("G0 X10.001\n$$\n") == ["ok", "error:8"]
    grbl.wait(0.5)
    assert grbl.gantry.place[0] == 10


def test_the_offset_is_reported_only_after_a_change_and_now_and_then(grbl):
    assert ["WCO" in grbl("?")[0] for _ in range(11)] == [True, *[False] * 9, True]
    grbl("G10 L20 P1 X5\n$10=0\n")
    assert grbl("?") == ["<Idle|WPos:5.000,0.000,200.000|FS:0,0|WCO:-415.000,-410.000,-510.000>"]
    grbl("$10=3\n")
    assert grbl("?")[0].startswith("<Idle|MPos:-410.000,-410.000,-310.000|Bf:15,128|")


def test_a_jog_locks_out_gcode_can_be_cancelled_and_leaves_the_modes(grbl):
    assert grbl("$J=G91 G21 X-100 F3000\nG4 P0\n") == ["ok", "error:9"]
    grbl.wait(0.3)
    assert grbl.state() == "Jog"
    grbl("\x85")
    grbl.wait(0.3)
    assert grbl.state() == "Idle"
    assert -20 < grbl.gantry.place[0] < -10
    assert " G90 " in grbl("$G\n")[0]


def test_a_hold_brakes_ignores_an_early_resume_and_holds_the_dwell(grbl):
    grbl("G1 X50 F3000\nG4 P0\n")
    grbl.wait(0.5)
    before = grbl.gantry.place[0]
    grbl("!~")
    assert grbl.state() == "Hold:1"
    assert grbl.wait(2) == []
    assert grbl.state() == "Hold:0"
    assert grbl.gantry.place[0] - before == pytest.approx(2.5, abs=0.01)
    grbl("~")
    assert grbl.wait(1) == ["ok"]
    assert grbl.gantry.place[0] == 50


def test_a_hold_at_rest_leaves_lines_waiting(grbl):
    assert grbl("!G0 X1\n") == []
    assert grbl("~") == ["ok"]


def test_a_reset_is_clean_in_a_hold_but_an_alarm_in_motion(grbl):
    grbl("G1 X50 F3000\n")
    grbl.wait(0.3)
    grbl("!")
    grbl.wait(0.3)
    assert grbl("\x18") == BANNER
    assert grbl.state() == "Idle"
    assert grbl("G1 X50\nG1 X50 F3000\n") == ["error:22", "ok"]
    assert grbl("\x18") == ["ALARM:3", *BANNER, LOCKED]
    assert grbl("G0 X1\n$J=G91 X1 F100\n") == ["error:9", "error:8"]
    assert grbl("$X\n") == ["[MSG:Caution: Unlocked]", "ok"]


def test_homing_is_silent_until_it_ends_a_millimetre_off_the_switches(grbl):
    assert grbl("$H\n?") == []
    status, ok = grbl.wait(19)
    assert status.startswith("<Home|MPos:-1.000,-1.000,-1.000|")
    assert ok == "ok"
    assert grbl("$22=0\n$H\n$20=1\n") == ["ok", "error:5", "error:10"]


def test_a_soft_limit_refuses_a_jog_but_locks_up_on_a_move(grbl):
    assert grbl("$20=1\n$J=X500 F500\n") == ["ok", "error:15"]
    assert grbl("G0 X500\n") == ["ALARM:2", "[MSG:Reset to continue]"]
    assert grbl("?$X\n") == []
    assert grbl("\x18") == ["ok", *BANNER, LOCKED]
    assert grbl.gantry.place[0] == 0


def test_a_hard_limit_gives_the_failed_dwell_a_false_ok(grbl):
    grbl("G1 X500 F3000\nG4 P0\n")
    assert grbl.wait(9) == ["ALARM:1", "[MSG:Reset to continue]"]
    assert grbl("\x18") == ["ok", *BANNER, "[MSG:Check Limits]", LOCKED]
    assert grbl("?")[0].startswith("<Alarm|MPos:0.000,-410.000,-310.000|FS:0,0|Pn:X|")


def test_power_up_zeroes_the_counters_and_keeps_the_origin(grbl):
    grbl.twin.cycle_power()
    assert grbl("") == [*BANNER, LOCKED]
    assert grbl("?") == ["<Alarm|MPos:0.000,0.000,0.000|FS:0,0|WCO:-410.000,-410.000,-510.000>"]
