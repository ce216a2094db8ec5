import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emiscope.analysis.errors import InputError
from emiscope.analysis.scan import Flag, Method
from emiscope.files import limits
from emiscope.files.import_options import OpenQuestion

SQUARE = "0,0,-10\n5,0,-20\n0,5,-30\n5,5,-40\n"
CORNERS = [[0, 0, 0], [5, 0, 0], [0, 5, 0], [5, 5, 0]]
LEVELS = [[-10], [-20], [-30], [-40]]


@given(
    st.lists(
        st.tuples(st.integers(0, 1), st.sampled_from(["Ex", "Ey"]), st.integers(1, 3)),
        min_size=1,
        max_size=25,
    )
)
def test_rows_in_any_order_become_readings_in_the_order_measured(load, levels, rows):
    expected, seen = {}, {}
    for number, (x, component, tone) in enumerate(rows):
        repeat = seen[x, component, tone] = seen.get((x, component, tone), -1) + 1
        expected.setdefault((x, component, repeat), {})[tone] = -number
    body = "".join(f"{x},0,{tone},{name},{-n}\n" for n, (x, name, tone) in enumerate(rows))
    scan = load("x_mm,y_mm,frequency_ghz,component,level_dbm\n" + body)
    tones = sorted({tone for _, _, tone in rows})
    assert scan.frequencies_hz.tolist() == [tone * 1e9 for tone in tones]
    assert scan.readings.components.tolist() == [component for _, component, _ in expected]
    traces = [[trace.get(tone, np.nan) for tone in tones] for trace in expected.values()]
    np.testing.assert_array_equal(levels(scan), traces)


@pytest.mark.parametrize(
    ("header", "scale", "unit"),
    [
        ("X (cm),Y (cm),dBµV", 10, "dBµV"),
        ("PhysicalX(mm),PhysicalY(mm),Amplitude(dBm)", 1, "dBm"),
        ("PHYSICALX(MM),PHYSICALY(MM),LEVEL(DBM)", 1, "dBm"),
        ("x [m],y [m],Level dB(µV/m)", 1000, "dBµV/m"),
        ("X in mm,Y in mm,H [dBuA/m]", 1, "dBµA/m"),
        ("x/mm,y/mm,level_dbuv_per_m", 1, "dBµV/m"),
        ("Xmm,Ymm,S21 (dB)", 1, "dB"),
        ("xpos_in,ypos_in,Power_dBm", 25.4, "dBm"),
        ("X-Position (µm),Y-Position (µm),dB(S21)", 1e-3, "dB"),
        ("x_mm,y,Hz (dBA/m)", 1, "dBA/m"),
        ("# unit: dBuV\nx_mm,y_mm,level_db", 1, "dBµV"),
        ("Units: cm\nLevel unit: dBm\nx,y,level", 10, "dBm"),
    ],
)
def test_headers_as_people_write_them(load, levels, millimetres, header, scale, unit):
    scan = load(f"{header}\n{SQUARE}")
    assert millimetres(scan) == pytest.approx(np.array(CORNERS) * scale)
    assert (levels(scan), scan.unit.level_name) == (LEVELS, unit)


