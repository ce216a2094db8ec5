import dataclasses
import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from emiscope.analysis.photo import Photo, homography, transform
from emiscope.analysis.scan import Method, Provenance, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import DBM, DBUV, RELATIVE, UNITS, VOLT_PER_METRE
from emiscope.files.exporters.export import export_scan
from emiscope.files.loading import load_scan

STATES = ["-10 dB", "01", 'long, "blue"']


@st.composite
def scans(draw, methods, units):
    method, unit = draw(st.sampled_from(methods)), draw(st.sampled_from(units))
    random = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    kind = unit.quantity if unit.is_field else "H"
    components = draw(st.sampled_from([[kind + "x"], [kind + "x", kind + "z"]]))
    heights = [0.004, 0.009] if method is Method.MULTI_PLANE else [0.004]
    step = draw(st.sampled_from([1e-3, 2.54e-3]))
    places = [(x * step, -y * step, z) for z in heights for y in range(2) for x in range(3)]
    states = STATES if method is Method.PHASE_RESOLVED else [""]
    rows = [(p, c, s) for c in components for p in places for s in states]
    positions_m, names, states = map(list, zip(*rows, strict=True))
    frequencies_hz = np.sort(random.uniform(50, 3e10, draw(st.integers(1, 3)))).round(2)
    values = 10 ** random.uniform(-7, 3, (len(rows), len(frequencies_hz)))
    factors = {}
    if method is Method.ESM:
        values = values * np.exp(1j * random.uniform(-3, 3, values.shape))
    if method is Method.STEPPED:
        states = [STATES[index % 3] for index in range(len(rows))]
        factors = {s: np.exp(1j * random.uniform(-3, 3, len(frequencies_hz))) for s in STATES}
    return Scan(
        "s", method, frequencies_hz, Readings.at(positions_m, names, states), ArrayTraces(values),
        unit, reference_factors=factors, provenance=Provenance(is_virtual=draw(st.booleans())),
    )  # fmt: skip


def assert_comes_back(scan, path, values):
    path.unlink(missing_ok=True)
    export_scan(scan, path)
    again = load_scan(path)
    assert (again.method, again.unit) == (scan.method, scan.unit)
    assert again.provenance.is_virtual == scan.provenance.is_virtual
    assert again.frequencies_hz.tolist() == scan.frequencies_hz.tolist()
    assert again.readings.components.tolist() == scan.readings.components.tolist()
    assert again.readings.states.tolist() == scan.readings.states.tolist()
    np.testing.assert_allclose(again.readings.positions_m, scan.readings.positions_m, atol=1e-12)
    np.testing.assert_allclose(values(again), values(scan), rtol=1e-7)
    for state, factors in scan.reference_factors.items():
        np.testing.assert_allclose(again.reference_factors[state], factors, rtol=1e-7)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("trips")


@given(scans(list(Method), UNITS))
def test_the_plain_table_keeps_everything(folder, values, scan):
    assert_comes_back(scan, folder / "scan.csv", values)


@given(
    scans([Method.MAGNITUDE, Method.ESM, Method.MULTI_PLANE], [DBM, DBUV, RELATIVE, VOLT_PER_METRE])
)
def test_iec_xml_keeps_the_field(folder, values, scan):
    assert_comes_back(scan, folder / "scan.nfs", values)


@given(scans([Method.ESM], [VOLT_PER_METRE]), st.sampled_from(["csv", "nfs"]))
def test_electric_and_magnetic_fields_travel_together(folder, values, scan, ending):
    names = np.where(np.arange(len(scan.readings)) < 3, "Ex", "Hy")
    both = dataclasses.replace(scan, readings=Readings.at(scan.readings.positions_m, names))
    assert_comes_back(both, folder / f"both.{ending}", values)


def test_the_command_line_names_the_option_and_takes_it(cli, tmp_path):
    (path := tmp_path / "scan.txt").write_text("0\t0\t2\n0\t-9\t-3\n1\t-7\t-5\n")
    status, _, error = cli("info", path)
    assert status == 1
    assert "--matrix" in error
    answers = ("--matrix", "--length-unit", "CM", "--unit", "dBuV", "--frequency", "1G")
    peak = json.loads(cli("info", path, *answers, "--json")[1])["peak"]
    assert (peak["x_mm"], peak["level_db"], peak["frequency_hz"]) == pytest.approx((20, -3, 1e9))


def test_the_photo_in_an_iec_archive_comes_back_in_place_or_is_noted_as_damaged(tmp_path):
    picture, png = Image.new("RGB", (40, 20), "blue"), io.BytesIO()
    picture.paste("red", (0, 0, 10, 10))
    picture.save(png, "PNG")
    # 1 mm a pixel, so the red corner covers x from 10 to 20 mm and y from 5 to 15 mm.
    photo = Photo(png.getvalue(), ((0, 20), (40, 0)), ((0.01, -0.005), (0.05, 0.015)))
    readings = Readings.at([(x, y, 0.01) for x in (0.02, 0.04) for y in (0.004, 0.006)], "Ex")
    traces = ArrayTraces(np.ones((4, 1), complex))
    scan = Scan("s", Method.ESM, np.array([1e9]), readings, traces, VOLT_PER_METRE, photo=photo)
    export_scan(scan, tmp_path / "s.nfs")
    again = load_scan(tmp_path / "s.nfs").photo
    pixels = transform(
        np.linalg.inv(homography(again)), [(0.018, 0.0065), (0.018, 0.0035), (0.022, 0.0065)]
    )
    image = Image.open(io.BytesIO(again.image))
    reds = [image.getpixel((int(x), int(y)))[0] for x, y in pixels]
    assert reds == pytest.approx([255, 0, 0], abs=5)

    with (
        zipfile.ZipFile(tmp_path / "s.nfs") as good,
        zipfile.ZipFile(tmp_path / "t.nfs", "w") as bad,
    ):
        for name in good.namelist():
            bad.writestr(name, good.read(name)[: 90 if name.endswith(".png") else None])
    damaged = load_scan(tmp_path / "t.nfs")
    assert (damaged.photo, len(damaged.readings)) == (None, 4)
    assert "The photo was left out" in " ".join(damaged.provenance.events)
