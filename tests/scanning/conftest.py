import pytest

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
