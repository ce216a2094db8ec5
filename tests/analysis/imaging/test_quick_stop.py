import numpy as np

from emiscope.analysis.imaging.quick_stop import judge_round, round_ends
from emiscope.analysis.recovery import recover_field
from emiscope.scanning.quick_path import quick_rounds


def after_rounds(scene, field, rounds, **options):
    return scene.hologram(field, np.concatenate(quick_rounds(scene.grid)[:rounds]), **options)


def test_a_simple_device_stops_early_with_a_right_field(scene):
    field = scene.dipoles()
    scans = (after_rounds(scene, field, rounds) for rounds in range(1, 9))
    scan = next(one for one in scans if judge_round(one, 0, "Ex").is_done)
    assert round_ends(scene.grid.size)[0] < len(scan.readings) < 0.2 * scene.grid.size
    assert scene.error_db(recover_field(scan, 0), field) < -23
    assert judge_round(scan, 0, "Ex") == judge_round(scan, 0, "Ex")


def test_a_complicated_device_goes_on(scene):
    random = np.random.default_rng(0)
    sources = [(*random.uniform(-0.08, 0.08, 2), 0, np.exp(1j * n)) for n in range(50)]
    for rounds in (2, 4, 7):
        assert not judge_round(after_rounds(scene, scene.dipoles(sources), rounds), 0, "Ex").is_done


def test_an_empty_component_stops_once_another_has_shown_the_noise(scene):
    field = scene.dipoles()
    field.components["Ey"][:] = 0
    assert judge_round(after_rounds(scene, field, 4, names=("Ex", "Ey")), 0, "Ey").is_done
    assert not judge_round(after_rounds(scene, field, 4, names=("Ey",)), 0, "Ey").is_done
    assert judge_round(after_rounds(scene, field, 6, names=("Ey",)), 0, "Ey").is_done
