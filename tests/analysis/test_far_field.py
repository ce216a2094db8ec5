from dataclasses import replace

import numpy as np
import pytest

from emiscope.analysis.errors import InputError
from emiscope.analysis.far_field import FarFieldOptions, estimate_far_field
from emiscope.analysis.far_field_checks import UncalibratedError
from emiscope.analysis.far_field_sweep import LimitLine
from emiscope.analysis.field import Field
from emiscope.analysis.grid import Axis, Grid
from emiscope.analysis.masking import Mask, mask_round
from emiscope.analysis.units import DBM, DBUV_PER_METRE, RELATIVE, VOLT_PER_METRE, field_unit

FREQUENCY_HZ, OHMS = 6e9, 376.730313
WAVELENGTH = 299_792_458 / FREQUENCY_HZ
K = 2 * np.pi / WAVELENGTH
OPTIONS = FarFieldOptions(10.0, step_deg=5)


def hertzian(points, dipoles):
    """Exact E and H of current elements (position, moment in A·m), under exp(+jωt)."""
    e, h = 0, 0
    for position, moment in dipoles:
        offset = points - np.asarray(position)
        r = np.linalg.norm(offset, axis=-1, keepdims=True)
        unit, u, moment = offset / r, 1 / (1j * K * r), np.asarray(moment, complex)
        wave = 1j * K * np.exp(-1j * K * r) / (4 * np.pi * r)
        along = unit * (unit @ moment)[..., None]
        e = e - OHMS * wave * (moment * (1 + u + u**2) - along * (1 + 3 * u + 3 * u**2))
        h = h + wave * (1 + u) * np.cross(moment, unit)
    return e, h


def scanned(dipoles, kind="E", height=2 * WAVELENGTH):
    grid = Grid(Axis(-0.6, 0.02, 61), Axis(-0.576, 0.024, 49))
    x, y = grid.mesh()
    e, h = hertzian(np.stack([x, y, np.full_like(x, height)], -1), dipoles)
    values = {"E": e, "H": h, "B": h * 4e-7 * np.pi}[kind]
    parts = {f"{kind}{axis}": values[..., n] for n, axis in enumerate("xyz")}
    return Field(grid, height, FREQUENCY_HZ, parts, field_unit(kind))


def true_levels(result, dipoles):
    theta, phi = np.meshgrid(
        np.radians(result.theta_deg), np.radians(result.phi_deg), indexing="ij"
    )
    unit = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)
    at_10_m = np.linalg.norm(hertzian(1e5 * unit, dipoles)[0], axis=-1) * 1e4
    return 20 * np.log10(1e6 * at_10_m + 1e-9)


def array(theta_deg=20, phi_deg=130, centre=(0.03, -0.02), moment=(1e-5, 0.5e-5j, 0)):
    """A binomial array of 5 x 5 dipoles, steered to a direction."""
    towards = np.sin(np.radians(theta_deg)) * np.exp(1j * np.radians(phi_deg))
    dipoles, taper = [], [1, 4, 6, 4, 1]
    for m, n in np.ndindex(5, 5):
        place = complex(m - 2, n - 2) * WAVELENGTH / 2
        weight = taper[m] * taper[n] / 256 * np.exp(-1j * K * (place * towards.conjugate()).real)
        position = (centre[0] + place.real, centre[1] + place.imag, 0)
        dipoles.append((position, weight * np.array(moment)))
    return dipoles


def codes(result):
    return {finding.code for finding in result.findings}


@pytest.mark.parametrize("kind", "EHB")
def test_steered_array_matches_the_closed_form(kind):
    result = estimate_far_field(scanned(array(), kind), OPTIONS)
    true = true_levels(result, array())
    compared = result.valid & (true > true.max() - 20)
    assert compared.sum() > 300
    error_db = np.abs(result.level_dbuv_per_m - true)
    assert error_db[compared & (result.theta_deg[:, None] <= 45)].max() < 0.4
    # The cut at the scan's edge shows most just inside the valid angle.
    assert error_db[compared].max() < 2
    assert result.strongest.theta_deg == pytest.approx(19, abs=1.5)
    assert result.strongest.phi_deg == pytest.approx(130, abs=3)
    assert not result.findings


@pytest.mark.parametrize("kind", "EH")
def test_one_dipole_gives_the_textbook_level(kind):
    result = estimate_far_field(scanned([((0, 0, 0), (0, 1e-5, 0))], kind), OPTIONS)
    broadside = 20 * np.log10(1e6 * OHMS * 1e-5 / (2 * WAVELENGTH * 10))
    theta_deg, levels, _ = result.cut(90)
    near_axis = np.abs(theta_deg) <= 40
    expected = broadside + 20 * np.log10(np.cos(np.radians(theta_deg[near_axis])))
    # A bare dipole is still strong at the scan's edge, which ripples the pattern.
    assert levels[near_axis] == pytest.approx(expected, abs=1.0)


