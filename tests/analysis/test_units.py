import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emiscope.analysis.errors import InputError
from emiscope.analysis.units import DBM, DBUV, UNITS, parse_unit, to_amplitude, to_level_db


@given(st.sampled_from(UNITS), st.booleans(), st.sampled_from("µμu"), st.booleans())
def test_each_unit_is_found_under_its_usual_spellings(unit, in_db, micro, lower):
    name = (unit.level_name if in_db else unit.linear_name).replace("µ", micro)
    name = name.lower().replace("/", "_per_") if lower else f" [{name}] "
    assert parse_unit(name) == (unit, in_db)


@given(st.text(max_size=8) | st.text("dBmuVAT/() ", max_size=8))
def test_any_text_is_a_unit_or_a_message_that_quotes_it(text):
    try:
        assert parse_unit(text)[0] in UNITS
    except InputError as error:
        assert text in str(error)


def test_a_milliwatt_is_107_dbuv_in_50_ohms():
    assert to_level_db(DBM.factor_to(DBUV)) == pytest.approx(106.9897, abs=1e-4)
    assert to_level_db(parse_unit("dBW")[0].factor_to(DBM)) == pytest.approx(30)


@given(st.sampled_from(UNITS), st.sampled_from(UNITS))
def test_conversions_undo_each_other_or_are_refused(first, second):
    if first.quantity == second.quantity:
        assert first.factor_to(second) * second.factor_to(first) == pytest.approx(1)
    else:
        with pytest.raises(InputError):
            first.factor_to(second)


@given(st.floats(-300, 300))
def test_levels_and_amplitudes_agree(level_db):
    assert to_level_db(1j * to_amplitude(level_db)) == pytest.approx(level_db, abs=1e-9)
    assert to_amplitude(level_db + 20) == pytest.approx(10 * to_amplitude(level_db))


def test_zero_is_a_finite_level_and_nan_stays():
    low, unknown = to_level_db(np.array([0, np.nan]))
    assert -np.inf < low < -300
    assert np.isnan(unknown)
