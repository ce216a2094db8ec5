import numpy as np
import pytest

from emiscope.files.loading import load_scan

SOURCE_MM = (12, -18)


@pytest.fixture
def hologram(tmp_path):
    """A point source 100 mm below the plane, added to a fixed reference, at 20 and 24 GHz."""
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(-72, 73, 6)] * 2))
    r = np.sqrt((x - SOURCE_MM[0]) ** 2 + (y - SOURCE_MM[1]) ** 2 + 100**2)
    lines = ["x_mm,y_mm,z_mm,frequency_hz,component,magnitude"]
    for ghz in (20, 24):
        level = np.abs(4 + 100 / r * np.exp(-2j * np.pi * r * ghz / 299.792458))
        lines += [f"{a},{b},100,{ghz}e9,Ex,{c}" for a, b, c in zip(x, y, level, strict=True)]
    (tmp_path / "hologram.csv").write_text("\n".join(lines))
    return tmp_path / "hologram.csv"


def test_all_readings_are_exported_unless_one_tone_is_picked(cli, hologram, tmp_path):
    assert cli("export", hologram, "-o", tmp_path / "all.emiscan")[0] == 0
    assert cli("export", hologram, "--frequency", "24G", "-o", tmp_path / "one.csv")[0] == 0
    whole, one = load_scan(tmp_path / "all.emiscan"), load_scan(tmp_path / "one.csv")
    assert (len(whole.frequencies_hz), one.frequencies_hz.tolist()) == (2, [24e9])
    np.testing.assert_allclose(one.values(0), whole.values(1))


def test_a_method_implies_the_field_which_has_a_phase(cli, hologram, tmp_path):
    assert cli("export", hologram, "--method", "holography", "-o", tmp_path / "a.csv")[0] == 0
    field = load_scan(tmp_path / "a.csv").measured(1)
    assert field.has_phase
    assert field.height_m == pytest.approx(0.1)


def test_the_image_peaks_on_the_source_at_every_tone(cli, hologram, tmp_path):
    options = ("--what", "image", "--method", "holography")
    assert cli("export", hologram, *options, "-o", tmp_path / "a.csv")[0] == 0
    image = load_scan(tmp_path / "a.csv")
    for tone in (0, 1):
        peak_m = image.readings.positions_m[np.abs(image.values(tone)).argmax()]
        assert peak_m * 1e3 == pytest.approx((*SOURCE_MM, 0))


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("hologram.csv", (), "the file that was read"),
        ("a.docx", (), "end it in .csv, .nfs"),
        ("nowhere/a.csv", (), "folder does not exist"),
        ("a.csv", ("--frequency", "3G"), "was not measured"),
        ("a.csv", ("--what", "readings", "--method", "esm"), "apply only to"),
    ],
)
def test_mistakes_are_refused_and_nothing_is_written(cli, hologram, name, options, cause):
    before = hologram.read_bytes()
    status, _, error = cli("export", hologram, *options, "-o", hologram.parent / name)
    assert status != 0
    assert cause in error
    assert [path.read_bytes() for path in hologram.parent.iterdir()] == [before]
