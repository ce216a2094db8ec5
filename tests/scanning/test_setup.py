import pytest
from hypothesis import given
from hypothesis import strategies as st

from emiscope.analysis.errors import InputError
from emiscope.scanning.estimate import estimate
from emiscope.scanning.named_benches import forget_bench, named_bench, remember_bench
from emiscope.scanning.setup_file import preset_titles, read_preset, read_setup, write_setup
from emiscope.scanning.typed_values import SetupError

HAND_WRITTEN = """
[bench]
receiver = "10.0.0.5:5025"
stage = "COM3"
[signal]
frequencies = ["2,4G", 5e9]
[area]
x = [0, "10 cm"]
y = ["-1in", "1in"]
step = "2,5"
height = "0.18 m"
"""


def test_a_set_up_written_by_hand_is_read_in_si_units(tmp_path):
    (tmp_path / "a.toml").write_text(HAND_WRITTEN, encoding="utf-16")
    setup = read_setup(tmp_path / "a.toml")
    assert setup.signal.frequencies == (2.4e9, 5e9)
    assert (setup.area.x, setup.area.step, setup.area.height) == ((0, 0.1), 0.0025, 0.18)
    assert setup.area.grid.shape == (21, 41)
    assert setup.area.grid.y.stop_m <= 0.0254


@pytest.mark.parametrize("name", preset_titles())
def test_each_preset_survives_saving(tmp_path, name):
    write_setup(read_preset(name), tmp_path / "a.toml")
    assert read_setup(tmp_path / "a.toml") == read_preset(name)


@given(st.integers(1, 5000), st.integers(0, 300), st.integers(-10_000, 10_000))
def test_an_area_of_whole_steps_includes_its_end(step_um, steps, start_um):
    x = [f"{start_um} um", f"{start_um + steps * step_um} um"]
    changes = {"area.x": x, "area.y": [0, 0], "area.step": f"{step_um} um"}
    assert read_preset("board").changed(changes).area.grid.shape == (1, steps + 1)


def test_a_network_file_travels_with_its_set_up(tmp_path):
    setup = read_preset("comb").changed({"method.network": str(tmp_path / "a" / "net.toml")})
    (tmp_path / "a").mkdir()
    write_setup(setup, tmp_path / "a" / "comb.toml")
    (tmp_path / "a").rename(tmp_path / "b")
    assert read_setup(tmp_path / "b" / "comb.toml").method.network == str(tmp_path / "b/net.toml")


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"area.step": "0 mm"}, "area.step", "above zero"),
        ({"area.step": "0.005 mm"}, "area.step", "1,764,084,001 points"),
        ({"area.step": 3}, "area.step", '"3 mm"'),
        ({"area.step": "3 GHz"}, "area.step", "like 3 mm"),
        ({"area.stpe": "3 mm"}, "area.stpe", "no such setting"),
        ({"area.height": None}, "area.height", "must be given"),
        ({"area.x": ["5 mm", "1 mm"]}, "area.x", "must not exceed"),
        ({"signal.frequencies": []}, "signal.frequencies", "frequencies or a sweep"),
        ({"signal.frequencies": [float("nan")]}, "signal.frequencies", "finite"),
        ({"signal.components": ["Ew"]}, "signal.components", "'Ex'"),
        ({"method.kind": "multi-plane"}, "method.further_heights", "above"),
        ({"method.kind": "esm", "method.path": "quick"}, "method.path", "hologram"),
        ({"method.kind": "stepped", "bench.virtual": None}, "method.states", "three or more"),
        ({"bench.supply": "COM4"}, "bench.supply_range", "can stand"),
    ],
)
def test_a_bad_entry_is_named(changes, key, words):
    with pytest.raises(SetupError) as refusal:
        read_preset("router").changed(changes)
    assert words in refusal.value.problems[key]


def test_the_estimate_of_the_papers_scan():
    expected = estimate(read_preset("router"))
    assert expected.half_wavelength_m == pytest.approx(5.814e-3, abs=1e-6)
    assert expected.duration_s == pytest.approx(2 * 40 * 60, rel=0.05)
    assert expected.advice == {}
    coarse = read_preset("router").changed({"area.step_y": "6 mm"})
    assert "above λ/2" in estimate(coarse).advice["area.step"]


def test_named_benches_are_remembered_and_forgotten(tmp_path):
    (tmp_path / "a.toml").write_text(HAND_WRITTEN)
    bench = read_setup(tmp_path / "a.toml").changed({"bench.name": "Lab 2.1"}).bench
    remember_bench(bench)
    assert named_bench("Lab 2.1") == bench
    forget_bench("Lab 2.1")
    with pytest.raises(InputError, match="None is saved"):
        named_bench("Lab 2.1")
