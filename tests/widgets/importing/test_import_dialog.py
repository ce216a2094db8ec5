import dataclasses

import numpy as np
import openpyxl
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog

from emiscope.analysis.scan import Method
from emiscope.files.import_options import ImportOptions, OpenQuestion
from emiscope.files.loading import load_scan
from emiscope.widgets.importing.dialog import ImportDialog
from emiscope.widgets.importing.form import ImportForm

ROWS = "0,0,-10\n5,0,-20\n0,5,-30\n5,5,-40\n"


@pytest.fixture
def opened(qtbot, tmp_path):
    def open_dialog(text, question=None):
        path = tmp_path / "scan.csv"
        if text is not None:
            path.write_text(text)
        dialog = ImportDialog(path, question)
        qtbot.addWidget(dialog)
        dialog.show()
        qtbot.waitUntil(lambda: not dialog.runner.busy, timeout=30_000)
        return dialog

    return open_dialog


def wait_until_read(qtbot, dialog):
    qtbot.waitUntil(dialog.import_button.isEnabled, timeout=30_000)


def pick(qtbot, box, text):
    for _ in range(box.findText(text) - box.currentIndex()):
        qtbot.keyClick(box, Qt.Key.Key_Down)


def test_naming_columns_and_settings_gives_the_scan(qtbot, opened):
    dialog = opened(ROWS)
    assert "no header" in dialog.notice.text()
    assert "--" not in dialog.notice.text()
    assert not dialog.import_button.isEnabled()
    assert dialog.table.item(2, 2).text() == "-20"
    for picker, name in zip(dialog.table.pickers, ("x_mm", "y_mm", "level_dbm"), strict=True):
        pick(qtbot, picker, name)
    qtbot.keyClicks(dialog.form.frequency_hz, "2,4G")
    qtbot.keyClicks(dialog.form.height_m, "12")
    pick(qtbot, dialog.form.component, "Ey")
    dialog.form.hologram.click()
    wait_until_read(qtbot, dialog)
    assert dialog.map.values == pytest.approx(np.array([[-10, -20], [-30, -40]]))
    qtbot.mouseClick(dialog.import_button, Qt.MouseButton.LeftButton)
    scan = dialog.scan
    assert dialog.result() == QDialog.DialogCode.Accepted
    assert (scan.method, scan.component_names) == (Method.HOLOGRAPHY, ("Ey",))
    assert (scan.frequencies_hz[0], scan.plane().height_m) == (2.4e9, 0.012)


def test_questions_come_one_after_another(qtbot, opened, tmp_path):
    (tmp_path / "scan.csv").write_text(f"x,y,level\n{ROWS}")
    with pytest.raises(OpenQuestion) as raised:
        load_scan(tmp_path / "scan.csv")
    dialog = opened(None, raised.value)
    assert "column 'level'" in dialog.notice.text()
    pick(qtbot, dialog.form.unit, "dBm")
    qtbot.waitUntil(lambda: "positions" in dialog.notice.text(), timeout=30_000)
    pick(qtbot, dialog.form.length_unit, "cm")
    wait_until_read(qtbot, dialog)
    assert dialog.scan.plane().grid.x.step_m == pytest.approx(0.05)
    assert dialog.options == ImportOptions(unit="dBm", length_unit="cm")
    qtbot.keyClick(dialog.form.columns, Qt.Key.Key_Return)
    assert dialog.result() == QDialog.DialogCode.Accepted


def test_an_unreadable_answer_withdraws_the_scan(qtbot, opened):
    dialog = opened(f"x_mm,y_mm,level_dbm\n{ROWS}")
    assert "No height is stated" in dialog.assumed.text()
    qtbot.keyClicks(dialog.form.height_m, "high")
    qtbot.waitUntil(lambda: "'high'" in dialog.notice.text(), timeout=30_000)
    assert dialog.scan is None
    assert not dialog.import_button.isEnabled()


def test_a_stated_hologram_can_be_overruled(qtbot, opened):
    dialog = opened(f"# method: holography\nx_mm,y_mm,level_dbm\n{ROWS}")
    assert dialog.form.hologram.isChecked()
    dialog.form.hologram.click()
    wait_until_read(qtbot, dialog)
    assert dialog.scan.method is Method.MAGNITUDE


def test_one_trace_is_shown_as_a_spectrum(opened):
    dialog = opened("f (MHz),dBm\n1,-3\n2,-4\n")
    assert dialog.spectrum.isVisible()
    assert dialog.spectrum.curves["_trace"].getData()[1] == pytest.approx([-3, -4])


def test_a_workbook_offers_its_sheets(qtbot, opened, tmp_path):
    book = openpyxl.Workbook()
    for title, level in (("Before", -1), ("After", -9)):
        sheet = book.create_sheet(title)
        for row in (["x_mm", "y_mm", "dBm"], [0, 0, level], [1, 0, -20]):
            sheet.append(row)
    book.save(tmp_path / "scan.csv")
    dialog = opened(None)
    assert dialog.form.sheet.isVisible()
    pick(qtbot, dialog.form.sheet, "After")
    wait_until_read(qtbot, dialog)
    assert dialog.table.item(1, 2).text() == "-9"
    assert dialog.map.values.max() == pytest.approx(-9)


def test_several_files_are_read_as_one_scan(qtbot, tmp_path):
    paths = [tmp_path / f"z{height}.csv" for height in (5, 9)]
    for path in paths:
        path.write_text("y\\x (mm),0,5\n0,-1,-2\n5,-3,-4\n")
    qtbot.addWidget(dialog := ImportDialog(paths, options=ImportOptions(unit="dBm")))
    wait_until_read(qtbot, dialog)
    assert [plane.height_m for plane in dialog.scan.planes] == [0.005, 0.009]
    assert (dialog.table.pickers, dialog.table.item(0, 1).text()) == ([], "-1")


def test_a_missing_file_is_a_notice(opened):
    assert "Cannot read" in opened(None).notice.text()


def test_the_form_holds_every_option(qtbot):
    options = ImportOptions(
        1e9,
        "x_mm,-",
        "dBuV",
        0.0,
        "Hx",
        "cm",
        "MHz",
        "comma",
        "real-imag",
        True,
        0.002,
        "S",
        2,
        True,
    )
    assert None not in dataclasses.astuple(options)
    qtbot.addWidget(form := ImportForm())
    form.set_options(options)
    assert form.options() == options
