import numpy as np
import pytest
from PIL import Image

from emiscope.analysis.errors import InputError
from emiscope.analysis.field import Field
from emiscope.analysis.grid import Axis, Grid
from emiscope.analysis.imaging.image import SourceImage
from emiscope.analysis.imaging.sources import Source
from emiscope.analysis.units import DBM
from emiscope.files.figures import image_map, save_image_figure
from emiscope.files.panels import draw


def spot(width_m, rows=41):
    """A blob at (80, 60) mm, on a map that runs from 0 to 100 mm in x and 80 mm in y."""
    grid = Grid(Axis(0, 0.001, 101), Axis(0, 0.002, rows) if rows > 1 else Axis(0.06, 0, 1))
    x_m, y_m = grid.mesh()
    values = np.exp(-((x_m - 0.08) ** 2 + (y_m - 0.06) ** 2) / width_m**2)
    return SourceImage(Field(grid, 0, 1e9, {"Ex": values}, DBM), 0.1, (Source(0.08, 0.06, 0),))


@pytest.mark.parametrize("width_m", [0.02, 0.003], ids=["whole", "close-up"])
def test_a_source_is_drawn_where_the_axes_say_it_is(tmp_path, width_m):
    panel = image_map(spot(width_m))
    figure = draw([panel])
    figure.savefig(tmp_path / "a.png", dpi=figure.dpi)
    picture = Image.open(tmp_path / "a.png").convert("L")
    places = figure.axes[0].transData.transform([(80, 60), (80, 60 - 2e3 * width_m)])
    bright, dark = (picture.getpixel((x, picture.height - y)) for x, y in places)
    assert bright > 200 > 30 > dark
    assert (panel.view is not None) == (width_m < 0.01)


def test_an_image_is_saved_in_the_format_of_its_ending(tmp_path):
    save_image_figure(spot(0.02, rows=1), tmp_path / "line.png")
    with Image.open(tmp_path / "line.png") as picture:
        assert picture.width > 1500
    save_image_figure(spot(0.02), tmp_path / "a.svg", is_virtual=True)
    assert "1 GHz (virtual)" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="end it in"):
        save_image_figure(spot(0.02), tmp_path / "a.bmp")
