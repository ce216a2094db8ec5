import io

import numpy as np
import pytest
from PIL import Image

from emiscope.analysis.errors import InputError
from emiscope.analysis.photo import Area, Photo
from emiscope.files.pictures import LONGEST_SIDE_PX, read_picture, rectified

RED, WHITE = (255, 0, 0), (255, 255, 255)


def flag():
    """40 x 20 and white, with its top left quarter red."""
    image = Image.new("RGB", (40, 20), WHITE)
    image.paste(RED, (0, 0, 20, 10))
    return image


def read_back(image, path, **options):
    image.save(path, **options)
    return Image.open(io.BytesIO(read_picture(path).image))


def test_a_phones_orientation_is_applied_and_its_records_dropped(tmp_path):
    exif = Image.Exif()
    exif[0x0112], exif[0x010F] = 6, "Camera maker"
    upright = read_back(flag(), tmp_path / "phone.jpg", exif=exif)
    assert upright.size == (20, 40)
    assert upright.getpixel((16, 4)) == pytest.approx(RED, abs=20)
    assert not upright.getexif()


def test_a_huge_picture_is_scaled_down(tmp_path):
    assert read_back(Image.new("L", (6000, 300)), tmp_path / "a.png").size == (LONGEST_SIDE_PX, 120)


def test_transparent_and_sixteen_bit_pictures_stay_legible(tmp_path):
    assert read_back(Image.new("RGBA", (4, 4)), tmp_path / "a.png").getpixel((0, 0)) == WHITE
    grey = Image.fromarray(np.array([[0, 30000, 60000]], np.uint16))
    assert read_back(grey, tmp_path / "b.png").getpixel((1, 0))[0] == pytest.approx(127, abs=1)


def test_missing_and_cut_off_files_name_the_cause(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_picture(tmp_path / "a.png")
    flag().save(tmp_path / "a.png")
    (tmp_path / "a.png").write_bytes((tmp_path / "a.png").read_bytes()[:60])
    with pytest.raises(InputError, match="damaged"):
        read_picture(tmp_path / "a.png")


def test_a_picture_taken_upside_down_is_turned_onto_the_axes(tmp_path):
    flag().save(tmp_path / "a.png")
    photo = Photo((tmp_path / "a.png").read_bytes(), ((0, 0), (40, 20)), ((0.04, 0), (0, 0.02)))
    square = rectified(photo, Area(0, 0.08, 0, 0.02), 80)
    assert square.getpixel((30, 15)) == (*RED, 255)
    assert square.getpixel((30, 5)) == square.getpixel((10, 15)) == (*WHITE, 255)
    assert square.getpixel((60, 10))[3] == 0
