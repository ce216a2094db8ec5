from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt

from emiscope.analysis.imaging.image import form_image
from emiscope.analysis.scan import Method, Notes, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import DBM, VOLT_PER_METRE
from emiscope.files.tables import read_table
from emiscope.widgets.far_field import page as far_field_page
from emiscope.widgets.far_field.page import FarFieldPage
from emiscope.widgets.kit import file_dialogs

WAIT_MS = 60_000


def two_openings():
    """Two small apertures, the second 10 dB weaker, seen from 100 mm at two frequencies."""
    frequencies_hz = np.array([5e9, 6e9])
    places = np.array([(0.02 * x - 0.3, 0.02 * y - 0.3, 0.1) for y, x in np.ndindex(31, 31)])
    k, values = 2 * np.pi * frequencies_hz / 299_792_458, 0
    for x_m, strength in ((-0.1, 1e-4), (0.1, 0.316e-4)):
        r = np.linalg.norm(places - (x_m, 0, 0), axis=1)[:, None]
        values = values + strength * 0.1 * (1j * k + 1 / r) * np.exp(-1j * k * r) / r**2
    taken = Readings.at(places, "Ex")
    return Scan("two", Method.ESM, frequencies_hz, taken, ArrayTraces(values), VOLT_PER_METRE)


@pytest.fixture
def page(qtbot):
    page, scan = FarFieldPage(), two_openings()
    qtbot.addWidget(page)
    page.set_scan(scan)
    page.set_field(scan.measured(1), form_image(scan.measured(1)))
    assert not page.runner.busy
    page.show()
    settle(qtbot, page.runner)
    return page


def settle(qtbot, runner):
    qtbot.waitUntil(lambda: not runner.busy, timeout=WAIT_MS)


def test_settings_and_masks_change_the_estimate(qtbot, page):
    level_db = page.result.strongest.level_dbuv_per_m
    assert "RMS at 3 m" in page.notice.text()
    page.range_edit.setText("30")
    page.amplitude_choice.set_value("peak")
    settle(qtbot, page.runner)
    assert page.result.strongest.level_dbuv_per_m == pytest.approx(level_db - 20 + 3.01, abs=0.01)
    page.toggle_mask(-0.09, 0.01)
    assert next(iter(page.mask_panel.boxes)).isChecked()
    settle(qtbot, page.runner)
    assert page.result.mask_gain_db == pytest.approx(20 * np.log10(1.316 / 0.316), abs=1)
    assert "Masking lowers" in page.notice.text()
    page.range_edit.setText("far")
    qtbot.keyClick(page.range_edit, Qt.Key.Key_Return)
    assert page.result is None
    assert "'far'" in page.notice.text()


def test_limit_line_and_exports(qtbot, page, tmp_path, monkeypatch):
    panel, limit = page.limit_panel, tmp_path / "Class B.csv"
    limit.write_text("frequency_mhz,limit_dbuv_per_m\n1000,54\n18000,54\n")
    monkeypatch.setattr(file_dialogs, "ask_open_path", lambda *_: limit)
    monkeypatch.setattr(far_field_page, "ask_save_path", lambda *_: tmp_path / "pattern.csv")
    for button, runner in (
        (panel.limit_slot.button, panel.file_runner),
        (panel.sweep_button, panel.runner),
        (page.export_button, page.file_runner),
    ):
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
        settle(qtbot, runner)
    assert page.sweep.frequencies_hz.tolist() == [5e9, 6e9]
    assert "above Class B, at 6 GHz" in panel.notice.text()
    assert len(read_table(tmp_path / "pattern.csv")) == 91 * 361
    qtbot.mouseClick(panel.limit_slot.clear_button, Qt.MouseButton.LeftButton)
    assert (page.limit, list(panel.plot.curves)) == (None, ["_levels"])


def test_results_outlast_a_visit_to_another_page(qtbot, page):
    scan = two_openings()
    field = scan.measured(1)
    page.set_scan(scan)
    page.set_field(field)
    settle(qtbot, page.runner)
    qtbot.mouseClick(page.limit_panel.sweep_button, Qt.MouseButton.LeftButton)
    settle(qtbot, page.limit_panel.runner)
    page.hide()
    page.set_scan(replace(scan, notes=Notes("Typed meanwhile")))
    page.set_field(field)
    assert page.result.frequency_hz == 6e9
    page.set_field(scan.measured(0))
    assert (page.result, len(page.sweep.frequencies_hz)) == (None, 2)
    page.set_scan(replace(scan, conjugate=True))
    assert page.sweep is None


def test_uncalibrated_values_ask_for_the_probe(qtbot, page):
    assert not page.calibrate_button.isVisible()
    page.set_field(replace(two_openings().measured(0), unit=DBM))
    settle(qtbot, page.runner)
    assert page.result is None
    assert "uncalibrated" in page.notice.text()
    with qtbot.waitSignal(page.calibration_requested):
        qtbot.mouseClick(page.calibrate_button, Qt.MouseButton.LeftButton)
