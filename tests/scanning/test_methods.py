"""Whole scans on the virtual bench, held against the device's exact field."""

import numpy as np
import pytest

from emiscope.analysis.errors import InputError
from emiscope.analysis.field import Field
from emiscope.analysis.imaging.comparison import compare_images
from emiscope.analysis.imaging.image import form_image
from emiscope.analysis.progress import Progress
from emiscope.analysis.recovery import recover_field
from emiscope.analysis.summary import bench_seconds
from emiscope.analysis.units import DBUV_PER_METRE
from emiscope.files.scan_file.reader import read_scan
from emiscope.instruments.virtual.devices import DEVICES
from emiscope.scanning import surveys
from emiscope.scanning.acquisition import Acquisition, ScanJob
from emiscope.scanning.bench import Bench
from emiscope.scanning.estimate import estimate
from emiscope.scanning.run import flat_out, run_scan
from emiscope.scanning.setup_file import read_preset


def true_image(setup, variant=""):
    grid, height_m, (frequency_hz,) = setup.area.grid, setup.area.height, setup.signal.frequencies
    points = np.stack([*grid.mesh(), np.full(grid.shape, height_m)], axis=-1)
    field = DEVICES[setup.bench.virtual.device].field("E", points, frequency_hz, variant) * 1e6
    components = {name: field[..., "xyz".index(name[1])] for name in setup.signal.components}
    return form_image(Field(grid, height_m, frequency_hz, components, DBUV_PER_METRE))


def scanned_image(setup, path):
    return form_image(recover_field(run_scan(setup, path), 0))


def test_every_way_to_the_phase_gives_the_same_peak_and_power(small, tmp_path):
    base = small(half_mm=(75, 75), area__step="5 mm", area__height="120 mm").changed(
        {"signal.components": ["Ex"], "signal.probe": "virtual"}
    )
    ways = {
        "esm": {"bench.virtual.receiver": "N5245A", "bench.virtual.wiring": "direct"},
        "holography": {},
        "phase-resolved": {"bench.virtual.wiring": "three-cables", "method.phase_tolerance": 8},
    }
    images = [
        scanned_image(base.changed({"method.kind": kind, **changes}), tmp_path / f"{kind}.emiscan")
        for kind, changes in ways.items()
    ]
    images.append(true_image(base))
    assert np.ptp([image.peak_db for image in images]) < 0.5
    assert np.ptp([image.power_db for image in images]) < 0.5


def test_quick_scans_measure_what_the_shielding_really_gains(tmp_path):
    variants = DEVICES["router"].variants
    setups = [read_preset("router-quick").changed({"bench.virtual.variant": v}) for v in variants]
    images = [
        scanned_image(s, tmp_path / f"{v}.emiscan") for s, v in zip(setups, variants, strict=True)
    ]
    truths = [true_image(setups[0], variant) for variant in variants]
    for found, true in zip(
        *(compare_images(each).overall for each in (images, truths)), strict=True
    ):
        assert found.peak_reduction_db == pytest.approx(true.peak_reduction_db, abs=0.5)
        assert found.power_reduction_db == pytest.approx(true.power_reduction_db, abs=0.5)
    quick = read_scan(tmp_path / "open.emiscan")
    assert bench_seconds(quick) < estimate(read_preset("router")).duration_s / 8

    job = ScanJob(flat_out(setups[0]), tmp_path / "open.emiscan", resume=True, more=1.0)
    with Bench(job.setup.bench) as bench:
        Acquisition(job, bench).run()
    more = read_scan(job.path).readings
    sites = {
        (*place, name)
        for place, name in zip(more.positions_m.tolist(), more.components, strict=True)
    }
    assert 2 * len(quick.readings) <= len(more) == len(sites) < 3 * len(quick.readings)


@pytest.mark.parametrize("phases_deg", [None, (0, -120, -240)])
def test_a_stepped_reference_images_a_beam(tmp_path, phases_deg):
    setup = read_preset("horn")
    if phases_deg:
        states = [
            {"name": f"c{port}", "phase": phase, "switches": {"A": port, "B": port}}
            for port, phase in enumerate(phases_deg, 1)
        ]
        setup = setup.changed({"method.states": states})
    image, true = scanned_image(setup, tmp_path / "a.emiscan"), true_image(setup)
    error = np.abs(image.total / image.total.max() - true.total / true.total.max()).max()
    assert 20 * np.log10(error) < -30


@pytest.mark.parametrize(("reference_db", "is_enough"), [(14, True), (4, False)])
def test_the_reference_check_finds_the_margin(reference_db, is_enough):
    setup = flat_out(read_preset("router").changed({"bench.virtual.reference": reference_db}))
    with Bench(setup.bench) as bench:
        check = surveys.check_reference_level(bench, setup, Progress())
    assert check.is_enough == is_enough
    assert check.margin_db == pytest.approx(reference_db, abs=2.5)


def test_the_pre_scan_lists_the_boards_harmonics():
    setup = flat_out(read_preset("board"))
    with Bench(setup.bench) as bench:
        spectrum = surveys.pre_scan(bench, setup, setup.signal.sweep, Progress())
    found_hz = np.array([emission.frequency_hz for emission in spectrum.emissions])
    misses_hz = np.abs(found_hz[:, None] - DEVICES["board"].frequencies_hz)
    assert misses_hz.min(axis=1).max() < spectrum.uncertainty_hz / 2
    assert (misses_hz.min(axis=0) < 1e6).sum() >= 11


@pytest.mark.parametrize(
    ("wiring", "switches", "words"),
    [
        ("stepped", [{"A": 1}, {"A": 2}, {"A": 3}], "c1 lets no reference through"),
        ("stepped", [{}, {"A": 2, "B": 2}, {"A": 3, "B": 3}], "Nothing selects the state c0"),
        ("stepped", [{"A": n, "B": n} for n in (1, 3, 2)], "c1 has a phase of 120°"),
        ("reference", [], "three or more states"),
    ],
)
def test_stepped_states_that_are_not_what_they_say_are_refused(
    small, path, wiring, switches, words
):
    states = [{"name": f"c{n}", "phase": -120 * n, "switches": s} for n, s in enumerate(switches)]
    with pytest.raises(InputError, match=words):
        run_scan(small("horn", method__states=states, bench__virtual__wiring=wiring), path)
    assert not path.exists()


def test_a_whole_sweep_is_resolved_at_its_tones(small, path):
    sweep = {"start": "5 GHz", "stop": "5.4 GHz", "points": 41}
    signal = {"sweep": sweep, "bandwidth": "100 kHz", "detector": "peak", "probe": "virtual"}
    setup = small("comb", half_mm=(5, 0), signal=signal)
    scan = run_scan(setup, path)
    found = recover_field(scan, scan.frequency_index(5.2e9)).components["Ex"][0]
    points = np.array([[-0.005, 0, 0.04], [0.005, 0, 0.04]])
    np.testing.assert_allclose(found, DEVICES["comb"].field("E", points, 5.2e9)[:, 0] * 1e6, 0.1)
