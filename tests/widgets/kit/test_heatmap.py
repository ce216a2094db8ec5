from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import QPointF
from PySide6.QtGui import QImage, QPalette

from emiscope.analysis.errors import EmiscopeError
from emiscope.analysis.grid import Axis, Grid
from emiscope.widgets.kit.heatmap import Heatmap


@pytest.fixture
def heatmap(qtbot):
    """Three columns by two rows: high at the top right, unmeasured at the bottom left."""
    heatmap = Heatmap("Corners")
    qtbot.addWidget(heatmap)
    heatmap.resize(500, 400)
    heatmap.show()
    values = np.array([[np.nan, 0, 0], [0, 0, 10]])
    heatmap.set_map(Grid(Axis(0.0, 0.01, 3), Axis(0.1, 0.02, 2)), values, "dBm")
    qtbot.wait(1)
    return heatmap


def pixel(heatmap, x_mm, y_mm):
    return heatmap.item.getViewBox().mapViewToScene(QPointF(x_mm, y_mm))


def test_x_runs_right_y_runs_up_and_unmeasured_points_are_blank(heatmap, tmp_path):
    heatmap.save_picture(tmp_path / "map.png")
    picture = QImage(str(tmp_path / "map.png"))
    scale = picture.width() / heatmap.view.width()
    corners = [pixel(heatmap, *at) for at in ((0, 100), (20, 100), (0, 120), (20, 120))]
    blank, low, also_low, high = (picture.pixelColor((at * scale).toPoint()) for at in corners)
    assert blank == heatmap.palette().color(QPalette.ColorRole.Base)
    assert low == also_low != high != blank
    across = corners[3] - corners[0]
    assert across.x() == pytest.approx(-across.y())
    assert across.x() > 0
    readings = [heatmap.value_at(*at) for at in ((0.021, 0.118), (0, 0.1), (0.03, 0.12))]
    assert readings == [10, None, None]


def test_an_svg_holds_the_words_as_text(heatmap, tmp_path):
    heatmap.save_picture(tmp_path / "map.svg")
    words = " ".join(ElementTree.parse(tmp_path / "map.svg").getroot().itertext())
    assert all(each in words for each in ("Corners", "dBm", "x (mm)"))


@pytest.mark.parametrize("name", ["map.png", "map.svg"])
def test_a_picture_that_cannot_be_written_says_so(heatmap, tmp_path, name):
    with pytest.raises(EmiscopeError, match="Cannot write"):
        heatmap.save_picture(tmp_path / "gone" / name)