@pytest.mark.parametrize(
    ("text", "flag", "answer"),
    [
        (f"x,y,level_dbm\n{SQUARE}", "--length-unit", {"length_unit": "mm"}),
        (f"x_mm,y_mm,Amplitude\n{SQUARE}", "--unit", {"unit": "dBm"}),
        (f"x_mm,y_mm,magnitude\n{SQUARE}", "--unit", {"unit": "dBm"}),
        (SQUARE, "--columns", {"columns": "x_mm,y_mm,level_dbm"}),
        (f"u,v,level_dbm\n{SQUARE}", "--columns", {"columns": "x_mm,y_mm,level_dbm"}),
        (f"x_mm,Zeile,level_dbm\n{SQUARE}", "--columns", {"columns": "x_mm,y_mm,level_dbm"}),
        (
            "x_mm,y_mm,Peak dBm,Mean dBm\n" + SQUARE.replace("\n", ",-99\n"),
            "--columns",
            {"columns": "x_mm,y_mm,level_dbm,-"},
        ),
        (
            "x_mm,y_mm,dBm,freq\n" + SQUARE.replace("\n", ",900\n"),
            "--frequency-unit",
            {"frequency_unit": "MHz"},
        ),
        (
            "x_mm,y_mm,dBm,Marker (Hz)\n0,0,-10,7\n5,0,-20,8\n0,5,-30,9\n5,5,-40,6\n",
            "--columns",
            {"columns": "x_mm,y_mm,level_dbm,-"},
        ),
        (
            "0,0,5\n0,-10,-20\n5,-30,-40\n",
            "--matrix",
            {"matrix": True, "unit": "dBm", "length_unit": "mm"},
        ),
        ("-10,-20,\n-30,-40,\n", "--columns", {"grid_step_m": 0.005, "unit": "dBm"}),
    ],
)
def test_what_is_left_open_is_asked_and_can_be_answered(
    load, levels, millimetres, text, flag, answer
):
    with pytest.raises(OpenQuestion, match=flag) as raised:
        load(text)
    assert flag[2:].replace("-", "_") in raised.value.wanted
    scan = load(text, **answer)
    assert (millimetres(scan), levels(scan)) == (CORNERS, LEVELS)


def test_what_changes_nothing_is_not_asked_but_noted(load):
    scan = load(f"x_mm,y_mm,level_dbm\n{SQUARE}")
    assert np.isnan(scan.frequencies_hz).tolist() == [True]
    assert (scan.component_names, scan.plane().height_m) == (("",), 0)
    assert len(scan.provenance.events) == 3
    scan = load(f"x_mm,y_mm,level_dbm\n{SQUARE}", frequency_hz=1e9, height_m=0.01, component="hx")
    assert (scan.frequencies_hz[0], scan.plane().height_m, scan.component_names) == (
        1e9,
        0.01,
        ("Hx",),
    )


def test_notes_above_the_table_supply_what_it_lacks(load):
    notes = "Frequency: 2,4 GHz\nHeight (mm);3\n# component: Hy\n"
    notes += "# virtual: true\n# method: holography\n"
    scan = load(f"{notes}x_mm,y_mm,level_dbm\n{SQUARE}")
    assert (scan.frequencies_hz[0], scan.plane().height_m) == (2.4e9, 0.003)
    assert (scan.component_names, scan.method) == (("Hy",), Method.HOLOGRAPHY)
    assert scan.provenance.is_virtual


def test_blocks_under_different_notes_are_not_merged_as_repeats(load):
    with pytest.raises(InputError, match="more than one height"):
        load(f"# z = 1 mm\nx_mm,y_mm,level_dbm\n{SQUARE}# z = 2 mm\n{SQUARE}")


@pytest.mark.parametrize(
    ("column", "cells", "method"),
    [
        ("run", (1, 2), Method.MAGNITUDE),
        ("z_mm", (5, 5.02), Method.MAGNITUDE),
        ("z_mm", (5, 9), Method.MULTI_PLANE),
        ("phase_deg", (0, 90), Method.ESM),
        ("state", ("a", "b"), Method.PHASE_RESOLVED),
        ("reference_phase_deg", (0, 90), Method.STEPPED),
    ],
)
def test_columns_imply_the_method(load, column, cells, method):
    body = "".join(SQUARE.replace("\n", f",{cell}\n") for cell in cells)
    scan = load(f"x_mm,y_mm,level_dbm,{column}\n{body}")
    assert (scan.method, len(scan.readings)) == (method, 8)
    if method is Method.STEPPED:
        assert scan.reference_factors[scan.readings.states[-1]] == pytest.approx([1j])


