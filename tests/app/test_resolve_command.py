import csv
import json

import numpy as np
import pytest

from emiscope.analysis.network import PathSetting
from emiscope.files.loading import load_scan
from emiscope.files.network_file import read_network, write_network

CABLES_DEG = {"a": 0, "b": -100, "c": -230}
PROBE = {0: 0.02 * 1j ** (40 / 90), 5: 0.01 * 1j ** (-120 / 90), 10: 0.03}
NETWORK = """reference = "reference.csv"
[states]
a = "a.s3p"
b = "b.s3p"
c = { file = "c.s3p", switches = { A = 3 }, attenuation_db = 5, control_volts = -1.5 }
"""


@pytest.fixture
def folder(tmp_path):
    rows = ["x_mm,y_mm,z_mm,frequency_hz,component,state,level_dbm"]
    for name, angle in CABLES_DEG.items():
        block = f" 0 0 0 0 0 0\n 0 0 0 0 0 0\n 0.5 {angle} 0.4 10 0 0\n"
        (tmp_path / f"{name}.s3p").write_text(f"# GHz S MA R 50\n5{block}7{block}")
        for x_mm, wave in PROBE.items():
            out = 0.5 * 1j ** (angle / 90) * 10 ** (-35 / 20) + 0.4 * 1j ** (10 / 90) * wave
            rows.append(f"{x_mm},0,10,6e9,Hx,{name},{20 * np.log10(abs(out))}")
    (tmp_path / "readings.csv").write_text("\n".join(rows))
    (tmp_path / "reference.csv").write_text("frequency_hz,level_dbm\n6e9,-35\n8e9,-35\n")
    (tmp_path / "network.toml").write_text(NETWORK)
    return tmp_path


def resolve(cli, folder, *more):
    network, output = folder / "network.toml", folder / "field.csv"
    return cli("resolve", folder / "readings.csv", "--network", network, "-o", output, *more)


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("solver", ["joint", "paper"])
def test_the_wave_is_written_and_reads_back(cli, folder, solver):
    status, out, _ = resolve(cli, folder, "--solver", solver, "--json")
    assert (status, json.loads(out)["unresolved"]) == (0, 0)
    assert load_scan(folder / "field.csv").values(0) == pytest.approx([*PROBE.values()], rel=1e-3)


def test_a_missing_reading_is_named_and_its_value_marked(cli, folder):
    lines = (folder / "readings.csv").read_text().split("\n")
    (folder / "readings.csv").write_text("\n".join(lines[:-1]))
    status, _, err = resolve(cli, folder)
    assert status == 0
    assert "state 'c' at x = 10 mm, y = 0 mm, 6 GHz is missing" in err
    last = list(csv.DictReader((folder / "field.csv").read_text().splitlines()))[-1]
    assert (last["phase_deg"], last["status"]) == ("nan", "too-few-readings")
    field = load_scan(folder / "field.csv").measured(0).components["Hx"]
    assert np.isfinite(field).sum() == 2


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("network.toml", '"b.s3p"', '""', "'b' has no file"),
        ("network.toml", "b.s3p", "gone.s3p", "does not exist"),
        ("network.toml", 'b = "b.s3p"', "", "'b' has no S-parameter file"),
        ("network.toml", "b.s3p", "b.s2p", "is a 2-port file"),
        ("network.toml", "A = 3", "A = 0", "counted from 1"),
        ("network.toml", "attenuation_db", "attenuation", "unknown key 'attenuation'"),
        ("network.toml", "[states]", "[states", "not a valid network file"),
        ("network.toml", 'reference = "reference.csv"', "", "no reference spectrum"),
        ("reference.csv", "6e9", "5e9", "no level at 6 GHz"),
        ("readings.csv", "6e9", "8e9", "8 GHz lies outside the S-parameters"),
        ("readings.csv", ",c,", ",b,", "No phase could be resolved"),
    ],
)
def test_bad_input_names_the_cause(cli, folder, file, old, new, cause):
    (folder / "b.s2p").write_text("# GHz S MA R 50\n5 0 0 1 0 1 0 0 0\n7 0 0 1 0 1 0 0 0\n")
    edit(folder / file, old, new)
    status, _, err = resolve(cli, folder)
    assert status == 1
    assert cause in err
    assert not (folder / "field.csv").exists()


def test_a_saved_network_keeps_its_settings_and_values(folder):
    write_network(read_network(folder / "network.toml"), folder / "copy.toml")
    copy = read_network(folder / "copy.toml")
    assert copy.states["c"].setting == PathSetting({"A": 3}, 5, -1.5)
    assert copy.states["b"].s31 == pytest.approx([0.5 * 1j ** (-100 / 90)] * 2)
    assert copy.reference_dbm.tolist() == [-35, -35]
