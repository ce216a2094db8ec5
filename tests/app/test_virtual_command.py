import contextlib
import json
from types import SimpleNamespace

import pytest

from emiscope.analysis.progress import Progress
from emiscope.app.commands import virtual
from emiscope.instruments.link import Link
from emiscope.instruments.stages.connect import connect_stage


def test_it_serves_at_the_printed_addresses_until_interrupted(cli, capsys, monkeypatch):
    seen = {}

    def use_then_interrupt(_):
        seen.update(json.loads(capsys.readouterr().out))
        link, axis = Link(seen["addresses"]["stage"]), seen["turn_axis"]
        stage = connect_stage(link, Progress(), speed_m_per_s=0.05, turn_axis=axis)
        with contextlib.closing(stage):
            seen["maker"] = stage.identity.maker
        raise KeyboardInterrupt

    monkeypatch.setattr(virtual, "time", SimpleNamespace(sleep=use_then_interrupt))
    status, _, error = cli("virtual", "--stage", "marlin", "--wiring", "stepped", "--json")
    assert (status, error) == (0, "The virtual bench has stopped.\n")
    assert seen["maker"] == "Marlin"
    assert set(seen["addresses"]) == {"receiver", "stage", "switch"}


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (("--port", "5025"), "receiver=5025"),
        (("--device", "toaster"), "router, horn"),
        (("--speed", "0"), "above zero"),
    ],
)
def test_bad_options_name_the_cure(cli, words, reason):
    status, _, error = cli("virtual", *words)
    assert status
    assert reason in error