def test_magnitudes_are_a_hologram_only_when_the_user_says_so(load):
    assert load(f"x_mm,y_mm,dBm\n{SQUARE}", hologram=True).method is Method.HOLOGRAPHY


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("x_mm,y_mm,1 GHz re,1 GHz im,2GHz_re,2GHz_im", "3,4,0,-1", {}),
        ("x_mm,y_mm,Mag 2000 MHz,Phase,Mag 1000 MHz,Phase", "1,-90,5,53.130102", {}),
        (",,1 GHz,,2 GHz,\nx_mm,y_mm,Re,Im,Re,Im", "3,4,0,-1", {}),
        ("x_mm,y_mm,1e9,1e9,2e9,2e9", "3,4,0,-1", {"pairs": "real-imag"}),
        ("x_mm,y_mm,1 GHz,,2 GHz,", "5,53.130102,1,-90", {"pairs": "magnitude-phase", "unit": "V"}),
        ("Columns are REAL and IMAGINARY\nX(mm)\tY(mm)\nX, Y, 1e9, 1e9, 2e9, 2e9", "3,4,0,-1", {}),
        ("x_mm,y_mm,1,1,2,2", "3,4,0,-1", {"pairs": "real-imag", "frequency_unit": "GHz"}),
    ],
)
def test_wide_tables(load, values, header, row, options):
    scan = load(f"{header}\n0,0,{row}\n1,0,{row}\n", **options)
    assert scan.frequencies_hz.tolist() == [1e9, 2e9]
    assert values(scan) == pytest.approx(np.array([[3 + 4j, -1j]] * 2))


def test_an_unexplained_pair_or_small_phase_is_asked_about(load):
    with pytest.raises(OpenQuestion, match="--pairs"):
        load("x_mm,y_mm,1e9,1e9\n0,0,3,4\n1,0,3,4\n")
    with pytest.raises(OpenQuestion, match="degrees or in radians"):
        load("x_mm,y_mm,magnitude,phase\n0,0,3,1.5\n1,0,3,-3\n")


def test_a_column_for_each_component(load, values):
    text = "0 0 0.005 1 2 3 4\n0.001 0 0.005 5 6 7 8\n"
    columns = "x_m,y_m,z_m,Ex_real,Ex_imag,Hz_real,Hz_imag"
    scan = load(text, columns=columns)
    assert scan.readings.components.tolist() == ["Ex", "Hz", "Ex", "Hz"]
    assert values(scan)[:, 0].tolist() == [1 + 2j, 3 + 4j, 5 + 6j, 7 + 8j]
    magnetic = load(text, columns=columns, component="H")
    assert (values(magnetic)[:, 0].tolist(), magnetic.unit.linear_name) == ([3 + 4j, 7 + 8j], "A/m")


def test_complex_numbers_in_one_cell(load, values):
    scan = load("x_mm,y_mm,S21\n0,0,1.5-2i\n1,0, (3e-1+4j)\n")
    assert values(scan)[:, 0].tolist() == [1.5 - 2j, 0.3 + 4j]


def test_components_in_different_units_and_powers_are_converted(load, values):
    scan = load("x_mm,y_mm,Ex (V/m),Ey (dBuV/m),|E|\n0,0,2,120,9\n1,0,3,140,9\n")
    assert values(scan)[:, 0] == pytest.approx([2, 1, 3, 10])
    scan = load("x_mm,y_mm,Power (mW)\n0,0,100\n1,0,4\n")
    assert (values(scan)[:, 0].tolist(), scan.unit.level_name) == ([10, 2], "dBm")


@pytest.mark.parametrize(
    "text",
    [
        "y\\x (mm),0,5\n0,-10,-20\n5,-30,-40\n",
        "Units: mm\n,0,5\n0,-10,-20\n5,-30,-40\n",
        "x (mm)/y (mm);0;5\n0;-10;-30\n5;-20;-40\n",
        "y (cm),x=0 mm,x=5 mm\n0.5,-30,-40\n0,-10,-20\n",
        "Units: mm\n     0    5\n0  -10  -20\n5  -30  -40\n",
    ],
)
def test_matrices(load, text):
    field = load(f"Level (dBm)\n{text}").measured(0)
    assert 20 * np.log10(field.total()) == pytest.approx(np.reshape(LEVELS, (2, 2)))
    assert (field.grid.x.step_m, field.grid.y.step_m) == pytest.approx((0.005, 0.005))


