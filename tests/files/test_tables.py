import csv
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emiscope.analysis.errors import InputError
from emiscope.files import limits
from emiscope.files.import_options import OpenQuestion
from emiscope.files.tables import parse_table, read_table


def cells(text, **more):
    return [column.tolist() for column in parse_table(text, "t.csv", **more).columns]


@settings(max_examples=150)
@given(
    st.lists(st.tuples(*[st.integers(-(10**7), 10**7)] * 3), min_size=1, max_size=30),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    st.sampled_from([".2f", ".4e", "+.5f"]),
    st.sampled_from(
        ["", "Board 7, side A\n\n", "# RBW: 100 kHz\n# 3 runs\n", "Points,31\nMode,Max\n"]
    ),
    st.sampled_from(["", "\n", "\n\nEND\n"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.booleans(),
)
def test_a_table_saved_in_any_way_reads_back(rows, marks, form, title, end, quoting, labelled):
    numbers = [[format(value / 100, form) for value in row] for row in rows]
    header = ["name"] * labelled + ["a", "b_mm", "c"]
    file = io.StringIO()
    writer = csv.writer(file, delimiter=marks[0], quoting=quoting, lineterminator="\n")
    writer.writerow(header)
    for index, row in enumerate(numbers):
        writer.writerow([f"P{index}"] * labelled + [cell.replace(".", marks[1]) for cell in row])
    table = parse_table(title + file.getvalue() + end, "t")
    assert list(table.headers) == header
    assert np.array_equal(np.transpose(table.columns[-3:]), np.array(numbers, float))


@settings(max_examples=300)
@given(st.text('01.,;\t \n\n"-e#xy(', max_size=40))
def test_any_text_is_a_rectangle_or_a_message(text):
    try:
        table = parse_table(text, "t.csv")
    except InputError as error:
        assert "t.csv" in str(error)
    else:
        assert {len(table.texts(i)) for i in range(len(table.headers))} == {len(table)}


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1.234,5", 1234.5), ("1,234.5", 1234.5), ("1 234,5", 1234.5), ("1'234.5", 1234.5),
        ("25.780.000", 25780000), ("−3,5", -3.5), ("(3,5)", -3.5), ("3,5-", -3.5), ("１２", 12),
        ("1.5D+02", 150), ("1,5E+003", 1500), ("-Inf", -np.inf), (".5", 0.5),
    ],
)  # fmt: skip
def test_spellings_of_numbers(cell, value):
    assert cells(f"a;b\n1;{cell}\n2;7\n") == [[1, 2], [value, 7]]


@pytest.mark.parametrize("cell", ["", "n/a", "NaN", "#DIV/0!", "-"])
def test_missing_cells_are_nan_in_any_column(cell):
    table = parse_table(f"a,b,c\n1,{cell},2\n{cell},3,4\n5,6,{cell}\n", "t")
    assert np.isnan(table.columns).tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 1]]


def test_a_number_that_reads_two_ways_is_settled_by_its_neighbours_or_asked_about():
    assert cells("a\tb\n1,250\t2\n0,5\t3\n")[0] == [1.25, 0.5]
    assert cells('a,b\n"1,250",2.5\n"2,500",3\n')[0] == [1250, 2500]
    with pytest.raises(OpenQuestion, match=r"'1,250'.*--decimal"):
        cells("a\tb\n1,250\t2\n2,500\t3\n")
    assert cells("a\tb\n1,250\t2\n2,500\t3\n", decimal="comma")[0] == [1.25, 2.5]
    assert cells("a\tb\n1.250\t2\n2.500\t3\n", decimal="comma")[0] == [1250, 2500]


@pytest.mark.parametrize(
    "text",
    [
        "Frequency,Level\nMHz,dBm\n900,-1\n2400,-2\n",
        "Frequency,Level\n900 MHz,-1 dBm\n2.4 GHz,-2 dBm\n",
        "# Frequency (MHz), Level (dBm)\n900 -1\n2400 -2\n",
        "  Frequency (MHz)   Level (dBm)\n------------\n 900   -1\n2400   -2\n",
        "sep=;\nFrequency (MHz);Level (dBm);\n900;-1;\n;;\n2400;-2;\n",
        "| Frequency (MHz) | Level (dBm) |\n|---|---|\n| 900 | -1 |\n| 2400 | -2 |\n",
        "Frequency (MHz),Level (dBm)\n900,-1\nFrequency (MHz),Level (dBm)\n#1,1\n2400,-2\nMax,1\n",
    ],
)
def test_units_end_up_in_the_headers(text):
    table = parse_table(text, "t")
    assert table.numbers("frequency_mhz").tolist() == [900, 2400]
    assert table.numbers("LEVEL [dBm]").tolist() == [-1, -2]


def test_text_is_kept_as_written():
    table = parse_table('f,state,note\n1,01,"a, b"\n2,1.10,"two\nlines"\n', "t")
    assert table.texts("state").tolist() == ["01", "1.10"]
    assert table.texts("note").tolist() == ["a, b", "two lines"]
    assert parse_table("f,state\n1,10 dB\n2,20 dB\n", "t").texts(1).tolist() == ["10 dB", "20 dB"]


def test_a_long_text_far_down_is_not_cut():
    rows = ["1,a"] * 50 + ["2,a much longer label"] + ["3,a"] * 50
    assert "a much longer label" in parse_table("\n".join(["n,label", *rows]), "t").texts(1)


@pytest.mark.parametrize("row", [0, 2, 4])
@pytest.mark.parametrize("column", [0, 1])
def test_a_mistyped_cell_is_named_wherever_it_is(row, column):
    rows = [[str(n), str(n)] for n in range(5)]
    rows[row][column] = "1O"
    table = parse_table("a,b\n" + "\n".join(map(",".join, rows)), "t")
    with pytest.raises(InputError, match=f"'1O' in line {row + 2} is not a number"):
        table.numbers(column)


def test_rows_of_the_wrong_length_are_refused_unless_the_file_was_cut():
    rows = "a,b,c\n" + "1,2,3\n" * 4
    for bad in ("1,2\n", "1,2,3,5\n", "second plane\n"):
        with pytest.raises(InputError, match="Line 6"):
            cells(rows + bad + "1,2,3\n" * 9)
    table = parse_table(rows + "1,2", "t")
    assert len(table) == 4
    assert "cut short" in table.notes[0]


def test_limits_on_rows(monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 5)
    with pytest.raises(InputError, match="limit is 5"):
        cells("1,2\n" * 6)


def test_a_workbook_gives_its_table_wherever_it_stands(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "Notes"
    sheet = book.create_sheet()
    for row in (
        [],
        [None, "Cable 3"],
        [None, "f (MHz)", "Loss"],
        [None, 1.5, 0.125],
        [None, 3, "2"],
    ):
        sheet.append(row)
    book.save(tmp_path / "book.bin")
    table = read_table(tmp_path / "book.bin")
    assert table.headers == ("f (MHz)", "Loss")
    assert np.array_equal(table.columns, [[1.5, 3], [0.125, 2]])
