import numpy as np
import pytest

from emiscope.analysis.errors import InputError
from emiscope.analysis.photo import homography
from emiscope.instruments.virtual.devices import DEVICES


def levels_db(device, frequency_hz=None, variant="", axes=slice(0, 2)):
    field = device.field("E", device.scan_points_m(), frequency_hz, variant)
    return 10 * np.log10((np.abs(field[..., axes]) ** 2).sum(axis=-1))


def test_taping_the_router_lowers_its_power_by_about_8_and_20_db():
    router = DEVICES["router"]
    powers = [(10 ** (levels_db(router, variant=name) / 10)).sum() for name in router.variants]
    assert 10 * np.log10(powers[0] / np.array(powers[1:])) == pytest.approx([8, 20], abs=1.5)


@pytest.mark.parametrize("variant", DEVICES["router"].variants)
def test_sources_are_listed_in_the_order_of_the_field_just_above_them(variant):
    router = DEVICES["router"]
    points = [(x, y, 0.001) for x, y in router.sources_m(variant)]
    strengths = np.linalg.norm(router.field("E", points, variant=variant), axis=1)
    assert len(strengths) == 5
    assert (np.diff(strengths) < 0).all()


def test_the_horns_beam_stays_collimated():
    x_m = np.linspace(-0.2, 0.2, 201)

    def width_m(height_m):
        power = np.abs(DEVICES["horn"].field("E", [(x, -0.006, height_m) for x in x_m])[:, 0]) ** 2
        return np.ptp(x_m[power > power.max() / 2])

    assert width_m(0.14) < 1.2 * width_m(0.03)


def test_the_comb_spans_24_db_with_its_tones_within_10_db():
    comb = DEVICES["comb"]
    levels = np.array([levels_db(comb, tone, axes=slice(0, 1)) for tone in comb.frequencies_hz])
    assert comb.frequencies_hz[[0, 1, -1]].tolist() == [5e9, 5.2e9, 12e9]
    assert np.ptp(levels, axis=(1, 2)) == pytest.approx(24, abs=2)
    assert np.ptp(levels, axis=0).max() < 10


def test_the_boards_harmonics_come_from_different_places_and_only_the_ambient_stays():
    board = DEVICES["board"]
    assert len({board.sources_m("on", tone)[0] for tone in (100e6, 200e6, 300e6, 1e9)}) == 4
    assert board.sources_m("off") == ()
    left = [f for f in board.frequencies_hz if board.field("H", (0, 0, 0.003), f, "off").any()]
    assert left == [942.6e6]


@pytest.mark.parametrize("device", DEVICES.values(), ids=DEVICES)
def test_every_source_lies_on_an_undistorted_drawing(device):
    for variant in device.variants:
        photo = device.photo(variant)
        assert photo.image.startswith(b"\x89PNG")
        to_metres = homography(photo)
        assert to_metres[0, 1] == pytest.approx(0, abs=1e-9)
        for x_m, y_m in device.sources_m(variant):
            column, row, _ = np.linalg.solve(to_metres, (x_m, y_m, 1))
            assert 0 < column < photo.pixels[1][0]
            assert 0 < row < photo.pixels[0][1]


def test_unknown_variants_and_tones_are_named():
    with pytest.raises(InputError, match="gap-taped"):
        DEVICES["router"].sources_m("welded")
    with pytest.raises(InputError, match=r"25\.78 GHz"):
        DEVICES["router"].field("E", (0, 0, 0.1), 1e9)
