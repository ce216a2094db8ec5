import pytest

from emiscope.analysis.errors import Cancelled, InputError
from emiscope.instruments.errors import InstrumentError, LinkError
from emiscope.instruments.roles import Position
from emiscope.instruments.stages import connect
from emiscope.instruments.stages.greeting import greet
from emiscope.instruments.stages.manual import ManualStage


def answers(reply, identity=b""):
    return [*[(b"?M115\n", reply)] * 3, (b"*IDN?\n", identity)]


@pytest.mark.parametrize(
    ("script", "error", "reason"),
    [
        (answers(b""), LinkError, "No stage answers"),
        (answers(b"\xf8\x80\x00"), InstrumentError, "rubbish at 115200 baud"),
        (answers(b"<Idle,MPos 0,0>\r\n"), InstrumentError, "neither GRBL 1.1 nor Marlin"),
        (answers(b"", b"Rigol,DSA815,1,2\n"), InstrumentError, "DSA815.*no stage"),
    ],
)
def test_what_is_no_stage_is_explained(scripted_link, progress, script, error, reason):
    with pytest.raises(error, match=reason):
        connect.connect_stage(scripted_link(script, address="COM3"), progress, speed_m_per_s=0.01)


@pytest.mark.parametrize(
    "options", [{"speed_m_per_s": 0}, {"speed_m_per_s": 0.01, "turn_axis": "Z"}]
)
def test_bad_options_are_refused_before_anything_is_sent(scripted_link, progress, options):
    with pytest.raises(InputError):
        connect.connect_stage(scripted_link([]), progress, **options)


def test_a_board_that_boots_when_its_port_opens_is_noticed(scripted_link, progress):
    boot = b"error:7\r\n$0=10\r\n\r\nGrbl 1.1h ['$' for help]\r\n>:error:7\r\n"
    script = [(b"?M115\n", b"<Idle|MPos:0.000,0.000,0.000|FS:0,0>\r\n")]
    link = scripted_link(script, boot, "COM3")
    link.timeout_s = 2.0
    greeting = greet(link, progress)
    assert (greeting.firmware, greeting.restarted) == ("grbl", True)


def test_another_packages_stage_is_found_by_its_identity(scripted_link, progress, monkeypatch):
    class Acme:
        def __init__(self, link, identity):
            self.identity = identity

        @classmethod
        def recognises(cls, identity):
            return identity.maker == "Acme"

        def configure_motion(self, speed_m_per_s, turn_axis, progress):
            self.speed_m_per_s = speed_m_per_s

    monkeypatch.setattr(connect, "drivers_for", lambda role: [Acme])
    link = scripted_link(answers(b"", b"Acme,XYZ-3,7,1.0\n"))
    stage = connect.connect_stage(link, progress, speed_m_per_s=0.02)
    assert (stage.identity.model, stage.speed_m_per_s) == ("XYZ-3", 0.02)


def test_a_manual_stage_asks_for_each_place_and_keeps_the_last_confirmed(progress):
    prompts = []

    def ask(text, _):
        prompts.append(text)
        if len(prompts) == 2:
            raise Cancelled

    stage, first = ManualStage(ask), Position(0.01, -0.0025, 0.05)
    stage.move_to(first, progress)
    with pytest.raises(Cancelled):
        stage.move_to(Position(0, 0, 0.05), progress)
    assert stage.position(progress) == first
    stage.move_to(first, progress)
    assert prompts[::2] == ["Move the probe to x = 10 mm, y = -2.5 mm, 50 mm from the device."] * 2
