from dataclasses import replace

import numpy as np
import pytest

from emiscope.analysis.errors import InputError
from emiscope.analysis.grid import Axis, Grid
from emiscope.analysis.imaging.focus import autofocus
from emiscope.analysis.imaging.image import form_image


def places(image):
    return np.array([(one.x_m, one.y_m, -one.depth_m) for one in image.sources])


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def test_a_source_below_the_side_lobes_is_listed_and_they_are_not(scene):
    image = form_image(scene.dipoles())
    assert places(image)[:, :2] == pytest.approx(np.real(scene.sources)[:, :2], abs=1e-3)
    levels = [one.level_db - image.sources[0].level_db for one in image.sources]
    assert levels == pytest.approx([0, -7, -16], abs=1.2)
    assert image.sources[0].level_db == pytest.approx(image.peak_db, abs=0.3)
    assert not image.findings


def test_each_source_has_its_own_depth(scene):
    sources = [(0.03, 0.01, 0.004, 1), (-0.04, -0.02, -0.035, 0.6)]
    assert places(form_image(scene.dipoles(sources))) == pytest.approx(
        np.array(sources)[:, :3], abs=3e-3
    )


def test_a_beams_peak_and_power_are_those_of_its_closed_form(scene):
    image = form_image(scene.beam(0.032))
    assert image.peak_db == pytest.approx(0, abs=0.05)
    assert image.power_db == pytest.approx(10 * np.log10(np.pi * 0.032**2 / 2), abs=0.02)
    assert image.power_w == pytest.approx(np.pi * 0.032**2 / 2 / 376.73, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", [np.asarray, np.abs])
def test_pure_noise_has_no_source(scene, seed, kind):
    field = replace(scene.dipoles(), components={"Ex": kind(noise(scene.grid.shape, seed))})
    image = form_image(field)
    assert image.sources == ()
    assert "low-snr" in scene.codes(image)


def test_a_source_in_heavy_noise_is_found_with_a_warning(scene):
    field = scene.dipoles(scene.sources[:1])
    image = form_image(
        replace(field, components={"Ex": field.components["Ex"] + 7 * noise(scene.grid.shape)})
    )
    assert places(image)[:, :2] == pytest.approx(np.array([[0.021, 0.012]]), abs=3e-3)
    assert scene.codes(image) == {"low-snr"}


def test_a_magnitude_map_is_its_own_image(scene):
    x_m, y_m = scene.grid.mesh()
    total = sum(
        level * np.exp(-((x_m - x) ** 2 + (y_m - y) ** 2) / 0.015**2)
        for x, y, level in ((0.02, 0.012, 2), (-0.05, -0.03, 0.5))
    )
    total[3, 4] = np.nan
    field = replace(scene.dipoles(), components={"Hx": total}, frequency_hz=np.nan)
    image = form_image(field)
    assert np.array_equal(image.total, total, equal_nan=True)
    assert places(image)[:, :2] == pytest.approx(np.array([[0.02, 0.012], [-0.05, -0.03]]))
    assert scene.codes(image) == {"magnitude-only"}


def test_a_single_row_of_magnitudes_has_a_peak_but_no_power(scene):
    row = np.exp(-(np.linspace(-3, 3, 45)[None] ** 2))
    grid = Grid(scene.grid.x, Axis(0, 0, 1))
    image = form_image(replace(scene.dipoles(), grid=grid, components={"Hx": row}))
    assert [one.x_m for one in image.sources] == pytest.approx([0])
    assert np.isnan(image.power_db)


def test_holes_are_filled_from_the_sources(scene):
    whole = scene.dipoles()
    known = np.random.default_rng(0).random(scene.grid.shape) < 0.2
    parts = {name: np.where(known, values, np.nan) for name, values in whole.components.items()}
    image, true = form_image(replace(whole, components=parts)), form_image(whole)
    assert np.abs(image.total - true.total).max() < 0.01 * true.total.max()
    with pytest.raises(InputError, match="no usable reading"):
        form_image(replace(whole, components={"Ex": parts["Ex"] * np.nan}))


def test_a_close_scan_separates_sources_far_within_a_wavelength(scene):
    grid = Grid(Axis(-0.05, 0.002, 51), Axis(-0.04, 0.002, 41))
    sources = [(0.014, 0.004, -0.004, 1), (-0.02, -0.01, -0.004, 0.7)]
    image = form_image(scene.dipoles(sources, grid, 0.004, 1e9))
    assert places(image)[:2, :2] == pytest.approx(np.array(sources)[:, :2], abs=2.1e-3)
    assert image.power_w is None


def test_each_doubt_about_a_field_is_raised(scene):
    coarse = Grid(Axis(-0.11, 0.01, 23), Axis(-0.09, 0.01, 19))
    aside = Grid(Axis(0.02, 0.005, 45), scene.grid.y)
    assert "undersampling" in scene.codes(form_image(scene.dipoles(grid=coarse)))
    assert "strong-edge" in scene.codes(form_image(scene.dipoles(grid=aside)))
    assert "out-of-focus" in scene.codes(form_image(replace(scene.dipoles(), height_m=0.1)))
    assert "no-distance" in scene.codes(form_image(replace(scene.dipoles(), height_m=0.0)))


@pytest.mark.parametrize("height_m", [0.07, 0.15, 0.3])
def test_autofocus_needs_no_stated_height(scene, height_m):
    field = replace(scene.dipoles(height_m=height_m), height_m=0.0)
    assert autofocus(field) == pytest.approx(height_m, abs=2e-3)


def test_autofocus_refuses_what_has_no_focus(scene):
    with pytest.raises(InputError, match="No source"):
        autofocus(replace(scene.dipoles(), components={"Ex": noise(scene.grid.shape)}))
    with pytest.raises(InputError, match="too small"):
        autofocus(scene.dipoles(frequency_hz=1e8))
    with pytest.raises(InputError, match="too far"):
        autofocus(scene.dipoles(scene.sources[:1], height_m=8.0))
