import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emiscope.analysis.corrections import (
    CorrectionChain,
    CorrectionTerm,
    apply_chain,
    correct_spectrum,
    radiated_power_w,
)
from emiscope.analysis.errors import InputError
from emiscope.analysis.field import Field
from emiscope.analysis.grid import infer_grid
from emiscope.analysis.units import DBM, RELATIVE, parse_unit, to_level_db


def term(kind, values_db, phase_deg=None, name="part"):
    phases = None if phase_deg is None else np.array(phase_deg, dtype=float)
    return CorrectionTerm(name, kind, np.array([1e9, 3e9]), np.array(values_db, float), phases)


def chain(factor="electric-factor"):
    terms = (
        term(factor, [30, 34], [-10, -30], "horn"),
        term("loss", [1, 3], [-700, -2100], "cable"),
        term("gain", [21, 19], name="amplifier"),
    )
    return CorrectionChain("Bench probe", terms)


def reading(value=1e-3 + 0j, component="Ex", unit=DBM, frequency_hz=2e9):
    grid = infer_grid(np.array([0.0, 0.01]), np.zeros(2))
    return Field(grid, 0.1, frequency_hz, {component: np.array([[value, np.nan]])}, unit, ("read",))


def test_field_is_reading_plus_factor_plus_loss_minus_gain():
    field = apply_chain(reading(), chain())
    value, unknown = field.components["Ex"][0]
    assert to_level_db(value) == pytest.approx(-60 + 106.9897 + 32 + 2 - 20, abs=1e-4)
    assert np.angle(value, deg=True) == pytest.approx(1420 - 1440)
    assert np.isnan(unknown)
    assert field.unit.level_name == "dBµV/m"
    assert field.steps == (
        "read",
        "+106.99 dB from dBm to dBµV",
        "+32.00 dB/m and +20.0° for the antenna factor of horn",
        "+2.00 dB and +1400.0° for the loss of cable",
        "-20.00 dB for the gain of amplifier",
    )


def test_magnitudes_stay_magnitudes():
    assert not apply_chain(reading(1e-3), chain()).has_phase


def test_flux_density_is_mu_zero_times_the_magnetic_field():
    h, b = (apply_chain(reading(1.0, name), chain("magnetic-factor")) for name in ("Hx", "Bx"))
    assert (h.unit.level_name, b.unit.level_name) == ("dBµA/m", "dBµT")
    assert b.components["Bx"][0, 0] == pytest.approx(4e-7 * np.pi * h.components["Hx"][0, 0])


def test_without_a_factor_or_with_relative_readings_nothing_claims_to_be_a_field():
    cable = apply_chain(reading(1.0), CorrectionChain("cable", (term("loss", [6, 6]),)))
    assert cable.unit == DBM
    assert to_level_db(cable.components["Ex"][0, 0]) == pytest.approx(6)
    relative = apply_chain(reading(unit=RELATIVE), chain())
    assert relative.unit == RELATIVE
    assert [finding.code for finding in relative.findings] == ["uncalibrated"]


@pytest.mark.parametrize(
    ("field", "words"),
    [
        (reading(frequency_hz=3.01e9), "no correction at 3.01 GHz: horn covers 1 GHz to 3 GHz"),
        (reading(frequency_hz=np.nan), "frequency is given"),
        (reading(component="Hy"), "electric probe, but the readings are of the H field"),
        (reading(unit=parse_unit("V/m")[0]), "twice"),
    ],
)
def test_refusals_name_the_cause(field, words):
    with pytest.raises(InputError, match=words):
        apply_chain(field, chain())


def test_a_chain_has_one_factor_and_rising_finite_tables():
    with pytest.raises(InputError, match="one probe factor"):
        CorrectionChain("x", (term("electric-factor", [1, 1]), term("magnetic-factor", [1, 1])))
    with pytest.raises(InputError, match="finite"):
        term("loss", [1, np.nan])
    with pytest.raises(InputError, match="must rise"):
        CorrectionTerm("x", "loss", np.array([2.0, 1.0]), np.zeros(2))


@given(st.floats(1e9, 3e9), st.floats(-120, 0))
def test_a_spectrum_is_corrected_inside_the_tables_and_blank_outside(frequency_hz, level_dbm):
    values = np.full(3, 10 ** (level_dbm / 20))
    spectrum = correct_spectrum(np.array([0.5e9, frequency_hz, 4e9]), values, DBM, chain())
    expected_db = level_dbm + 106.9897 + 10 + 4 * (frequency_hz / 1e9 - 1)
    assert to_level_db(spectrum.values) == pytest.approx(
        [np.nan, expected_db, np.nan], abs=1e-4, nan_ok=True
    )
    assert spectrum.findings[0].message.startswith("2 of 3 frequencies are left blank")


@pytest.mark.parametrize(
    ("unit", "amplitude"), [("uV/m", 19.41e6), ("A/m", 19.41 / 376.73), ("T", 19.41 / 2.9979e8)]
)
def test_a_plane_wave_of_19_volts_per_metre_carries_a_watt_per_square_metre(unit, amplitude):
    power_db = 10 * np.log10(amplitude**2 * 0.25)
    assert radiated_power_w(power_db, parse_unit(unit)[0]) == pytest.approx(0.25, rel=1e-3)


def test_receiver_levels_have_no_power_in_watts():
    assert radiated_power_w(0.0, DBM) is None
