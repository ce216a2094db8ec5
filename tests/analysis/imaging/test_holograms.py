from dataclasses import replace

import numpy as np
import pytest

from emiscope.analysis.corrections import CorrectionChain, CorrectionTerm
from emiscope.analysis.errors import Cancelled, InputError
from emiscope.analysis.grid import Axis, Grid
from emiscope.analysis.imaging.gain import gain_basis
from emiscope.analysis.imaging.image import form_image
from emiscope.analysis.imaging.propagation import propagate
from emiscope.analysis.imaging.reference import check_reference
from emiscope.analysis.imaging.twin_free import TwinFreeSolver
from emiscope.analysis.progress import Progress
from emiscope.analysis.recovery import Recovery, find_distance, recover_field, recoveries_for
from emiscope.analysis.scan import Flag, Method, Readings
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import DBM

SEAM = [(x, 0.03 - 0.3 * x, 0, np.exp(90j * x)) for x in np.arange(-0.05, 0.02, 0.004)]


def some_nodes(scene, count):
    return np.random.default_rng(1).permutation(scene.grid.size)[:count]


def test_the_papers_example_leaves_its_twin_25_db_down_and_doubles_the_power(scene):
    axis = Axis(-1.0, 0.025, 81)
    field = scene.dipoles([(0, 0, 0, 1)], Grid(axis, axis), 0.5, 5e9)
    scan = scene.hologram(field, margin_db=40, noise_db=0)
    published = recover_field(scan, 0, Recovery.HOLOGRAPHY)
    image, true = (propagate(one, 0).components["Ex"] for one in (published, field))
    assert 20 * np.log10(np.abs(image - true).max() / np.abs(true).max()) < -25
    power = np.linalg.norm(published.components["Ex"]) / np.linalg.norm(field.components["Ex"])
    assert 20 * np.log10(power) == pytest.approx(3, abs=0.3)


def test_twin_free_gives_the_complex_field_with_no_false_alarm(scene):
    field = scene.dipoles()
    found = recover_field(scene.hologram(field, names=("Ex", "Ey")), 0)
    assert scene.error_db(found, field) < -28
    assert scene.error_db(found, field, "Ey") < -22
    image = form_image(found)
    assert image.power_db == pytest.approx(form_image(field).power_db, abs=0.05)
    assert len(image.sources) == 3
    assert not image.findings


def test_the_published_method_raises_no_false_alarm(scene):
    image = form_image(recover_field(scene.hologram(scene.dipoles()), 0, Recovery.HOLOGRAPHY))
    assert (image.sources[1].x_m, image.sources[1].y_m) == pytest.approx((-0.047, 0.033), abs=2e-3)
    assert not image.findings


@pytest.mark.parametrize(
    ("options", "limit_db", "expected"),
    [
        ({"margin_db": 3}, -28, {"weak-reference"}),
        ({"gain_db": lambda t: 0.3 * (t > 0.4)}, -27, {"drift"}),
        ({"gain_db": lambda t: -0.8 * t + 0.5 * (t > 0.7)}, -24, {"drift"}),
        ({"gain_db": lambda t: -3.0 * (t > 0.3)}, -27, {"drift"}),
        ({"stepped": True}, -28, set()),
    ],
)
def test_twin_free_withstands_a_poor_bench(scene, options, limit_db, expected):
    field = scene.dipoles()
    found = recover_field(scene.hologram(field, **options), 0)
    assert scene.error_db(found, field) < limit_db
    assert scene.codes(found) == expected


def test_the_published_method_reports_what_it_cannot_mend(scene):
    def published(nodes=None, **options):
        scan = scene.hologram(scene.dipoles(), nodes, **options)
        return scene.codes(recover_field(scan, 0, Recovery.HOLOGRAPHY))

    assert "weak-reference" in published(margin_db=5)
    assert "drift" in published(gain_db=lambda t: 1.0 * (t > 0.5))
    assert "undersampling" in published(some_nodes(scene, 400))


def test_a_jump_in_one_component_is_taken_out_of_the_next(scene):
    field = scene.dipoles()
    scan = scene.hologram(field, names=("Ex", "Ey"), noise_db=0.01, gain_db=lambda t: t > 0.2)
    assert scene.error_db(recover_field(scan, 0), field, "Ey") < -28


