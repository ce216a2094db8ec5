from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt

from emiscope.analysis.retrieval.settings import Optimiser, RetrievalMethod
from emiscope.analysis.scan import Method, Notes, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import TESLA
from emiscope.files.loading import load_scan
from emiscope.widgets.retrieval.page import RetrievalPage

LEFT = Qt.MouseButton.LeftButton


def coil_scan(heights_m=(0.05, 0.1, 0.125)):
    """0.02 A·m² along z at the origin: 4 nT·m³ over the height cubed, on its axis."""
    steps = np.linspace(-0.1, 0.1, 11)
    points = np.array([(x, y, z) for z in heights_m for y in steps for x in steps])
    r = np.linalg.norm(points, axis=1, keepdims=True)
    field = 2e-9 * (3 * points * points[:, 2:] / r**2 - [0, 0, 1]) / r**3
    readings = Readings.at(np.tile(points, (3, 1)), np.repeat(["Bx", "By", "Bz"], len(points)))
    traces = ArrayTraces(abs(field.T.reshape(-1, 1)))
    return Scan("coil", Method.MULTI_PLANE, np.array([50.0]), readings, traces, TESLA)


@pytest.fixture
def page(qtbot, tmp_path, monkeypatch):
    ask = "emiscope.widgets.retrieval.page.ask_save_path"
    monkeypatch.setattr(ask, lambda _parent, _title, name, _filters: tmp_path / name)
    page = RetrievalPage()
    qtbot.addWidget(page)
    page.show()
    yield page
    page.set_scan(None)
    settle(qtbot, page)


def settle(qtbot, page):
    view = page.prediction
    runners = (page.runner, page.export_runner, view.field_runner, view.profile_runner)
    qtbot.waitUntil(lambda: not any(runner.busy for runner in runners), timeout=60_000)


def press(qtbot, page, button):
    assert button.isEnabled()
    qtbot.mouseClick(button, LEFT)
    settle(qtbot, page)


def test_a_coil_is_fitted_predicted_and_exported(qtbot, page, tmp_path):
    scan, results = coil_scan(), []
    page.retrieved.connect(results.append)
    page.set_scan(scan, 0)
    page.controls.hold_out.set_value((0.125, 0.0))
    press(qtbot, page, page.controls.run_button)
    assert results == [page.result]
    assert "1 magnetic dipole" in page.status.text()
    assert page.fit.errors.rows[-1][:3] == ["125 mm", "Bz", "held out"]
    assert page.fit.calculated.value_at(0, 0) == pytest.approx(4, rel=1e-3)
    assert page.dipoles.table.rows == [["1", "magnetic", "0.0", "0.0", "0.0", "0.0", "0.02 A·m²"]]

    view = page.prediction
    page.tabs.setCurrentWidget(view)
    qtbot.keyClick(view.slider, Qt.Key.Key_End)
    settle(qtbot, page)
    assert view.map.value_at(0, 0) == pytest.approx(4e-3 / 0.25**3, rel=1e-3)
    qtbot.keyClicks(view.limit_edit, "500 nT")
    assert "from 200 mm" in view.verdict.text()
    qtbot.keyClicks(view.limit_edit, "x")
    assert view.verdict.tone == "error"
    view.map.clicked.emit(0.05, 0.0)
    settle(qtbot, page)
    assert abs(view.profile.components["Bx"][0]) == pytest.approx(3e-9 / 0.005**1.5, rel=1e-3)
    press(qtbot, page, view.export_button)
    assert load_scan(tmp_path / "coil-field.csv").plane().height_m == pytest.approx(0.25)
    page.tabs.setCurrentWidget(page.dipoles)
    press(qtbot, page, page.dipoles.export_button)
    assert "magnetic" in (tmp_path / "coil-dipoles.csv").read_text("utf-8")
    assert page.minimumSizeHint().width() <= 1000
    assert page.minimumSizeHint().height() <= 600

    page.set_scan(replace(scan, notes=Notes("renamed")), 0)
    assert page.result is results[0]
    page.set_scan(coil_scan(), 0)
    assert page.result is None
    assert "Press Run" in view.map.hint


def test_a_run_is_watched_stopped_and_continued(qtbot, page):
    controls = page.controls
    page.set_scan(coil_scan(), 0)
    controls.method.set_value(RetrievalMethod.PAGM)
    controls.optimiser.set_value(Optimiser.STEEPEST)
    controls.iterations.setValue(1_000_000)
    assert not controls.continue_button.isEnabled()
    qtbot.mouseClick(controls.run_button, LEFT)
    qtbot.waitUntil(lambda: page.fit.phase.values is not None, timeout=60_000)
    press(qtbot, page, controls.stop_button)
    stopped = page.result
    assert page.status.text().startswith("Stopped")
    controls.iterations.setValue(5)
    press(qtbot, page, controls.continue_button)
    assert len(page.result.history) == len(stopped.history) + 5
    assert not page.dipoles.export_button.isEnabled()


def test_unusable_scans_say_why(qtbot, page):
    page.set_scan(coil_scan([0.05]), 0)
    assert "one plane" in page.fit.measured.hint
    assert not page.controls.run_button.isEnabled()
    page.set_scan(replace(coil_scan(), frequencies_hz=np.array([np.nan])), 0)
    press(qtbot, page, page.controls.run_button)
    assert (page.status.tone, "no frequency" in page.status.text()) == ("error", True)
