import csv
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.io import loadmat

from emiscope.analysis.errors import Cancelled, InputError
from emiscope.analysis.field import Field
from emiscope.analysis.grid import Axis, Grid
from emiscope.analysis.photo import Photo
from emiscope.analysis.progress import Progress
from emiscope.analysis.scan import Flag, Method, Notes, Provenance, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import DBM, DBUV_PER_METRE, TESLA, UNITS, VOLT_PER_METRE
from emiscope.files.exporters import layout, samples
from emiscope.files.exporters.export import FORMATS, export_fields, export_scan
from emiscope.files.exporters.table import write_rows
from emiscope.files.loading import load_scan

TONES_HZ = np.array([1e9, 16693333333.3])


def value_at(x_mm, y_mm, component, tone):
    """A value that tells where it belongs."""
    return (1 + x_mm + 10 * y_mm + 100 * (component[1] == "y")) * np.array([1, 1 + 2j])[tone]


def make_scan(unit=VOLT_PER_METRE, kind="E", has_phase=True, **changes):
    """3 x 2 points 1 mm apart in serpentine order, with two components and two tones."""
    places = [(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1)]
    rows = [(x, y, kind + axis) for x, y in places for axis in "xy"]
    values = np.array([[value_at(*row, tone) for tone in (0, 1)] for row in rows])
    readings = Readings.at([(x / 1e3, y / 1e3, 0.02) for x, y, _ in rows], [row[2] for row in rows])
    traces = ArrayTraces(values if has_phase else np.abs(values))
    method = Method.ESM if has_phase else Method.MAGNITUDE
    return replace(Scan("board", method, TONES_HZ, readings, traces, unit), **changes)


def stepped_scan():
    scan = make_scan(DBM, has_phase=False, method=Method.STEPPED)
    factors = {name: np.exp(1j * np.radians([n * 50, n * 70])) for n, name in enumerate("abc")}
    readings = replace(scan.readings, states=np.repeat(list("abcabc"), 2))
    return replace(scan, readings=readings, reference_factors=factors)


def values_of(scan):
    return scan.traces.columns(0, len(scan.frequencies_hz))


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_the_plain_table_starts_with_its_header_and_keeps_the_order_measured(tmp_path):
    export_scan(make_scan(), tmp_path / "a.csv")
    lines = (tmp_path / "a.csv").read_text().splitlines()
    assert lines[0] == "x_mm,y_mm,z_mm,frequency_hz,component,magnitude,phase_deg"
    assert lines[2] == "0,0,20,16693333333.3,Ex,2.236067977,63.43494882"
    assert lines[13] == "2,1,20,1000000000,Ex,13,0"


def test_flagged_and_missing_values_have_no_row_and_phases_are_flipped(tmp_path):
    scan = make_scan(DBM, conjugate=True)
    scan.readings.flags[1:-1] = Flag.OVERLOAD
    values_of(scan)[[0, -1], [0, 1]] = np.nan
    export_scan(scan, tmp_path / "a.csv")
    header, first, last = rows_of(tmp_path / "a.csv")
    assert header[5:] == ["level_dbm", "phase_deg"]
    assert [float(cell) for cell in first[5:]] == pytest.approx([6.9897, -63.4349], abs=1e-4)
    assert last[:5] == ["0", "1", "20", "1000000000", "Ey"]


@pytest.mark.parametrize("ending", [".csv", ".emiscan"])
@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.level_name)
def test_unit_method_and_virtual_label_survive(tmp_path, unit, ending):
    kind = unit.quantity if unit.is_field else "E"
    scan = make_scan(unit, kind, False, method=Method.HOLOGRAPHY)
    export_scan(replace(scan, provenance=Provenance(is_virtual=True)), tmp_path / f"a{ending}")
    again = load_scan(tmp_path / f"a{ending}")
    assert (again.unit, again.method, again.provenance.is_virtual) == (unit, scan.method, True)
    np.testing.assert_allclose(values_of(again), values_of(scan), rtol=1e-8)


