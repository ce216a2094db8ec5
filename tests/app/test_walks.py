"""What an engineer does with the program, from start to end, in the real window."""

import json
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader
from PySide6.QtCore import QPointF, Qt

from emiscope.files.loading import load_scan
from emiscope.files.probe_library import read_library
from emiscope.files.scan_file.reader import read_scan
from emiscope.instruments.virtual.devices import DEVICES

EMISCOPE = [sys.executable, "-P", "-m", "emiscope.app"]
# The program as a user starts it, with Start pressed for them; it tells when it is scanning.
SCAN_IN_A_WINDOW = """
from emiscope.app import launch, main_window

def begin(window, paths):
    document = window.workspace.document
    document.changed.connect(lambda: print(len(document.scan.readings), flush=True))
    window.workspace.actions.start.trigger()

main_window.MainWindow.begin = begin
launch.open_window()
"""


def click_plot(user, plot, x, y):
    spot = plot.view.mapFromScene(plot.item.getViewBox().mapViewToScene(QPointF(x, y)))
    user.qtbot.mouseClick(plot.view.viewport(), Qt.MouseButton.LeftButton, pos=spot)
    user.settle()


def strongest(user):
    source = user.page.imaged.image.sources[0]
    return source.x_m, source.y_m


def test_find_the_routers_leak_shield_it_compare_and_send_a_pdf(user, tmp_path):
    user.preset("router-quick")
    user.run_scan()
    assert strongest(user) == pytest.approx(DEVICES["router"].sources_m()[0], abs=1e-3)
    assert user.page.results.sources.rowCount() == 5
    user.choose(user.panel.bench.variant, "gap-taped")
    user.run_scan()
    user.click(user.banner.buttons["Compare with the last scan"])
    user.settle()
    reduction_db = user.pages.compare.page().comparison.overall[1].peak_reduction_db
    assert reduction_db == pytest.approx(8, abs=1)
    user.press(user.actions.report)
    report = user.dialog()
    user.type(report.title_edit, "Taping the gap")
    user.will_pick(tmp_path / "router.pdf")
    user.click(report.pdf_button)
    user.settle()
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "router.pdf").pages)
    text = " ".join(text.split())
    assert all(words in text for words in ("Taping the gap", f"{reduction_db:.1f}", "Virtual data"))


def test_open_a_board_find_its_worst_emission_and_set_it_against_the_background(user, tmp_path):
    frequencies_hz = np.linspace(30e6, 630e6, 301)
    for name, line_db in (("board", 24), ("background", 0)):
        (tmp_path / name).mkdir()
        for x, y in np.ndindex(5, 4):
            levels = np.full(301, 35.0)
            levels[200] += line_db * np.exp(-((x - 3) ** 2 + (y - 1) ** 2) / 2)
            levels[50] += line_db / 2 * (x == y == 0)
            rows = np.column_stack([frequencies_hz, levels])
            path = tmp_path / name / f"x{5 * x}.0_y{5 * y}.0.csv"
            np.savetxt(path, rows, "%.3f", ",", header="f[Hz],a[dBuV]", comments="")
    user.will_pick(tmp_path / "board")
    user.press(user.actions.open_folder)
    user.settle()
    assert user.page.spectrum.frequency.text() == "430 MHz"
    assert strongest(user) == pytest.approx((0.015, 0.005))
    assert "need not radiate" in user.page.results.remark.text()

    user.will_pick(tmp_path / "background")
    user.page.spectrum.background_button.menu().actions()[1].trigger()
    user.settle()
    user.choose(user.page.measured.kind, "Above background")
    click_plot(user, user.page.measured.heatmap, 15, 5)
    assert "map 24.0 dB" in user.window.status.cursor_label.text()
    assert len(user.page.spectrum.plot.curves) == 3

    click_plot(user, user.page.spectrum.plot, 133, 45)
    assert (user.page.spectrum.frequency.text(), strongest(user)) == ("130 MHz", (0, 0))
    user.choose(user.page.spectrum.measure, "peak")
    user.page.spectrum.region.setRegion((400, 500))
    user.settle()
    assert strongest(user) == pytest.approx((0.015, 0.005))


def test_connect_by_address_teach_on_a_photo_scan_be_killed_and_resume(user, tmp_path):
    serve = [*EMISCOPE, "virtual", "--wiring", "reference", "--speed", "40", "--json"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE) as twins:
        try:
            addresses = json.loads(twins.stdout.readline())["addresses"]
            connect_and_teach(user, addresses, tmp_path)
            user.quit()
            shown = scan_until_killed()
            user.launch()
            assert len(user.scan.readings) >= shown
            user.click(user.banner.buttons["Resume"])
            user.settle()
        finally:
            twins.kill()
    scan = read_scan(user.ws.document.path)
    sites = set(zip(map(tuple, scan.readings.positions_m), scan.readings.components, strict=True))
    assert len(sites) == len(scan.readings) == 2 * 11 * 5, user.banner.text()
    assert scan.provenance.is_virtual


