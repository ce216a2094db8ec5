"""A wrong picture must say so, and a right one must not."""

from dataclasses import replace

import numpy as np
import pytest

from emiscope.analysis.grid import Axis, Grid
from emiscope.analysis.imaging.image import form_image
from emiscope.analysis.imaging.propagation import propagate_and_restore
from emiscope.analysis.recovery import Recovery, recover_field
from emiscope.analysis.scan import Flag
from emiscope.analysis.traces import ArrayTraces

CLOSE_GRID = Grid(Axis(-0.1, 0.01, 21), Axis(-0.09, 0.009, 21))


def with_values(scan, values):
    return replace(scan, traces=ArrayTraces(values[:, None]))


def with_phases(scan, *phases_deg):
    factors = {str(n): np.exp(1j * np.radians([one])) for n, one in enumerate(phases_deg)}
    return replace(scan, reference_factors=factors)


def test_a_cut_off_close_scan_lists_no_ring_and_says_so(scene):
    field = scene.dipoles([(-0.03, 0.018, 0, 1)], CLOSE_GRID, 0.04, 5e9)
    image = form_image(field)
    assert np.array([(one.x_m, one.y_m) for one in image.sources]) == pytest.approx(
        np.array([(-0.03, 0.018)])
    )
    assert scene.codes(image) == {"clutter"}


def test_the_evanescent_gain_follows_the_noise(scene):
    grid = Grid(Axis(-0.05, 0.002, 51), Axis(-0.04, 0.002, 41))
    clean = scene.dipoles([(0.004, 0.002, -0.004, 1)], grid, 0.004, 1e9)
    values = clean.components["Ex"]
    noise = np.random.default_rng(0).normal(size=(*grid.shape, 2)) @ [1, 1j]
    noisy = replace(clean, components={"Ex": values + 0.03 * np.abs(values).max() * noise})
    assert propagate_and_restore(clean, 0)[1].gain_db == 20
    assert propagate_and_restore(noisy, 0)[1].gain_db <= 12
    assert not form_image(clean).findings


def test_a_beam_within_a_wavelength_has_its_watts(scene):
    assert form_image(scene.beam(0.032, 0.01)).power_w == pytest.approx(
        np.pi * 0.032**2 / 2 / 376.73, rel=0.02
    )


def test_an_aperture_is_one_source_of_its_own_size_and_level(scene):
    image = form_image(scene.beam(0.032))
    (source,) = image.sources
    assert (source.x_m, source.y_m) == pytest.approx((0.01, 0), abs=2e-3)
    assert source.level_db == pytest.approx(0, abs=0.1)
    # A Gaussian falls by 10 dB at 1.073 times its waist.
    assert source.size_m == pytest.approx((0.0687, 0.0687), abs=6e-3)
    assert scene.codes(image) == {"extended-source"}


def test_a_seam_is_joined_and_the_port_beside_it_is_not(scene):
    seam = [(x_m, -0.03, 0, 0.3) for x_m in np.arange(-0.04, 0.041, 0.005)]
    image = form_image(scene.dipoles([*seam, (0.03, 0.04, 0, 0.5j)]))
    line, port = image.sources
    assert line.size_m[0] == pytest.approx(0.085, abs=0.012)
    assert line.size_m[1] < 0.03
    assert (port.x_m, port.y_m) == pytest.approx((0.03, 0.04), abs=2e-3)
    assert port.size_m is None


def test_a_row_of_ports_stays_a_row_of_points(scene):
    image = form_image(scene.dipoles([(x_m, 0, 0, 1) for x_m in (-0.045, -0.015, 0.015, 0.045)]))
    assert [one.size_m for one in image.sources] == [None] * 4


def test_a_weak_port_on_a_strong_ones_first_side_lobe_is_listed(scene):
    image = form_image(scene.dipoles([(0, 0, 0, 1), (0.019, 0, 0, 0.25j)]))
    assert [one.x_m for one in image.sources] == pytest.approx([0, 0.019], abs=2e-3)


def test_no_listed_level_exceeds_the_picture(scene):
    image = form_image(replace(scene.dipoles(), height_m=0.115))
    assert image.sources[0].level_db == pytest.approx(image.peak_db, abs=1.5)
    assert image.sources[0].level_db <= image.peak_db


@pytest.mark.parametrize("kind", ["dipoles", "beam"])
def test_a_conjugated_field_asks_for_the_other_convention(scene, kind):
    field = scene.dipoles() if kind == "dipoles" else scene.beam(0.02)
    scan = with_values(scene.hologram(field), field.components["Ex"].ravel().conj())
    assert scene.codes(form_image(recover_field(scan, 0))) == {"wrong-convention"}
    assert not recover_field(replace(scan, conjugate=True), 0).findings


@pytest.mark.parametrize("recovery", [Recovery.TWIN_FREE, Recovery.HOLOGRAPHY])
def test_each_mistake_with_the_reference_is_named(scene, recovery):
    field = scene.dipoles()
    stepped = scene.hologram(field, stepped=True)
    scans = {
        "wrong-reference-phases": with_phases(stepped, 0, -120, -240),
        "reference-not-stepped": with_values(stepped, scene.hologram(field).values(0)),
        "no-reference": scene.hologram(field, margin_db=-100),
    }
    for code, scan in scans.items():
        assert scene.codes(form_image(recover_field(scan, 0, recovery))) == {code}


def test_a_jump_or_a_glitch_is_no_mistake_with_the_reference(scene):
    scan = scene.hologram(scene.beam(0.032), stepped=True, gain_db=lambda t: 1.5 * (t > 0.4))
    assert scene.codes(recover_field(scan, 0)) == {"drift"}
    scan = scene.hologram(scene.dipoles())
    values = scan.values(0)
    values[500] *= 1e-3
    assert "no-reference" not in scene.codes(recover_field(with_values(scan, values), 0))


def test_unequal_cable_losses_are_fitted(scene):
    field = scene.beam(0.032)
    scan = scene.hologram(field, stepped=True)
    states = scan.readings.states.astype(int)
    reference = 3 * 10 ** (-0.3 * states / 20) * np.exp(2j * np.pi * states / 3)
    found = recover_field(with_values(scan, abs(reference + field.components["Ex"].ravel())), 0)
    assert scene.error_db(found, field) < -35


@pytest.mark.parametrize("when", [0.015, 0.985])
def test_a_jump_near_either_end_is_taken_out(scene, when):
    field = scene.dipoles()
    found = recover_field(scene.hologram(field, noise_db=0.02, gain_db=lambda t: t > when), 0)
    assert scene.error_db(found, field) < -35
    assert scene.codes(found) == {"drift"}


def test_a_beam_on_one_half_of_the_area_is_no_drift(scene):
    grid = Grid(scene.grid.x, Axis(-0.04, 0.006, 33))
    field = replace(scene.beam(0.035), grid=grid)
    field = replace(field, components={"Ex": np.roll(field.components["Ex"], -9, axis=0)})
    assert "drift" not in scene.codes(recover_field(scene.hologram(field), 0, Recovery.HOLOGRAPHY))


def test_a_drifting_emission_is_reported_with_the_field(scene):
    scan = scene.hologram(scene.dipoles(), np.r_[np.arange(scene.grid.size), 0])
    values, flags = scan.values(0), scan.readings.flags.copy()
    values[-1], flags[-1] = 0.7 * values[0], Flag.MONITOR
    readings = replace(scan.readings, flags=flags, times_s=np.arange(len(flags), dtype=float))
    scan = with_values(replace(scan, readings=readings), values)
    assert "emission-drift" in scene.codes(recover_field(scan, 0, Recovery.MAGNITUDE))