def test_an_extended_source_is_recovered(scene):
    field = scene.dipoles(SEAM)
    assert scene.error_db(recover_field(scene.hologram(field), 0), field) < -24


def test_a_subset_with_repeats_is_enough(scene):
    field, nodes = scene.dipoles(), some_nodes(scene, 220)
    found = recover_field(scene.hologram(field, np.r_[nodes, nodes[:20]]), 0)
    assert scene.error_db(found, field) < -25
    assert not form_image(found).findings


def test_a_signal_below_each_readings_noise_is_still_located(scene):
    image = form_image(recover_field(scene.hologram(scene.dipoles(), margin_db=45), 0))
    assert (image.sources[0].x_m, image.sources[0].y_m) == pytest.approx((0.021, 0.012), abs=3e-3)
    assert scene.codes(image) == {"low-snr"}


@pytest.mark.parametrize("count", [200, None])
@pytest.mark.parametrize("recovery", [Recovery.TWIN_FREE, Recovery.HOLOGRAPHY])
def test_a_hologram_of_noise_has_no_source(scene, count, recovery):
    scan = scene.hologram(scene.dipoles(), some_nodes(scene, count), margin_db=120)
    image = form_image(recover_field(scan, 0, recovery))
    assert image.sources == ()
    assert "twin-overlap" not in scene.codes(image)


def test_a_collimated_beam_needs_the_stepped_reference(scene):
    field = scene.beam()
    for recovery in (Recovery.TWIN_FREE, Recovery.HOLOGRAPHY):
        assert "twin-overlap" in scene.codes(recover_field(scene.hologram(field), 0, recovery))
    found = recover_field(scene.hologram(field, stepped=True, noise_db=0.01), 0)
    assert scene.error_db(found, field) < -30
    assert not found.findings


@pytest.mark.parametrize("phase_deg", range(0, 180, 30))
def test_no_reference_phase_hides_a_beams_twin(scene, phase_deg):
    beam = scene.beam(0.035).components["Ex"] * np.exp(1j * np.radians(phase_deg))
    scan = scene.hologram(replace(scene.beam(), components={"Ex": beam}))
    assert "twin-overlap" in scene.codes(recover_field(scan, 0))


def test_a_misstated_distance_does_not_harm_the_field(scene):
    field = scene.dipoles()
    found = recover_field(scene.hologram(field), 0, distance_m=0.4)
    assert found.height_m == 0.4
    assert scene.error_db(found, field) < -27


def test_a_source_beside_the_area_is_fitted_and_reported(scene):
    field = scene.dipoles([(0.02, 0.01, 0, 1), (-0.18, 0.02, 0, 2)])
    found = recover_field(scene.hologram(field), 0)
    assert scene.error_db(found, field) < -24
    assert "strong-edge" in scene.codes(found)


def test_fringes_that_no_source_could_make_are_a_poor_fit(scene):
    from scipy.ndimage import gaussian_filter

    blotches = gaussian_filter(np.random.default_rng(0).normal(size=scene.grid.shape), 0.7)
    scan = scene.hologram(scene.dipoles(), gain_db=lambda _: 2 * blotches.ravel())
    assert "poor-fit" in scene.codes(recover_field(scan, 0))


def test_a_hologram_of_unknown_height_can_be_focused(scene):
    scan = scene.hologram(replace(scene.dipoles(), height_m=0.0))
    with pytest.raises(InputError, match="needs the distance"):
        recover_field(scan, 0)
    assert find_distance(scan, 0) == pytest.approx(0.15, abs=2e-3)


def test_the_live_solver_follows_a_growing_scan_and_notices_another(scene):
    field, solver = scene.dipoles(), TwinFreeSolver()
    for count in (200, 230, 255, 255):
        found = recover_field(scene.hologram(field, some_nodes(scene, count)), 0, solver=solver)
        assert scene.error_db(found, field) < -24
    other = scene.dipoles([(-0.03, -0.03, 0, 1)])
    found = recover_field(scene.hologram(other, some_nodes(scene, 260)), 0, solver=solver)
    assert scene.error_db(found, other) < -24


