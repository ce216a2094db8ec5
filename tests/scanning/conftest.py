import pytest

from emiscope.instruments.virtual.bench import VirtualBench, VirtualOptions
from emiscope.scanning.setup_file import read_preset


@pytest.fixture
def small():
    """Return a preset on a small area, flat out."""

    def make(preset="router", half_mm=(6, 3), **changes):
        area = {
            f"area.{axis}": [f"{-half} mm", f"{half} mm"]
            for axis, half in zip("xy", half_mm, strict=True)
        }
        dotted = {key.replace("__", "."): value for key, value in changes.items()}
        return read_preset(preset).changed({"bench.virtual.pace": 0, **area, **dotted})

    return make


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.emiscan"


@pytest.fixture
def by_address(small):
    """A bench that the scan takes for a real one: it outlives each run, and knows no tricks."""
    with VirtualBench(VirtualOptions(wiring="reference", noise=False)) as twins:
        twins.fit_probe("Ex")
        bench = {name: twins.addresses[name] for name in ("receiver", "stage")}
        yield twins, small(bench={**bench, "settle": 0}, signal__sweep_time="1 ms")
