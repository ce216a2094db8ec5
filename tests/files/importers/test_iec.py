import io
import zipfile

import numpy as np
import pytest

from emiscope.analysis.errors import InputError
from emiscope.files import limits
from emiscope.files.loading import load_scan


def xml(
    measurement, data="<Coordinates>xyz</Coordinates>", field="Ex", frequencies="<List>1e9</List>"
):
    return (
        f"<EmissionScan><Probe><Field>{field}</Field></Probe><Data>{data}<Frequencies>{frequencies}"
        f"</Frequencies><Measurement>{measurement}</Measurement></Data></EmissionScan>"
    )


def with_data(name, field="Ex"):
    return xml(f"<Format>ri</Format><Data_files>{name}</Data_files>", field=field)


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def test_the_smallest_file_is_in_metres_hertz_and_the_components_unit(
    tmp_path, values, millimetres
):
    (tmp_path / "a.xml").write_text(with_data("my data.dat", "Hy"))
    (tmp_path / "my data.dat").write_text("0 0 0.002 1 2\n0.001 0 0.002 3 4\n")
    for path in (tmp_path / "a.xml", tmp_path):
        scan = load_scan(path)
        assert values(scan).tolist() == [[1 + 2j], [3 + 4j]]
        assert millimetres(scan) == [[0, 0, 2], [1, 0, 2]]
        assert (scan.component_names, scan.unit.linear_name) == (("Hy",), "A/m")


def test_a_regular_grid_runs_x_fastest_and_frequencies_may_descend(load, levels, millimetres):
    grid = (
        "<Coordinates>none</Coordinates><X0>0 mm</X0><Xstep>1mm</Xstep><Xmax>0.001</Xmax>"
        "<Y0>5mm</Y0><Ystep>2 mm</Ystep><Ymax>7mm</Ymax><Z0>3mm</Z0><Zstep/>"
    )
    frequencies = "<Unit>MHz</Unit><List>200 100</List>"
    scan = load(xml("<List>2 1\n4 3\n6 5\n8 7</List>", grid, frequencies=frequencies))
    assert millimetres(scan) == [[0, 5, 3], [1, 5, 3], [0, 7, 3], [1, 7, 3]]
    assert (scan.frequencies_hz.tolist(), scan.unit.level_name) == ([1e8, 2e8], "dBm")
    assert levels(scan) == [[1, 2], [3, 4], [5, 6], [7, 8]]
    with pytest.raises(InputError, match="2 x 2 x 1 points, but has 1"):
        load(xml("<List>2 1</List>", grid, frequencies=frequencies))


def test_the_field_is_trusted_over_the_unit(load, values):
    scan = load(xml("<Format>ma</Format><Unit>dBuV/m</Unit><List>0 0 0 20 90</List>", field="Hz"))
    assert scan.unit.level_name == "dBµA/m"
    assert values(scan) == pytest.approx(np.array([[10j]]))


def test_an_archive_may_hold_a_file_for_each_component(load, values):
    files = {"in/x.xml": with_data("x.dat"), "in/y.xml": with_data("d\\y.dat", "Ey")}
    scan = load(
        zipped(files | {"in/x.dat": "0 0 0 1 2", "in/d/y.dat": "0 0 0 3 4", "p.png": b"\1"})
    )
    assert scan.readings.components.tolist() == ["Ex", "Ey"]
    assert values(scan).tolist() == [[1 + 2j], [3 + 4j]]


def test_no_path_leads_out_of_the_folder_or_the_archive(tmp_path, load):
    outside, inner = tmp_path / "outside.dat", tmp_path / "inner"
    outside.write_text("0 0 0 1 2")
    inner.mkdir()
    for name in ("../outside.dat", "..\\outside.dat", outside, "C:outside.dat"):
        (inner / "a.xml").write_text(with_data(name))
        with pytest.raises(InputError, match="outside its folder"):
            load_scan(inner / "a.xml")
        with pytest.raises(InputError, match="outside its folder"):
            load(zipped({"a.xml": with_data(name)}))


def test_no_link_leads_out_of_the_folder(tmp_path):
    (tmp_path / "outside.dat").write_text("0 0 0 1 2")
    (inner := tmp_path / "inner").mkdir()
    (inner / "a.xml").write_text(with_data("link.dat"))
    try:
        (inner / "link.dat").symlink_to(tmp_path / "outside.dat")
    except OSError:
        pytest.skip("This account may not make links")
    with pytest.raises(InputError, match="outside its folder"):
        load_scan(inner / "a.xml")


def test_entities_are_never_expanded(tmp_path, load):
    (numbers := tmp_path / "numbers.txt").write_text("0 0 0 1")
    for definition in (f'SYSTEM "{numbers.as_uri()}"', '"0 0 0 1"'):
        with pytest.raises(InputError, match="entities"):
            load(f"<!DOCTYPE EmissionScan [<!ENTITY n {definition}>]>" + xml("<List>&n;</List>"))


def test_an_archive_that_expands_too_far_is_refused(load, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_ARCHIVE_BYTES", 1000)
    with pytest.raises(InputError, match="once unpacked"):
        load(zipped({"a.xml": with_data("a.dat"), "a.dat": " " * 1_000_000}))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"a.xml": with_data("a.dat")}), "lacks 'a.dat'"),
        (zipped({"a.xml": with_data("a.dat")})[:60], "damaged archive"),
        (with_data("a.dat")[:-5], "not well-formed"),
        (xml("<List>0 0 0 1 2</List>"), "call for 4"),
        (xml("<List>0 0 0 high</List>"), "'high'"),
        (xml("<List>0 0 0 1</List>", "<Coordinates>rah</Coordinates>"), "'rah' coordinates"),
        ("<?xml version='1.0'?><svg></svg>", "not an IEC"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_refusals_name_the_cause(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)