def test_an_unfinished_raster_says_so_and_does_not_split_its_sources(scene):
    scan = scene.hologram(scene.dipoles(scene.sources[:2]), np.arange(600))
    image = form_image(recover_field(scan, 0))
    assert scene.codes(image) == {"incomplete"}
    assert [one.x_m for one in image.sources] == pytest.approx([0.021, -0.047], abs=2e-3)


def test_flagged_readings_are_left_out_and_counted(scene):
    field = scene.dipoles()
    scan = scene.hologram(field, gain_db=lambda t: 20 * (abs(t - 0.5) < 0.01))
    flags = np.where(abs(np.linspace(0, 1, scene.grid.size) - 0.5) < 0.01, Flag.OVERLOAD, 0)
    found = recover_field(replace(scan, readings=replace(scan.readings, flags=flags)), 0)
    assert scene.error_db(found, field) < -28
    assert scene.codes(found) == {"flagged-readings"}


def test_readings_far_from_the_nodes_are_reported(scene):
    scan = scene.hologram(scene.dipoles())
    moved = replace(scan.readings, positions_m=scan.readings.positions_m + np.array([2e-3, 0, 0]))
    found = recover_field(replace(scan, readings=moved), 0, Recovery.HOLOGRAPHY)
    assert scene.codes(found) == {"off-grid"}


def test_corrections_are_applied_once(scene):
    scan = replace(scene.hologram(scene.dipoles()), unit=DBM)
    cable = CorrectionTerm("cable", "loss", np.array([1e9, 40e9]), np.array([6.0, 6.0]))
    plain = recover_field(scan, 0, Recovery.HOLOGRAPHY)
    corrected = replace(scan, corrections=CorrectionChain("probe", (cable,)))
    assert recover_field(corrected, 0, Recovery.HOLOGRAPHY).total() == pytest.approx(
        plain.total() * 10 ** (6 / 20)
    )


def test_magnitudes_are_a_map_until_called_a_hologram(scene):
    field = scene.dipoles()
    scan = replace(scene.hologram(field), method=Method.MAGNITUDE)
    assert recoveries_for(scan)[0] is Recovery.MAGNITUDE
    assert not recover_field(scan, 0).has_phase
    assert scene.error_db(recover_field(scan, 0, Recovery.TWIN_FREE), field) < -28


def test_scans_that_cannot_be_imaged_say_why(scene):
    scan = scene.hologram(scene.dipoles())
    empty = replace(scan, readings=Readings.at([], "Ex"), traces=ArrayTraces(np.empty((0, 1))))
    for unusable, message in (
        (empty, "no usable reading"),
        (scene.hologram(scene.dipoles(), np.arange(5)), "too few"),
        (replace(scan, frequencies_hz=np.array([np.nan])), "frequency is not known"),
        (replace(scene.hologram(scene.dipoles(), stepped=True), reference_factors={}), "phase"),
        (scene.hologram(scene.dipoles(grid=Grid(scene.grid.x, Axis(0, 0, 1)))), "single line"),
    ):
        with pytest.raises(InputError, match=message):
            recover_field(unusable, 0)
    with pytest.raises(InputError, match="use twin-free"):
        recover_field(scan, 0, Recovery.ESM)


def test_the_fit_can_be_cancelled(scene):
    progress = Progress(lambda _: progress.cancel())
    with pytest.raises(Cancelled):
        recover_field(scene.hologram(scene.dipoles()), 0, progress=progress)


def test_the_gain_gets_a_term_for_a_jump_and_none_for_noise():
    noise = np.random.default_rng(0).normal(size=2000)
    jump = 3.0 * (np.arange(2000) >= 700)
    assert len(gain_basis(noise)) == 1
    basis = gain_basis(noise + jump)
    assert np.sqrt(np.mean((basis @ jump @ basis - jump) ** 2)) < 0.1


@pytest.mark.parametrize("margin_db", [4, 12, 20])
def test_the_reference_check_finds_the_margin_from_a_coarse_sample(scene, margin_db):
    scan = scene.hologram(scene.dipoles(), some_nodes(scene, 49), margin_db=margin_db)
    check = check_reference(scan.values(0))
    assert check.margin_db == pytest.approx(margin_db, abs=2.5)
    assert check.is_enough == (margin_db > 10) == ("enough" in check.advice)
    with pytest.raises(InputError, match="at least"):
        check_reference(np.full(20, np.nan))