def connect_and_teach(user, addresses, tmp_path):
    bench = user.panel.bench
    user.choose(bench.kind, ("by address",))
    user.type(bench.receiver.lineEdit(), addresses["receiver"])
    user.type(bench.stage.lineEdit(), addresses["stage"])
    user.enter({"bench.turn_axis": "A", "bench.settle": "5 ms", "method.path": "serpentine"})
    user.click(bench.connect_button)
    user.settle()
    assert bench.status.tone == "good"
    assert "N9030B" in bench.status.text()

    Image.new("RGB", (400, 300), "gray").save(tmp_path / "device.png")
    user.click(user.panel.area.photo_button)
    photo = user.dialog()
    user.will_pick(tmp_path / "device.png")
    user.click(photo.load_button)
    user.settle()
    user.click(photo.rows[0].probe_button)
    edits = [photo.rows[1].x, photo.rows[1].y, *photo.area_edits]
    for edit, text in zip(edits, ("80", "0", "0", "30", "0", "12"), strict=True):
        user.type(edit, text)
        edit.editingFinished.emit()
    user.click(photo.ok_button)
    assert (user.panel.setup.area.x, user.panel.setup.area.y) == ((0, 0.03), (0, 0.012))


def scan_until_killed():
    program = [sys.executable, "-P", "-c", SCAN_IN_A_WINDOW]
    with subprocess.Popen(program, stdout=subprocess.PIPE) as window:
        try:
            return next(count for line in window.stdout if (count := int(line)) >= 8)
        finally:
            window.kill()


def test_scan_a_comb_with_phase_and_export_one_tone_for_a_solver(user, tmp_path):
    user.preset("comb", half_mm=30)
    user.run_scan()
    assert len(user.scan.readings) < 6 * 49
    user.type(user.page.spectrum.frequency, "8.4G\r")
    user.settle()
    for kind in ("Magnitude", "Phase uncertainty", "Phase"):
        user.choose(user.page.measured.kind, kind)
        assert np.isfinite(user.page.measured.heatmap.values).all()
    click_plot(user, user.page.measured.heatmap, 0, 0)
    assert "Probe at the cursor" in user.page.spectrum.plot.curves
    user.press(user.actions.export)
    export = user.dialog()
    user.choose(export.content_choice, "field")
    user.choose(export.format_choice, ".nfs")
    user.will_pick(tmp_path / "tone.nfs")
    user.click(export.export_button)
    user.settle()
    tone = load_scan(tmp_path / "tone.nfs")
    true = DEVICES["comb"].field("E", tone.readings.positions_m, 8.4e9)[:, 0]
    ratio = tone.values(0) * tone.unit.si_scale / true
    assert tone.frequencies_hz.tolist() == [8.4e9]
    assert np.abs(20 * np.log10(np.abs(ratio))).max() < 1
    assert np.abs(np.angle(ratio / ratio.mean(), deg=True)).max() < 8


def test_scan_the_transformer_and_predict_its_field_further_out(user):
    user.preset("transformer", area__step="40 mm")
    user.run_scan()
    user.click(user.banner.buttons["Retrieve the phase"])
    user.settle()
    page = user.pages.retrieval.page()
    page.tabs.setCurrentWidget(page.prediction)
    user.type(page.prediction.height_edit, "200\r")
    user.settle()
    field = page.prediction.field
    points = np.stack([*field.grid.mesh(), np.full(field.grid.shape, 0.2)], axis=-1)
    true = np.linalg.norm(DEVICES["transformer"].field("B", points), axis=-1)
    predicted = field.total(("Bx", "By", "Bz")) * field.unit.si_scale
    assert np.abs(predicted - true).max() < 0.03 * true.max()
    assert user.page.imaged.field.has_phase


def test_calibrate_a_probe_and_see_a_map_in_field_strength(user):
    user.press(user.actions.three_antennas)
    guide = user.dialog()
    user.type(guide.source.stop, "26G\r")
    user.type(guide.source.start, "25.5G\r")
    while guide.last_result is None:
        user.click(guide.measure_button)
        user.settle()
    user.click(guide.save_probe_button)
    user.settle()
    guide.close()
    user.settle()
    (name,) = read_library().probes
    assert user.panel.signal.probe.findText(name) > 0

    user.preset("router-vna", half_mm=15, signal__probe="")
    user.run_scan()
    assert "uncalibrated" in user.page.results.totals.text()
    user.press(user.actions.probe)
    probes = user.dialog()
    probes.probes.setCurrentItem(probes.probes.findItems(name, Qt.MatchFlag.MatchExactly)[0])
    user.click(probes.use_button)
    user.settle()
    shown = user.page.measured.shown
    true = DEVICES["router"].field("E", [0, 0, 0.18])[:2]
    assert shown.unit_name("Total") == "dBµV/m"
    level_db = 20 * np.log10(np.linalg.norm(true) * 1e6)
    assert shown.values["Total"][3, 3] == pytest.approx(level_db, abs=0.2)
    assert read_scan(user.ws.document.path).corrections.name == name