def test_range_amplitude_and_unit_scale_the_level():
    field = scanned(array())
    level = estimate_far_field(field, OPTIONS).strongest.level_dbuv_per_m
    micro = {name: 1e6 * values for name, values in field.components.items()}
    field = replace(field, components=micro, unit=DBUV_PER_METRE)
    other = estimate_far_field(field, replace(OPTIONS, range_m=5, amplitude="peak"))
    assert other.strongest.level_dbuv_per_m - level == pytest.approx(6.02 + 3.01, abs=0.01)
    assert "peak at 5 m" in other.summary()


def test_valid_angle_is_what_the_edge_subtends_at_the_device():
    field = scanned(array(0, 0, (0, 0)), height=0.3)
    result = estimate_far_field(field, replace(OPTIONS, device_size_m=0.2))
    assert result.valid_theta_deg[0] == pytest.approx(np.degrees(np.arctan(0.5 / 0.3)))
    assert result.valid_angle_deg == pytest.approx(np.degrees(np.arctan(0.476 / 0.3)))


def test_masking_a_source_leaves_the_other_one():
    loud, quiet = array(0, 0, (-0.15, 0)), array(10, 0, (0.17, 0.05), (0, 3e-6, 0))
    field = scanned(loud + quiet)
    mask = mask_round(field, -0.15, 0, [(0.17, 0.05)])
    result = estimate_far_field(field, replace(OPTIONS, masks=(mask,)))
    after, before = (true_levels(result, dipoles).max() for dipoles in (quiet, loud + quiet))
    assert result.strongest.level_dbuv_per_m == pytest.approx(after, abs=0.3)
    assert result.mask_gain_db == pytest.approx(before - after, abs=0.4)


def test_masking_a_point_source_takes_its_side_lobes_too():
    loud, quiet = [((-0.093, 0.007, 0), (1e-5, 0, 0))], [((0.12, 0.05, 0), (2e-6, 0, 0))]
    field = scanned(loud + quiet, height=0.2)
    mask = mask_round(field, -0.093, 0.007, [(0.12, 0.05)])
    masked = estimate_far_field(field, replace(OPTIONS, masks=(mask,))).strongest
    removed = estimate_far_field(scanned(quiet, height=0.2), OPTIONS).strongest
    assert masked.level_dbuv_per_m == pytest.approx(removed.level_dbuv_per_m, abs=1.5)


def test_doubts_are_named():
    field = scanned(array())
    assert "one-component" in codes(
        estimate_far_field(replace(field, components={"Ex": field.components["Ex"]}), OPTIONS)
    )
    assert "range-too-short" in codes(estimate_far_field(field, replace(OPTIONS, range_m=0.2)))
    assert "undersampling" in codes(estimate_far_field(replace(field, frequency_hz=9e9), OPTIONS))
    assert "small-scan" in codes(estimate_far_field(replace(field, frequency_hz=1e8), OPTIONS))
    sideways = estimate_far_field(scanned(array(65, 0), height=0.6), OPTIONS)
    assert "strong-edge" in codes(sideways)


def test_refusals_name_the_cause():
    field = scanned(array())
    for unit in (DBM, RELATIVE):
        with pytest.raises(UncalibratedError, match="uncalibrated"):
            estimate_far_field(replace(field, unit=unit))
    for changes, cause in (
        ({"components": {"Ex": np.abs(field.components["Ex"])}}, "needs the phase"),
        ({"components": {"Ez": field.components["Ez"]}}, "only Ez"),
        ({"components": {"Hx": field.components["Ex"]}}, "Hx cannot be in"),
        ({"frequency_hz": np.nan}, "needs the frequency"),
    ):
        with pytest.raises(InputError, match=cause):
            estimate_far_field(replace(field, **changes))
    with pytest.raises(InputError, match="covers no point"):
        estimate_far_field(field, replace(OPTIONS, masks=(Mask(5, 5, 0.01),)))
    with pytest.raises(InputError, match="divide 5"):
        FarFieldOptions(step_deg=2)


def test_limit_line_steps_slopes_and_scales_with_range():
    line = LimitLine("B", np.array([1e7, 1e9, 1e9, 6e9]), np.array([40.0, 20, 50, 50]), 10.0)
    levels = line.at(np.array([1e6, 1e7, 1e8, 1e9, 2e9, 6e9, 7e9]), 10.0)
    assert levels == pytest.approx([np.nan, 40, 30, 20, 50, 50, np.nan], nan_ok=True)
    assert line.at(np.array([2e9]), 1.0) == pytest.approx(70)


def test_a_range_deep_in_the_near_field_is_refused():
    axis = Axis(-0.1, 0.02, 11)
    field = Field(Grid(axis, axis), 0.05, 50.0, {"Ex": np.ones((11, 11), complex)}, VOLT_PER_METRE)
    with pytest.raises(InputError, match="deep in the near field"):
        estimate_far_field(field)
