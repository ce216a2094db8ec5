import csv
import json

import numpy as np
import pytest

from emiscope.files.loading import load_scan


def coil_tesla(x_mm, y_mm, z_mm):
    """B of 0.02 A·m² along z, at (10, -20, 0) mm."""
    offset = np.array([x_mm - 10, y_mm + 20, z_mm]) / 1e3
    r = np.linalg.norm(offset)
    return 1e-7 * 0.02 * (3 * offset * offset[2] / r**2 - [0, 0, 1]) / r**3


def write_planes(path, heights_mm, frequency_hz=50):
    lines = ["x_mm,y_mm,z_mm,frequency_hz,component,magnitude"]
    for z in heights_mm:
        for x in range(-100, 101, 25):
            for y in range(-100, 101, 25):
                for axis, value in zip("xyz", coil_tesla(x, y, z), strict=True):
                    lines.append(f"{x},{y},{z},{frequency_hz},B{axis},{abs(value):.6g}")
    path.write_text("\n".join(lines))
    return path


@pytest.fixture
def planes(tmp_path):
    return write_planes(tmp_path / "planes.csv", (50, 100, 125))


def test_the_field_and_the_dipoles_are_written(cli, planes, tmp_path):
    field, table = tmp_path / "field.csv", tmp_path / "dipoles.csv"
    status, out, _ = cli(
        "retrieve", planes, "--predict", "200mm", "--predict", "15cm", "-o", field,
        "--dipole-table", table, "--hold-out", "125mm", "--json",
    )  # fmt: skip
    summary, written = json.loads(out), load_scan(field)
    assert (status, summary["method"]) == (0, "dipoles")
    assert summary["held_out_error_percent"] < 0.1
    assert "conjugate-ambiguity" in [warning["code"] for warning in summary["warnings"]]
    assert [plane.height_m for plane in written.planes] == [0.15, 0.2]
    centre = [abs(v[4, 4]) for v in written.measured(0, written.planes[1]).components.values()]
    assert centre == pytest.approx(abs(coil_tesla(0, 0, 200)), rel=2e-3)
    (row,) = csv.DictReader(s for s in table.read_text("utf-8").splitlines() if s[0] != "#")
    assert (row["kind"], row["unit"]) == ("magnetic", "A*m^2")
    figures = [float(row[name]) for name in ("x_mm", "y_mm", "moment_z")]
    assert figures == pytest.approx([10, -20, 0.02], rel=2e-3)


def test_one_file_a_plane_is_joined(cli, tmp_path):
    files = [write_planes(tmp_path / f"{z}.csv", [z]) for z in (100, 50, 125)]
    status, out, err = cli(
        "retrieve", *files, "--method", "pagm", "--optimiser", "steepest", "--start", "random",
        "--iterations", "3", "--hold-out", "10%",
    )  # fmt: skip
    assert status == 0
    assert "3 iterations" in out
    assert "held out" in out
    assert "poor-fit" in err


def test_bad_input_is_one_message(cli, planes, tmp_path):
    near, far = write_planes(tmp_path / "a.csv", [50]), write_planes(tmp_path / "b.csv", [99], 60)
    for cause, words in {
        "one plane only": [near],
        "frequenc": [near, far],
        "behind the nearest plane": [planes, "--method", "dipoles", "--predict", "10mm"],
        "neither a height": [planes, "--hold-out", "some"],
        "needs --method dipoles": [planes, "--method", "pagm", "--dipole-table", tmp_path / "d"],
        "the file that was read": [planes, "-o", planes],
    }.items():
        status, out, err = cli("retrieve", *words)
        assert (status != 0, out) == (True, "")
        assert cause in err
