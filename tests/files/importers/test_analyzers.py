import pytest

from emiscope.analysis.errors import InputError
from emiscope.files.import_options import OpenQuestion

ROWS = "1000000,-50.5\n2000000,-40.25\n3000000,-60\n"
GERMAN_ROWS = ROWS.replace(",", ";").replace(".", ",").replace("\n", ";\n")
EXPORTS = {
    "x-series": f"Trace\nSwept SA\nA.1,N9020A\nRBW,10000\nTrace Name,Trace1\nX Axis Units,Hz\n"
    f"Y Axis Units,dBuV\nDATA\n{ROWS}",
    "n93": f"Ref\0,0.00dBm\0\nTrace Data:(Unit:dBuV)\0\nFrequency(Hz)\0,Trace1(VIEW)\0\n{ROWS}",
    "esa": " 01/02/15 10:00:00,A:\\T.CSV\nNum Points:  ,0003\n\n,Trace 1,Trace 2\nHz,dBuV,dBuV\n"
    + ROWS.replace(",", ", -2.14748e+03,"),
    "fieldfox": "! DATA Freq,SA Clear-Write\n! FREQ UNIT MHz\n! DATA UNIT dBuV\nBEGIN\n"
    + ROWS.replace("000000", "") + "END\n",
    "siglent": "Machine Module,SSA3032X,1.0\nY Axis Unit,dBuV\nMarker,1,2,3,4\nTrace Name,Trace A\n"
    f"Trace Type,Blank\nTrace Name,Trace B\nTrace Data\n{ROWS}Trace Name,Trace C\n",
    "rigol": "Model,DSA815\n" + ROWS.replace(",", ",Hz,").replace("\n", ",dBuV\n"),
    "rigol bare": ROWS.replace(",", ",Hz,").replace("\n", ",dBuV\n"),
    "rohde": "Type;FSV;\nRBW;3000,0;Hz\nx-Unit;Hz;\ny-Unit;dBµV;\nTrace 1:;;\nValues;3;\n"
    + GERMAN_ROWS,
    "rohde handheld": "Name;Sweep;\nSpan;2000000;Hz\nMarker 1;2000000;Hz\nRBW;3000;Hz\n\n"
    f"Freq. [Hz];Magnitude [dBµV];\n{GERMAN_ROWS}",
}  # fmt: skip


@pytest.mark.parametrize("maker", EXPORTS)
def test_each_makers_layout(load, levels, maker):
    scan = load(EXPORTS[maker].replace("\n", "\r\n").encode("cp1252"))
    assert scan.frequencies_hz.tolist() == [1e6, 2e6, 3e6]
    assert (levels(scan), scan.unit.level_name) == ([[-50.5, -40.25, -60]], "dBµV")


def test_another_trace_can_be_picked(load, levels):
    text = EXPORTS["rohde"] + "Trace 2:;;\nValues;2;\n1000000;-1;\n2000000;-2;\n"
    assert any("Trace 1 of 2" in event for event in load(text).provenance.events)
    assert levels(load(text, trace=2)) == [[-1, -2]]
    with pytest.raises(InputError, match="no trace 3"):
        load(text, trace=3)


def test_a_blank_unit_is_noted_and_an_unknown_one_asked_about(load):
    blank = EXPORTS["esa"].replace("dBuV", "  ")
    assert "No unit is stated" in load(blank).provenance.events[0]
    assert load(blank, unit="dBm").unit.level_name == "dBm"
    with pytest.raises(OpenQuestion, match="'furlong'"):
        load(EXPORTS["x-series"].replace("dBuV", "furlong"))


def test_zero_span_is_refused(load):
    with pytest.raises(InputError, match="zero span"):
        load(EXPORTS["rohde"].replace("x-Unit;Hz", "x-Unit;s"))


def test_a_scan_that_mentions_its_analyzer_is_still_a_scan(load):
    rows = "0,0,-1\n1,0,-2\n"
    scan = load(f"Measured with a Rigol DSA815\nx_mm,y_mm,level_dbm\n{rows}")
    assert scan.plane().grid.shape == (1, 2)
    assert load(f"Rigol DSA815\ny\\x (mm),1,2\n{rows}", unit="dBm").plane().grid.shape == (2, 2)
