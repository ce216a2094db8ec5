import json

import numpy as np
import pytest

from emiscope.analysis.sparameters import SParameters
from emiscope.files.touchstone import write_touchstone
from emiscope.instruments.virtual.fixtures import RANGE_ANTENNAS, AntennaRange, ProbedLine

HERTZ = np.linspace(2.5e9, 3.5e9, 51)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_voltages(path, names=("short", "open", "load", "Load repeat", "DUT")):
    line, rows = ProbedLine(), []
    for number, name in enumerate(names):
        line.connect(name.split()[0].lower())
        for port, probe in enumerate(line.PROBES, 2):
            values = line.s_parameter(f"S{port}1", HERTZ) * (1 + 0.1j * number) + 1e-8 * number
            rows += [
                f"{f},{name},{probe},{v.real},{v.imag}" for f, v in zip(HERTZ, values, strict=True)
            ]
    path.write_text("\n".join(["frequency_hz,standard,probe,real,imag", *reversed(rows)]))
    return path


def reflection_error(path):
    hertz, real, imaginary = np.loadtxt(path, comments=("!", "#")).T
    return np.abs(real + 1j * imaginary - ProbedLine.reflection("dut", hertz)).max()


def test_three_antennas_give_phases_and_a_probe(cli, tmp_path):
    bench, text = AntennaRange(), 'through = "through.s2p"\ncable = "cable.s2p"\n'

    def save(name):
        s21 = bench.s_parameter("S21", HERTZ)
        write_touchstone(SParameters.from_named(HERTZ, {"S21": s21, "S12": s21}), f"{name}.s2p")

    save("through")
    bench.connect_cable_alone()
    save("cable")
    for a, b in ((0, 1), (0, 2), (1, 2)):
        bench.connect_pair(a, b, 4.0)
        save(f"{a}{b}")
        text += f'[[pairs]]\nantennas = ["n{a}", "n{b}"]\nfile = "{a}{b}.s2p"\ndistance = "4 m"\n'
    (tmp_path / "s.toml").write_text(text)
    words = ("calibrate", "three-antenna", "s.toml", "--normalise-at", "3GHz")
    status, out, _ = cli(*words, "-o", "p.csv", "--save-probe", "n0", "--name", "Mine")
    assert status == 0
    assert "180°" in out
    table = np.genfromtxt("p.csv", delimiter=",", names=True)
    for index in range(3):
        true_deg = RANGE_ANTENNAS[index].phase_deg(HERTZ)
        assert table[f"n{index}_deg"] == pytest.approx(true_deg - true_deg[25], abs=1e-5)
        assert table[f"n{index}_gain_dbi"] == pytest.approx(RANGE_ANTENNAS[index].gain_dbi(HERTZ))
    assert json.loads(cli(*words, "--json")[1])["antennas"][0]["spread_deg"] is None
    assert "the file that was read" in cli(*words, "-o", "01.s2p")[2]
    assert "Mine: gives dBµV/m, from 2.5 GHz to 3.5 GHz" in cli("calibrate", "probe", "list")[1]


@pytest.mark.parametrize("method", ["combined", "selection"])
def test_contactless_calibration_is_saved_and_used_again(cli, tmp_path, method):
    words = ("calibrate", "contactless", "--method", method)
    everything = write_voltages(tmp_path / "all.csv")
    status, out, _ = cli(
        *words, everything, "-o", "a.s1p", "--save-calibration", "c.json", "--json"
    )
    assert status == 0
    assert json.loads(out)["warnings"] == []
    device = write_voltages(tmp_path / "device.csv", ["DUT"])
    assert cli(*words, device, "--calibration", "c.json", "-o", "b.s1p")[0] == 0
    assert "the file that was read" in cli(*words, everything, "-o", everything)[2]
    assert max(reflection_error("a.s1p"), reflection_error("b.s1p")) < 1e-4


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda rows: rows[:-1], "frequency grids differ"),
        (lambda rows: [*rows, rows[-1]], "'short' at probe L twice at 2.5 GHz"),
        (lambda rows: [row for row in rows if ",open,C1," not in row], "probe C1 for 'open'"),
        (lambda rows: [row for row in rows if ",DUT," not in row], "no voltages for 'dut'"),
        (lambda rows: [rows[0].replace("imag", "x"), *rows[1:]], "columns real and imag"),
    ],
)
def test_bad_voltages_name_the_cause_and_write_nothing(cli, tmp_path, spoil, words):
    path = write_voltages(tmp_path / "v.csv")
    path.write_text("\n".join(spoil(path.read_text().split("\n"))))
    status, _, error = cli("calibrate", "contactless", path, "-o", "a.s1p")
    assert status == 1
    assert words in error
    assert not (tmp_path / "a.s1p").exists()


def test_the_planner_rates_and_proposes(cli):
    words = ("calibrate", "plan", "--permittivity", "2.64", "--band", "0.3G", "14G")
    assert "1.845 GHz, 5.535 GHz" in cli(*words, "--spacing", "25mm")[1]
    assert json.loads(cli(*words, "--json")[1])["worst"]["penalty_db"] < 2


def test_a_probe_is_built_shown_applied_and_removed(cli, tmp_path):
    (tmp_path / "af.csv").write_text("Frequency (MHz),Antenna Factor (dB/m)\n100,10\n200,14\n")
    (tmp_path / "cable.csv").write_text("Frequency (MHz),Attenuation (dB)\n50,1\n250,3\n")
    (tmp_path / "s.csv").write_text("Frequency (Hz),Amplitude (dBuV)\n1.5e8,30\n1e8,20\n3e8,9\n")
    probe = ("calibrate", "probe")
    assert cli(*probe, "add", "Log", "--electric-factor", "af.csv", "--loss", "cable.csv")[0] == 0
    assert (
        "cable, + loss, 50 MHz to 250 MHz, +2.00 dB"
        in cli(*probe, "show", "log", "--frequency", "150M")[1]
    )
    status, out, warning = cli(*probe, "correct", "Log", "s.csv", "-o", "field.csv")
    assert (status, out) == (0, "Peak: 44.00 dBµV/m at 150 MHz\n")
    assert "1 of 3 frequencies are left blank" in warning
    levels = np.genfromtxt("field.csv", delimiter=",", names=True)["level_dbuv_per_m"]
    assert levels == pytest.approx([31.5, 44, np.nan], nan_ok=True, abs=1e-4)
    assert "the file that was read" in cli(*probe, "correct", "Log", "s.csv", "-o", "s.csv")[2]
    (tmp_path / "v.csv").write_text(
        "# virtual: true\nx_mm,y_mm,frequency_hz,level_dbm\n0,0,1e8,-60\n"
    )
    assert cli(*probe, "correct", "Log", "v.csv", "-o", "field.csv")[0] == 0
    assert (tmp_path / "field.csv").read_text().startswith("# virtual: true")
    assert cli(*probe, "remove", "Log")[0] == 0
    assert json.loads(cli(*probe, "list", "--json")[1]) == {"probes": []}