@given(
    seed=st.integers(0, 1000),
    decade=st.integers(-12, 6),
    unit=st.sampled_from([DBM, VOLT_PER_METRE]),
    has_phase=st.booleans(),
    ending=st.sampled_from([".csv", ".nfs"]),
)
def test_round_trips_lose_nothing(tmp_path, seed, decade, unit, has_phase, ending):
    values = np.random.default_rng(seed).normal(size=(12, 2, 2)) @ [1, 1j] * 10.0**decade
    scan = make_scan(unit, "E", has_phase, traces=ArrayTraces(values if has_phase else abs(values)))
    export_scan(scan, tmp_path / f"a{ending}")
    again = load_scan(tmp_path / f"a{ending}")
    assert (again.unit, again.planes[0].grid) == (unit, scan.planes[0].grid)
    assert again.frequencies_hz.tolist() == TONES_HZ.tolist()
    for name, before in scan.measured(1).components.items():
        np.testing.assert_allclose(again.measured(1).components[name], before, rtol=1e-7)


def test_a_stepped_reference_keeps_its_phases(tmp_path):
    for ending in (".csv", ".nc", ".mat"):
        export_scan(stepped_scan(), tmp_path / f"a{ending}")
    again = load_scan(tmp_path / "a.csv")
    assert again.method is Method.STEPPED
    factors = again.reference_factors[again.readings.states[4]]
    assert np.angle(factors, deg=True) == pytest.approx([100, 140])
    assert loadmat(tmp_path / "a.mat")["reference_phase_deg"][:, 2] == pytest.approx([100, 140])
    with xarray.open_dataset(tmp_path / "a.nc") as data:
        assert data.reference_phase.sel(state="c").values == pytest.approx([100, 140])
        assert data.Ex.units == "dBm"
        assert data.Ex.sel(x=0.002, y=0, state="c")[0].item() == pytest.approx(9.5424, abs=1e-4)


def test_text_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    row = ["=1+1", "@SUM(A1)", " -2+3", "-3.5", -3.5, 'a,"b"\nc', np.nan, np.int64(7)]
    write_rows(tmp_path / "a.csv", ["+name"], [row], {"note": "x,=1\n=2"})
    assert rows_of(tmp_path / "a.csv") == [
        ["# note: x =1 =2"],
        ["'+name"],
        ["'=1+1", "'@SUM(A1)", "' -2+3", "-3.5", "-3.5", 'a,"b"\nc', "", "7"],
    ]


def iec_parts(path, component):
    with zipfile.ZipFile(path) as archive:
        root = ElementTree.fromstring(archive.read(f"scan_{component}.xml"))
        data = archive.read(root.findtext("Data/Measurement/Data_files"))
    return root, np.loadtxt(data.decode().splitlines())


def test_iec_holds_si_units_in_the_form_that_cst_reads(tmp_path):
    notes = Notes(device="<R&D> 板\x00")
    assert export_scan(make_scan(DBUV_PER_METRE, notes=notes), tmp_path / "a.nfs") == ()
    root, data = iec_parts(tmp_path / "a.nfs", "Ey")
    paths = ("Probe/Field", "Data/Coordinates", "Data/Measurement/Format", "Data/Measurement/Unit")
    assert [root.findtext(path) for path in paths] == ["Ey", "xyz", "ri", "V/m"]
    assert root.findtext("Component/Name") == "<R&D> 板"
    assert data[3] == pytest.approx([0.002, 0.001, 0.02, 113e-6, 0, 113e-6, 226e-6])


def test_iec_turns_flux_density_into_magnetic_field_and_takes_the_photo(tmp_path):
    Image.new("RGB", (8, 8)).save(tmp_path / "a.png")
    photo = Photo((tmp_path / "a.png").read_bytes(), ((0, 8), (8, 0)), ((0, 0), (0.01, 0.01)))
    export_scan(make_scan(TESLA, "B", photo=photo), tmp_path / "a.nfs")
    root, data = iec_parts(tmp_path / "a.nfs", "Hx")
    assert data[0, 3] == pytest.approx(1 / (4e-7 * np.pi))
    assert root.findtext("Component/Image/Xsize") == "0.003"
    assert load_scan(tmp_path / "a.nfs").component_names == ("Hx", "Hy")


def test_iec_says_what_a_solver_will_miss(tmp_path):
    scan = make_scan(DBM, has_phase=False)
    values_of(scan)[0, 1] = np.nan
    codes = [finding.code for finding in export_scan(scan, tmp_path / "a.nfs")]
    assert codes == ["incomplete-points", "uncalibrated", "no-phase"]
    assert iec_parts(tmp_path / "a.nfs", "Ex")[1].shape == (5, 5)
    with pytest.raises(InputError, match="mixed with a reference"):
        export_scan(stepped_scan(), tmp_path / "a.nfs")


