from dataclasses import astuple

import pytest
from PIL import Image
from PySide6.QtCore import QPointF, Qt

from emiscope.analysis.photo import Area, homography, transform
from emiscope.widgets.photo.dialog import PhotoDialog

LEFT = Qt.MouseButton.LeftButton


def opened(qtbot, *arguments, **options):
    dialog = PhotoDialog(*arguments, **options)
    qtbot.addWidget(dialog)
    dialog.show()
    qtbot.waitUntil(lambda: not dialog.runner.busy, timeout=30_000)
    return dialog


@pytest.fixture
def dialog(qtbot, tmp_path, monkeypatch):
    """A dialog with a 400 x 200 picture, whose points start at (60, 170) and (340, 30)."""
    Image.new("RGB", (400, 200), "green").save(tmp_path / "board.png")
    ask = "emiscope.widgets.photo.dialog.ask_open_path"
    monkeypatch.setattr(ask, lambda *_: tmp_path / "board.png")
    dialog = opened(qtbot)
    qtbot.mouseClick(dialog.load_button, LEFT)
    qtbot.waitUntil(lambda: not dialog.runner.busy, timeout=30_000)
    return dialog


def type_positions(qtbot, dialog, *positions):
    for point, (x, y) in zip(dialog.rows, positions, strict=False):
        for edit, text in ((point.x, x), (point.y, y)):
            edit.selectAll()
            qtbot.keyClicks(edit, str(text))


def on_screen(view, x, y):
    view.grab()
    return view.view.mapFromScene(view.box.mapViewToScene(QPointF(x, y)))


def drag(qtbot, view, start, stop):
    start, stop, port = on_screen(view, *start), on_screen(view, *stop), view.view.viewport()
    for step, point in enumerate((start, start, (start + stop) / 2, stop)):
        # pyqtgraph drops mouse moves that follow each other too closely.
        qtbot.wait(20)
        qtbot.mousePress(port, LEFT, pos=point) if step == 1 else qtbot.mouseMove(port, point)
    qtbot.mouseRelease(port, LEFT, pos=stop)


def test_two_typed_points_register_the_picture_and_suggest_an_area(qtbot, dialog):
    assert not dialog.ok_button.isEnabled()
    assert "point 1" in dialog.area_view.hint
    type_positions(qtbot, dialog, (0, 0), ("14 cm", 70))
    qtbot.mouseClick(dialog.ok_button, LEFT)
    assert dialog.result() == PhotoDialog.DialogCode.Accepted
    assert transform(homography(dialog.photo()), (200, 100)) == pytest.approx((0.07, 0.035))
    assert dialog.area() == Area(0, 0.14, 0, 0.07)


def test_points_follow_a_drag_and_a_click(qtbot, dialog):
    type_positions(qtbot, dialog, (0, 0), (140, 70))
    view = dialog.points_view
    drag(qtbot, view, (60, 170), (120, 120))
    qtbot.mouseClick(view.view.viewport(), LEFT, pos=on_screen(view, 380, 10))
    first, second = dialog.photo().pixels
    assert (*first, *second) == pytest.approx((120, 120, 380, 10), abs=3)


def test_the_area_is_drawn_resized_and_typed(qtbot, dialog):
    type_positions(qtbot, dialog, (0, 0), (140, 70))
    drag(qtbot, dialog.area_view, (100, 50), (30, 20))
    assert astuple(dialog.area()) == pytest.approx((0.03, 0.1, 0.02, 0.05), abs=0.0015)
    drag(qtbot, dialog.area_view, (100, 50), (125, 62))
    assert astuple(dialog.area()) == pytest.approx((0.03, 0.125, 0.02, 0.062), abs=0.0015)
    dialog.area_edits[0].setText("130")
    assert not dialog.ok_button.isEnabled()
    dialog.area_edits[0].setText("10")
    assert dialog.ok_button.isEnabled()
    assert dialog.area_view.frame.pos().x() == pytest.approx(10)


def test_swapped_corners_are_named_beside_the_points(qtbot, dialog):
    dialog.count_choice.set_value(4)
    type_positions(qtbot, dialog, (0, 0), (140, 0), (140, 70), (0, 70))
    assert "swapped" in dialog.notice.text()
    assert not dialog.ok_button.isEnabled()
    type_positions(qtbot, dialog, (0, 0), (140, 70), (140, 0))
    assert len(dialog.photo().pixels) == 4
    assert not dialog.notice.text()


def test_the_probe_position_is_offered_only_when_there_is_a_probe(qtbot, dialog):
    button = dialog.rows[1].probe_button
    assert not button.isVisible()
    dialog.set_probe_position(lambda: None)
    qtbot.mouseClick(button, LEFT)
    assert "Connect the stage" in dialog.notice.text()
    dialog.set_probe_position(lambda: (0.05, 0.02))
    type_positions(qtbot, dialog, (0, 0))
    qtbot.mouseClick(button, LEFT)
    assert dialog.photo().positions_m == ((0, 0), (0.05, 0.02))


def test_a_stored_photo_comes_back_unchanged_and_can_be_removed(qtbot, dialog):
    type_positions(qtbot, dialog, (0, 0), (140, 70))
    area = Area(0.01, 0.02, 0.03, 0.05)
    again = opened(qtbot, dialog.photo(), area)
    assert (again.photo(), again.area()) == (dialog.photo(), area)
    qtbot.mouseClick(again.remove_button, LEFT)
    assert again.result() == PhotoDialog.DialogCode.Accepted
    assert again.photo() is None


def test_a_file_that_is_no_picture_is_refused_in_words(qtbot, tmp_path):
    (tmp_path / "notes.png").write_text("not a picture")
    dialog = opened(qtbot)
    dialog.load(tmp_path / "notes.png")
    qtbot.waitUntil(lambda: "Cannot read notes.png" in dialog.notice.text(), timeout=30_000)