def test_missing_values_and_instrument_fillers_are_holes(load):
    scan = load("x_mm,y_mm,dBm\n0,0,\n5,0,9.91e37\n0,5,-30\n5,5,-2147.48\n")
    assert scan.readings.flags.tolist() == [Flag.NO_DATA, Flag.NO_DATA, 0, Flag.NO_DATA]
    assert np.isnan(scan.measured(0).total()).tolist() == [[True, True], [False, True]]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", {}, "is empty"),
        ("x_mm,level_db,unit\n0,1,dBm\n1,1,dBuV\n", {}, "units in column 'unit'"),
        ("x_mm,Rotation,dBm\n0,0,1\n0,90,1\n1,0,1\n1,90,1\n", {}, "column 'Rotation'"),
        ("Row,f_hz,dBm\n0,1,1\n0,2,1\n1,1,1\n1,2,1\n", {}, "column 'Row'"),
        (f"x_mm,y_mm,dBm\n{SQUARE}x,y,dB\n{SQUARE}", {}, "in line 6"),
        ("x_mm,y_mm,dBm\n0,0,1,5\n1,0,2,5\n", {}, "fits its 4 columns.*x_mm,y_mm,dBm"),
        ("1," * 300_000, {}, "300,000 columns"),
        ("x_mm,y_mm,dBm\n", {}, "no rows"),
        ("x_mm,y_mm,dBm\n0,0,1\n,0,1\n1,1,1\n", {}, "Row 2 .* no usable x"),
        ('{"x": [1, 2], "y": [3, 4]}', {}, "JSON"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), {}, "old Excel"),
        (SQUARE, {"columns": "x_mm,y_mm"}, "2 columns were named"),
        (SQUARE, {"columns": "x_mm,y_mm,levle"}, "'levle' is not a column name"),
        (f"x_mm,y_mm,dBm\n{SQUARE}", {"unit": "mm"}, "not a known unit"),
        (f"x_mm,y_mm,Ex (dBm)\n{SQUARE}", {"component": "Ey"}, "has no Ey"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_cause(load, text, options, cause):
    with pytest.raises(InputError, match=cause):
        load(text, **options)


def test_a_sparse_table_cannot_ask_for_a_huge_array(load, monkeypatch):
    monkeypatch.setattr(limits, "MOST_VALUES", 50)
    with pytest.raises(InputError, match="100 values"):
        load("x_mm,f_hz,dBm\n" + "".join(f"{n},{n},1\n" for n in range(10)))


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_workbooks(load, levels):
    before, after = ([["X (mm)", "Y (mm)", "dBm"], [0, 0, level], [1, 0, -2]] for level in (-1, -9))
    assert levels(load(workbook(Notes=[["RBW", 100]], Before=before))) == [[-1], [-2]]
    with pytest.raises(OpenQuestion, match="Before, After"):
        load(workbook(Before=before, After=after))
    assert levels(load(workbook(Before=before, After=after), sheet="After")) == [[-9], [-2]]


HEADERS = (
    "x_mm y_mm z x f_hz freq component state dBm magnitude phase phase_deg real imag "
    "Ex Hz 1e9 5 reference_phase_deg time_s what -"
)
CELLS = ["0", "1", "-2.5", "1e9", "1e300", "inf", "", "Ex", "y", "1,5", "2 mm"]


@settings(max_examples=250)
@given(st.lists(st.sampled_from(HEADERS.split()), min_size=1, max_size=4), st.booleans(), st.data())
def test_any_table_is_a_scan_with_a_map_or_a_message(load, headers, usual, data):
    headers = ["x_mm", "y_mm", "level_dbm"] * usual + headers
    cell = st.sampled_from(CELLS[:3] * 6 + CELLS)
    rows = data.draw(st.lists(st.tuples(*[cell] * len(headers)), min_size=1, max_size=4))
    try:
        scan = load("\n".join(map(";".join, [headers, *rows])))
    except InputError as error:
        assert "scan" in str(error)
    else:
        assert np.isfinite(scan.readings.positions_m).all()
        assert scan.measured(scan.frequency_index()).grid.size >= 1
