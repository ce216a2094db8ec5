import csv
import json

import numpy as np
import pytest

from emiscope.instruments.virtual.devices import DEVICES

ROUTER = DEVICES["router"]


def write_table(path, variant="open", as_hologram=True):
    """A smaller scan of the router than its usual one, as a plain table."""
    x_mm, y_mm = (part.ravel() for part in np.meshgrid(*[np.arange(-90, 91, 5.0)] * 2))
    points_m = np.column_stack([x_mm, y_mm, np.full(len(x_mm), 150)]) / 1e3
    field = ROUTER.field("E", points_m, variant=variant)[:, 0]
    columns = {"magnitude": np.abs(field), "phase_deg": np.angle(field, deg=True)}
    if as_hologram:
        columns = {"magnitude": np.abs(field + 3.2 * np.abs(field).max())}
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["x_mm", "y_mm", "z_mm", "frequency_hz", "component", *columns])
        for x, y, *values in zip(x_mm, y_mm, *columns.values(), strict=True):
            writer.writerow([x, y, 150, 25.78e9, "Ex", *values])
    return path


def summary(cli, *words):
    status, out, err = cli(*words, "--json")
    assert (status, err) == (0, "")
    return json.loads(out)


def test_a_hologram_is_imaged_as_a_vna_would_have(cli, tmp_path):
    hologram, image = write_table(tmp_path / "h.csv"), tmp_path / "image.csv"
    true = summary(cli, "image", write_table(tmp_path / "f.csv", as_hologram=False))
    found = summary(cli, "image", hologram, "--method", "twin-free", "-o", image)
    assert (true["method"], found["distance_mm"], found["warnings"]) == ("esm", 150, [])
    assert found["power_db"] == pytest.approx(true["power_db"], abs=0.1)
    first = found["sources"][0]
    assert (first["x_mm"], first["y_mm"]) == pytest.approx(
        1e3 * np.array(ROUTER.sources_m()[0]), abs=1
    )
    table = np.genfromtxt(image, delimiter=",", names=True, encoding="utf-8-sig")
    assert table.dtype.names == ("x_mm", "y_mm", "level_db")
    assert table["level_db"].max() == pytest.approx(found["peak_db"], abs=1e-3)
    assert summary(cli, "image", hologram)["warnings"][0]["code"] == "magnitude-only"


def test_distance_plane_and_picture(cli, tmp_path):
    file = write_table(tmp_path / "f.csv", as_hologram=False)
    sharp = summary(cli, "image", file, "--distance", "auto")
    assert sharp["distance_mm"] == pytest.approx(150, abs=2)
    shifted = summary(cli, "image", file, "--distance", "20cm", "--plane", "50mm")
    assert shifted["peak_db"] == pytest.approx(sharp["peak_db"], abs=0.1)
    status, out, _ = cli("image", file, "-o", tmp_path / "image.png")
    assert (status, "Peak" in out) == (0, True)
    assert (tmp_path / "image.png").read_bytes().startswith(b"\x89PNG")


def test_the_wrong_convention_is_named_and_can_be_flipped(cli, tmp_path):
    right = write_table(tmp_path / "f.csv", as_hologram=False)
    flipped = summary(cli, "image", right, "--flip-phase")
    assert [one["code"] for one in flipped["warnings"]] == ["wrong-convention"]
    compared = summary(cli, "compare", right, right, "--flip-phase")
    assert {one["code"] for one in compared["warnings"]} == {"wrong-convention"}


def test_virtual_data_is_labelled(cli, tmp_path, monkeypatch):
    file, titles = write_table(tmp_path / "f.csv", as_hologram=False), []
    assert not summary(cli, "image", file)["virtual"]
    file.write_text("# virtual: true\n" + file.read_text())
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig",
        lambda figure, path, **_: (titles.extend(texts_of(figure)), path.touch()),
    )
    assert summary(cli, "image", file, "-o", tmp_path / "i.png")["virtual"]
    assert any("(virtual)" in title for title in titles)
    assert "(virtual)" in cli("image", file, "-o", tmp_path / "i.csv")[1]
    assert "# virtual: true" in (tmp_path / "i.csv").read_text(encoding="utf-8-sig")


def texts_of(figure):
    return [part.get_text() for part in figure.findobj(lambda part: hasattr(part, "get_text"))]


def test_compare_reports_reductions(cli, tmp_path):
    files = [write_table(tmp_path / f"{name}.csv", name) for name in ROUTER.variants[:2]]
    true = [write_table(tmp_path / f"true-{name}.csv", name, False) for name in ROUTER.variants[:2]]
    found = summary(cli, "compare", *files, "--method", "twin-free", "--region", "-50,10,-30,30")
    after, expected = found["scans"][1], summary(cli, "compare", *true)["scans"][1]
    for key in ("peak_reduction_db", "power_reduction_db"):
        assert after[key] == pytest.approx(expected[key], abs=0.5)
    assert after["region"]["peak_reduction_db"] == pytest.approx(24, abs=2)
    assert "true-gap-taped.csv" in cli("compare", *true)[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("image", "--method", "esm"), "needs readings with a phase"),
        (("image", "-o", "image.bmp"), ".csv or .png"),
        (("image", "-o", "h.csv"), "the file that was read"),
        (("image", "--flip-phase"), "no phases to flip"),
        (("image", "--distance", "near"), "not a value"),
        (("image", "--distance", "-5mm"), "negative"),
        (("compare",), "at least two"),
        (("compare", "h.csv", "--region", "1,2"), "not a region"),
    ],
)
def test_bad_requests_name_their_cause(cli, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    status, out, err = cli(words[0], write_table(tmp_path / "h.csv"), *words[1:])
    assert (status, out) == (1, "")
    assert message in err
