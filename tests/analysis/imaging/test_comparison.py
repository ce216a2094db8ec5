from dataclasses import replace

import numpy as np
import pytest

from emiscope.analysis.errors import InputError
from emiscope.analysis.grid import Axis, Grid
from emiscope.analysis.imaging.comparison import Region, compare_images
from emiscope.analysis.imaging.image import form_image
from emiscope.analysis.recovery import recover_field
from emiscope.analysis.units import DBM, DBUV_PER_METRE

BEFORE = [(0.04, 0.03, 0, 1), (-0.045, -0.035, 0, 0.5)]
AFTER = [(0.04, 0.03, 0, 0.1), (-0.045, -0.035, 0, 0.5)]


def test_reductions_overall_and_in_a_region_follow_the_sources(scene):
    images = [
        form_image(recover_field(scene.hologram(scene.dipoles(s)), 0)) for s in (BEFORE, AFTER)
    ]
    comparison = compare_images(images, ["open", "taped"], Region(0.055, 0.015, 0.025, 0.045))
    assert comparison.overall[1].peak_reduction_db == pytest.approx(6, abs=0.6)
    assert comparison.overall[1].power_reduction_db == pytest.approx(6.8, abs=0.5)
    assert comparison.in_region[1].peak_reduction_db == pytest.approx(20, abs=0.7)
    change_db = comparison.difference_db()
    at = [(scene.grid.y.nearest(y), scene.grid.x.nearest(x)) for x, y, *_ in BEFORE]
    assert [change_db[node] for node in at] == pytest.approx([-20, 0], abs=0.7)
    assert change_db[0, -1] == 0
    assert not comparison.findings
    with pytest.raises(InputError, match="no measured point"):
        comparison.within(Region(1, 1, 2, 2))


def test_another_grid_and_unit_change_nothing(scene):
    finer = scene.dipoles(BEFORE, Grid(Axis(-0.11, 0.004, 56), Axis(-0.09, 0.004, 49)))
    microvolts = {name: 1e6 * values for name, values in finer.components.items()}
    other = replace(finer, components=microvolts, unit=DBUV_PER_METRE)
    comparison = compare_images([form_image(scene.dipoles(BEFORE)), form_image(other)])
    assert comparison.grid == finer.grid
    assert comparison.overall[1].peak_reduction_db == pytest.approx(0, abs=0.2)
    assert comparison.overall[1].power_reduction_db == pytest.approx(0, abs=0.2)


def test_unlike_scans_are_pointed_out_or_refused(scene):
    field = scene.dipoles()
    first = form_image(field)
    other = scene.dipoles(grid=Grid(Axis(-0.05, 0.005, 40), scene.grid.y), height_m=0.2)
    other = replace(other, components={"Ex": np.abs(other.components["Ex"])}, frequency_hz=21e9)
    kinds = ("areas", "frequencies", "distances", "components", "methods")
    found = scene.codes(compare_images([first, form_image(other)]))
    assert found >= {f"different-{kind}" for kind in kinds}
    with pytest.raises(InputError, match="dBm"):
        compare_images([first, form_image(replace(field, unit=DBM))])
    elsewhere = replace(field, grid=Grid(replace(field.grid.x, start_m=1.0), field.grid.y))
    with pytest.raises(InputError, match="no area in common"):
        compare_images([first, form_image(elsewhere)])
