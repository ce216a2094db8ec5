import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emiscope.analysis.errors import InputError
from emiscope.analysis.quantities import SCALES, format_duration, format_quantity, parse_quantity

kinds = st.sampled_from(sorted(SCALES))


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("25.78G", "Hz", 25_780_000_000),
        ("2,4 ghz", "Hz", 2.4e9),
        ("100M", "Hz", 1e8),
        ("1e3", "Hz", 1000),
        ("3", "m", 0.003),
        ("−0,5 m", "m", -0.5),
        ("250 μm", "m", 2.5e-4),
        ("1in", "m", 0.0254),
        ("600 mm/min", "m/s", 0.01),
        ("1.5 h", "s", 5400),
        ("50 %", "", 0.5),
    ],
)
def test_what_engineers_type(text, kind, value):
    assert parse_quantity(text, kind) == value


@pytest.mark.parametrize("text", ["", "mm", "3 GHz", "1.2.3", "nan", "inf", "1e999", "3 mm 4"])
def test_what_is_not_a_length_is_refused(text):
    with pytest.raises(InputError):
        parse_quantity(text, "m")


@given(st.floats(1e-12, 1e13), st.sampled_from([-1, 0, 1]), kinds)
def test_a_written_quantity_reads_back(size, sign, kind):
    text = format_quantity(sign * size, kind)
    assert parse_quantity(text, kind) == pytest.approx(sign * size, rel=1e-11, abs=0)


@given(
    st.integers(-9999, 9999), st.sampled_from(".,"), st.sampled_from(["", " "]), kinds, st.data()
)
def test_every_unit_in_any_case_and_decimal_mark(whole, mark, gap, kind, data):
    unit, scale = data.draw(st.sampled_from(sorted(SCALES[kind].items())))
    spelled = data.draw(st.sampled_from([unit, unit.upper() if unit.isascii() else unit]))
    value = parse_quantity(f" {whole}{mark}0{gap}{spelled} ", kind)
    assert value == pytest.approx(whole * scale)


@given(st.text(max_size=12) | st.text("0123456789.,eE+- mk", max_size=12), kinds)
def test_any_text_is_a_finite_value_or_a_message_that_quotes_it(text, kind):
    try:
        assert math.isfinite(parse_quantity(text, kind))
    except InputError as error:
        assert text in str(error)


def test_durations_are_rough():
    assert [format_duration(s) for s in (59, 1500, 3599, 7500)] == [
        "59 s", "25 min", "1 h 00 min", "2 h 05 min",
    ]  # fmt: skip
