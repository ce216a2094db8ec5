import json
import subprocess
import sys

import pytest

from emiscope.scanning.setup_file import read_preset, write_setup

SMALL = ["--preset", "router", "--set", "area.step=35mm"]


def info(cli, path):
    status, output, _ = cli("info", path, "--json")
    assert status == 0
    return json.loads(output)


def test_progress_counts_each_stored_reading_also_after_a_kill(cli, tmp_path):
    words = ["scan", "--preset", "router", "--set", "area.step=10mm", "-o", tmp_path / "a.emiscan"]
    program = [sys.executable, "-P", "-m", "emiscope.app", *words, "--progress", "json"]
    with subprocess.Popen(program, stdout=subprocess.PIPE) as scan:
        lines = [json.loads(scan.stdout.readline()) for _ in range(20)]
        scan.kill()
    assert lines == [{"done": done, "total": 968} for done in range(1, 21)]
    stored = info(cli, tmp_path / "a.emiscan")["points_done"]
    assert stored >= 20
    status, output, _ = cli(*words, "--resume", "--progress", "json")
    assert [json.loads(line)["done"] for line in output.splitlines()] == [*range(stored + 1, 969)]
    summary = info(cli, tmp_path / "a.emiscan")
    assert (status, summary["points_done"], summary["points_planned"]) == (0, 968, 968)
    assert summary["virtual_sources"][0] == {"x_mm": -39, "y_mm": 21}
    assert summary["peak"]["unit"] == "dBm"
    assert [path.name for path in tmp_path.iterdir()] == ["a.emiscan"]


@pytest.mark.skipif(sys.platform == "win32", reason="There, terminating is killing.")
def test_a_request_to_terminate_stops_the_scan_and_closes_its_file(cli, tmp_path):
    words = ["scan", "--preset", "router", "-o", tmp_path / "a.emiscan", "--progress", "json"]
    program = [sys.executable, "-P", "-m", "emiscope.app", *words]
    with subprocess.Popen(program, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as scan:
        scan.stdout.readline()
        scan.terminate()
        assert b"Interrupted" in scan.communicate()[1]
    assert info(cli, tmp_path / "a.emiscan")["outcome"] == "stopped"
    assert [path.name for path in tmp_path.iterdir()] == ["a.emiscan"]


def test_an_alarm_ends_the_scan_cleanly_and_it_resumes_from_its_own_set_up(cli, tmp_path):
    faults = ["--fault", "garbled@3", "--fault", "limit-alarm@9"]
    status, _, errors = cli("scan", *SMALL, *faults, "-o", tmp_path / "a.emiscan")
    assert status == 1
    assert "limit" in errors.splitlines()[-1]
    assert info(cli, tmp_path / "a.emiscan")["points_done"] == 9
    assert cli("scan", "--resume", "-o", tmp_path / "a.emiscan")[0] == 0
    assert "98 of 98" in cli("info", tmp_path / "a.emiscan")[1]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--preset", "rooter"], "no preset 'rooter'"),
        ([*SMALL, "--set", "area.step=0mm"], "area.step: must be above zero"),
        ([*SMALL, "--set", "area.step.x=1"], "area.step"),
        ([*SMALL, "--fault", "fire@3"], "KIND@N"),
        ([*SMALL, "--resume"], "does not exist"),
        ([*SMALL, "--set", "bench.virtual.receiver=tinySA"], "25.78 GHz"),
        (["missing.toml"], "missing.toml"),
    ],
)
def test_bad_input_is_one_message_and_leaves_no_file(cli, tmp_path, words, cause):
    status, output, errors = cli("scan", *words, "-o", tmp_path / "a.emiscan")
    assert (status, output, list(tmp_path.iterdir())) == (1, "", [])
    assert cause in errors
    assert "Unexpected" not in errors


def test_the_doctor_tries_everything_and_moves_nothing(cli, tmp_path):
    write_setup(read_preset("comb"), tmp_path / "comb.toml")
    status, output, _ = cli("doctor", tmp_path / "comb.toml", "--traffic")
    assert status == 0
    assert all(f"ok     {role} at" in output for role in ("receiver", "stage", "switch"))
    assert not any(move in output for move in ("G1 ", "G0 X", "$H", "$J"))


def test_the_window_says_that_it_needs_a_display(cli, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(sys, "platform", "linux")
    assert "needs a display" in cli()[2]