def test_xarray_selects_by_position_frequency_and_component(tmp_path):
    export_scan(make_scan(notes=Notes(operator="Zoë")), tmp_path / "a.nc")
    with xarray.open_dataset(tmp_path / "a.nc") as data:
        point = data.sel(x=0.002, y=0.001, z=0.02, frequency=TONES_HZ[1])
        assert complex(point.Ey_real, point.Ey_imag) == value_at(2, 1, "Ey", 1)
        assert (data.x.units, data.frequency.units, data.Ey_real.units) == ("m", "Hz", "V/m")
        assert data.operator == "Zoë"


def test_matlab_arrays_are_indexed_y_x_frequency(tmp_path):
    export_scan(make_scan(notes=Notes(operator="Zoë")), tmp_path / "a.mat")
    data = loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert data["Ey"][1, 2, 1] == value_at(2, 1, "Ey", 1)
    assert data["x_m"].tolist() == [0, 0.001, 0.002]
    assert (data["units"]["Ey"], data["info"]["operator"]) == ("V/m", "Zoë")


@pytest.mark.parametrize("x_m", [0.0011, 0.0], ids=["off the grid", "repeated"])
def test_irregular_readings_are_listed_rather_than_moved_or_averaged(tmp_path, x_m):
    scan = make_scan(has_phase=False)
    scan.readings.positions_m[2, 0] = x_m
    export_scan(scan, tmp_path / "a.nc")
    export_scan(scan, tmp_path / "a.mat")
    with xarray.open_dataset(tmp_path / "a.nc") as data:
        third = data.value.isel(reading=2, frequency=0)
        assert (third.item(), third.x.item(), third.component.item()) == (2, x_m, "Ex")
    np.testing.assert_array_equal(loadmat(tmp_path / "a.mat")["value"], values_of(scan))


def test_a_large_scan_is_never_read_whole(tmp_path, monkeypatch):
    class OnDisk(ArrayTraces):
        def columns(self, start, stop):
            assert stop - start == 1
            return super().columns(start, stop)

    export_scan(make_scan(), tmp_path / "whole.csv")
    monkeypatch.setattr(samples, "_MOST_VALUES_HELD", 10)
    monkeypatch.setattr(samples, "_VALUES_PER_BLOCK", 10)
    monkeypatch.setattr(layout, "_VALUES_PER_SLAB", 10)
    large = make_scan(traces=OnDisk(values_of(make_scan())))
    export_scan(large, tmp_path / "a.csv")
    export_scan(large, tmp_path / "a.mat")
    assert rows_of(tmp_path / "a.csv") == rows_of(tmp_path / "whole.csv")
    assert loadmat(tmp_path / "a.mat")["Ex"][1, 2, 1] == value_at(2, 1, "Ex", 1)


def test_fields_at_several_heights_and_frequencies_share_one_file(tmp_path):
    grid = Grid(Axis(0, 0.001, 2), Axis(0, 0.002, 2))
    fields = [
        Field(grid, z, hz, {"Ex": np.array([[z, np.nan], [1j, hz]])}, VOLT_PER_METRE, ("Step",))
        for z in (0.05, 0.01)
        for hz in (2e9, 1e9)
    ]
    export_fields(
        fields, tmp_path / "a.nc", source=make_scan(provenance=Provenance(is_virtual=True))
    )
    with xarray.open_dataset(tmp_path / "a.nc") as data:
        np.testing.assert_array_equal(data.Ex_real.sel(z=0.05)[1], [[0.05, np.nan], [0, 2e9]])
        assert data.history == "Step"
        assert "simulated" in data.virtual
    with pytest.raises(InputError, match="Export them apart"):
        export_fields([fields[0], replace(fields[1], unit=DBM)], tmp_path / "b.csv")


@pytest.mark.parametrize("ending", FORMATS)
def test_a_cancelled_export_leaves_no_file(tmp_path, ending):
    progress = Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        export_scan(make_scan(), tmp_path / f"a{ending}", progress)
    assert not list(tmp_path.iterdir())


def test_a_scan_is_never_overwritten_whatever_its_ending(tmp_path):
    export_scan(make_scan(), tmp_path / "a.emiscan")
    (tmp_path / "a.csv").write_bytes((tmp_path / "a.emiscan").read_bytes())
    for name in ("a.emiscan", "a.csv"):
        with pytest.raises(InputError, match="never overwritten"):
            export_scan(make_scan(DBM), tmp_path / name)
        assert load_scan(tmp_path / name).unit == VOLT_PER_METRE
