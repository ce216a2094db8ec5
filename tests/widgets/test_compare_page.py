import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt

from emiscope.files.loading import load_scan
from emiscope.widgets.compare import page as compare_page
from emiscope.widgets.compare.page import ComparePage


def write_map(path, left_db, right_db):
    """Two hot spots, at x = -20 and 20 mm."""
    x, y = (part.ravel() for part in np.meshgrid(*[np.arange(-40.0, 41, 4)] * 2))
    spots = sum(
        10 ** (level / 20) * np.exp(-((x - centre) ** 2 + y**2) / 60)
        for centre, level in ((-20, left_db), (20, right_db))
    )
    rows = [f"{a},{b},5,1e9,Hx,{c:.6g}" for a, b, c in zip(x, y, spots + 1e-4, strict=True)]
    path.write_text("\n".join(["x_mm,y_mm,z_mm,frequency_hz,component,magnitude", *rows]))
    return path


def press(qtbot, page, button):
    qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: not page.runner.busy, timeout=60_000)


@pytest.fixture
def page(qtbot, tmp_path, monkeypatch):
    page = ComparePage()
    qtbot.addWidget(page)
    page.resize(1000, 600)
    page.show()
    assert "Add the scan" in page.maps.shown[0].hint
    page.set_current(load_scan(write_map(tmp_path / "before.csv", 0, -6)))
    press(qtbot, page, page.add_current_button)
    after = write_map(tmp_path / "after.csv", -20, -6)
    monkeypatch.setattr(compare_page, "ask_open_paths", lambda *_: [after])
    press(qtbot, page, page.add_files_button)
    return page


def test_scans_stand_on_one_scale_with_their_difference(page):
    before, after, change = page.maps.shown
    assert list(before.image.getLevels()) == list(after.image.getLevels())
    assert change.value_at(-0.02, 0) == pytest.approx(-20, abs=0.1)
    assert page.table.rows[1][3] == "6.0"
    assert [scan.name for scan in page.scans] == ["before", "after"]


def test_a_region_is_drawn_with_the_mouse_and_shared(qtbot, page):
    press(qtbot, page, page.region_button)
    assert page.comparison.in_region[1].peak_reduction_db == pytest.approx(20, abs=0.1)
    view = page.maps.shown[1]
    start, middle, end = (
        view.view.mapFromScene(view.item.getViewBox().mapViewToScene(QPointF(x, y)))
        for x, y in ((35, 15), (20, 0), (8, -15))
    )
    qtbot.mousePress(view.view.viewport(), Qt.MouseButton.LeftButton, pos=start)
    for point in (middle, end):
        qtbot.wait(30)  # pyqtgraph drops moves that follow each other too closely
        qtbot.mouseMove(view.view.viewport(), point)
    qtbot.mouseRelease(view.view.viewport(), Qt.MouseButton.LeftButton, pos=end)
    assert page.comparison.in_region[1].peak_reduction_db == pytest.approx(0, abs=0.1)
    assert page.maps.frames[0].pos().x() == pytest.approx(8, abs=1)
    page.maps.frames[0].setPos(500, 500)
    assert "no measured point" in page.notice.text()
    press(qtbot, page, page.region_button)
    assert len(page.table.header) == 5


def test_scans_are_reordered_and_removed(qtbot, page):
    page.table.selectRow(1)
    press(qtbot, page, page.first_button)
    assert page.comparison.names == ("after", "before")
    assert page.table.rows[1][3] == "-6.0"
    for _ in range(2):
        page.table.selectRow(0)
        press(qtbot, page, page.remove_button)
    assert page.comparison is None
    assert page.maps.shown[0].hint


def test_a_bad_file_is_reported_and_the_comparison_stays(qtbot, page, tmp_path):
    page.add_files([tmp_path / "missing.csv"])
    qtbot.waitUntil(lambda: not page.runner.busy, timeout=60_000)
    assert "missing.csv" in page.notice.text()
    press(qtbot, page, page.add_current_button)
    assert page.comparison.names == ("before", "after", "before (2)")
