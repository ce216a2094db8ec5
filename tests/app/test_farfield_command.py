import json

import numpy as np
import pytest

from emiscope.files.far_field_tables import read_limit_line
from emiscope.files.tables import read_table

WAIST_M = 0.06


@pytest.fixture
def beam(tmp_path):
    """A Gaussian aperture of 1 V/m, whose field on the axis is π w² / (λ r)."""
    rows = ["x_mm,y_mm,z_mm,frequency_hz,component,magnitude,phase_deg"]
    for x, y in 20 * (np.array(list(np.ndindex(21, 21))) - 10):
        level = np.exp(-(x**2 + y**2) / (1e3 * WAIST_M) ** 2)
        rows += [f"{x},{y},100,{hz},Ex,{level},0" for hz in (3e9, 6e9)]
    (tmp_path / "beam.csv").write_text("\n".join(rows))
    return tmp_path / "beam.csv"


def on_axis_db(frequency_hz, range_m):
    return 20 * np.log10(1e6 * np.pi * WAIST_M**2 * frequency_hz / 299_792_458 / range_m)


def test_pattern_and_margins(cli, beam):
    limit, pattern, levels = (beam.with_name(f"{name}.csv") for name in ("limit", "out", "levels"))
    limit.write_text("# range: 1 m\nfrequency_ghz,limit_dbuv_per_m\n1,105\n10,105\n")
    status, out, _ = cli(
        "farfield", beam, "--range", "10", "--frequency", "6G", "--step", "5", "-o", pattern,
        "--limit", limit, "--over-frequency", levels, "--json",
    )  # fmt: skip
    summary, table = json.loads(out), read_table(pattern)
    assert status == 0
    assert summary["strongest"]["level_dbuv_per_m"] == pytest.approx(on_axis_db(6e9, 10), abs=0.01)
    assert "one-component" in [warning["code"] for warning in summary["warnings"]]
    assert len(table) == 19 * 73
    assert table.numbers("level_dbuv_per_m")[0] == pytest.approx(on_axis_db(6e9, 10), abs=0.01)
    margins_db = [85 - on_axis_db(hz, 10) for hz in (3e9, 6e9)]
    assert read_table(levels).numbers("margin_db") == pytest.approx(margins_db, abs=0.01)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("frequency,limit\n30,40\n1000,47\n", "frequencies' unit"),
        ("frequency_mhz,limit_dbm\n30,40\n1000,47\n", "must be in dBµV/m"),
        ("frequency_mhz,limit\n300,40\n100,47\n", "rising"),
        ("frequency_mhz,limit\n30,40\n230,\n1000,47\n", "no number for 'limit' in data row 2"),
        ("frequency_mhz,limit\n30,40\nabout 230,40\n1000,47\n", "'about 230'"),
    ],
)
def test_bad_limit_lines(cli, beam, text, cause):
    beam.with_name("limit.csv").write_text(text)
    status, _, err = cli("farfield", beam, "--limit", beam.with_name("limit.csv"))
    assert status == 1
    assert cause in err


def test_uncalibrated_levels_are_refused(cli, beam):
    beam.write_text(beam.read_text().replace("magnitude", "level_dbm"))
    status, _, err = cli("farfield", beam)
    assert status == 1
    assert "uncalibrated receiver levels in dBm" in err


def test_a_limits_columns_are_found_by_their_headers(tmp_path):
    (tmp_path / "limit.csv").write_text("Limit (dBµV/m),Frequency (MHz)\n40,30\n47,1000\n", "utf-8")
    limit = read_limit_line(tmp_path / "limit.csv")
    assert limit.frequencies_hz.tolist() == [30e6, 1e9]
    assert limit.levels_dbuv_per_m.tolist() == [40, 47]


def test_no_result_replaces_an_input_or_another_result(cli, beam):
    limit, new = beam.with_name("limit.csv"), beam.with_name("new.csv")
    limit.write_text("precious")
    for words, cause in (
        ((beam, "-o", beam), "the file that was read"),
        ((beam, "--limit", limit, "--over-frequency", limit), "the file that was read"),
        ((beam.parent, "-o", beam), "the folder that was read"),
        ((beam, "-o", new, "--over-frequency", new), "two results"),
    ):
        status, _, err = cli("farfield", *words)
        assert (status, cause in err) == (1, True)
    assert (limit.read_text(), new.exists()) == ("precious", False)
