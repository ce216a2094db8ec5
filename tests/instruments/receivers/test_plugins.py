"""The example in the manual, installed as another package would install it."""

import importlib
import re
import sys
import tomllib
from pathlib import Path

import pytest

from emiscope.analysis.units import to_level_db
from emiscope.instruments.link import Link
from emiscope.instruments.plugins import drivers_for
from emiscope.instruments.receivers.connect import connect_receiver
from emiscope.instruments.roles import Receiver, ReceiverSettings, Stage

PAGE = Path(__file__).parents[3] / "docs" / "writing-a-driver.md"


@pytest.fixture
def example(tmp_path, monkeypatch):
    text = PAGE.read_text(encoding="utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    project = tomllib.loads(re.search(r"```toml\n(.*?)```", text, re.DOTALL)[1])["project"]
    ((group, entries),) = project["entry-points"].items()
    entries |= {"broken": "not_installed:Driver", "other": "math:pi"}
    (tmp_path / "acme_driver.py").write_text(code, encoding="utf-8")
    record = tmp_path / "acme_driver-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: acme-driver\nVersion: 1.0\n")
    lines = [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
    (record / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("acme_driver")
    del sys.modules["acme_driver"]


def test_drivers_are_found_by_role_and_broken_ones_are_logged(example, caplog):
    assert example.AcmeReceiver in drivers_for(Receiver)
    assert example.AcmeReceiver not in drivers_for(Stage)
    assert "'broken' cannot be loaded" in caplog.text
    assert "'other' is not a class" in caplog.text


def test_the_example_driver_measures_recovers_and_restores(example, serve, tones, progress):
    server = serve(example.AcmeTwin(tones({1e8: -50, 2e8: -30})))
    receiver = connect_receiver(Link(server.address, timeout_s=10), progress)
    try:
        assert all(diagnosis.passed for diagnosis in receiver.diagnose(progress))
        receiver.configure(ReceiverSettings((2e8, 1e8), bandwidth_hz=1e3, sweeps=2), progress)
        receiver.reconnect(progress)
        assert to_level_db(receiver.read(progress).values) == pytest.approx([-30, -50], abs=0.01)
        assert not server.twin.state["alignment"]
    finally:
        receiver.close()
    assert server.twin.state["alignment"]
