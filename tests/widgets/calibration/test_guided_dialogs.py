import pickle

import numpy as np
import pytest

from emiscope.analysis.sparameters import SParameters
from emiscope.files.probe_library import read_library
from emiscope.files.touchstone import read_touchstone, write_touchstone
from emiscope.instruments.virtual.fixtures import RANGE_ANTENNAS, ProbedLine
from emiscope.instruments.virtual.receivers.catalog import RECEIVER_TWINS
from emiscope.instruments.virtual.server import TwinServer
from emiscope.widgets.calibration.contactless_dialog import ContactlessDialog
from emiscope.widgets.calibration.planner_page import PlannerPage
from emiscope.widgets.calibration.three_antenna_dialog import ThreeAntennaDialog


def shown(qtbot, widget):
    qtbot.addWidget(widget)
    widget.show()
    return widget


def fits(dialog):
    return dialog.minimumSizeHint().width() <= 1200 and dialog.minimumSizeHint().height() <= 680


def reflection_error(result):
    return np.abs(result.reflection - ProbedLine.reflection("dut", result.frequencies_hz)).max()


def test_a_two_port_probe_is_measured_saved_and_opened_again(qtbot, press, enter, tmp_path):
    dialog = shown(qtbot, ThreeAntennaDialog())
    dialog.form.two_ports.click()
    dialog.repeats.setValue(2)
    enter(dialog.distance, "4 m")
    for _ in range(7):
        assert dialog.last_result is None
        press(dialog, dialog.measure_button)
    result = dialog.last_result
    assert result.is_virtual
    assert [pair.distance_m for pair in result.pairs[:2]] == [4.0, 5.323]
    for found, true in zip(result.antennas, RANGE_ANTENNAS, strict=True):
        error_deg = found.phase_deg - true.phase_deg(result.frequencies_hz)
        assert np.abs(error_deg - 180 * round(error_deg[0] / 180)).max() < 0.1
        assert found.gain_dbi == pytest.approx(true.gain_dbi(result.frequencies_hz), abs=0.02)
    assert list(dialog.plots.balance_phase.curves) == ["probe over probe_port_2"]
    assert len(dialog.plots.spread.curves) == 5
    assert "180°" in dialog.notes.text()
    assert fits(dialog)

    for _ in range(2):
        press(dialog, dialog.save_probe_button)
    assert list(read_library().probes) == ["probe (virtual)", "probe (virtual) (2)"]
    press(dialog, dialog.save_table_button, tmp_path / "phases.csv")
    assert "channel_balance_deg" in (tmp_path / "phases.csv").read_text()
    press(dialog, dialog.save_setup_button, tmp_path / "run.toml")

    enter(dialog.normalise_at, "9 GHz")
    qtbot.waitUntil(lambda: "Cannot normalise" in dialog.notice.text(), timeout=60_000)
    assert dialog.last_result is None
    assert not dialog.save_probe_button.isEnabled()
    press(dialog, dialog.open_button, tmp_path / "run.toml")
    assert dialog.last_result.is_virtual
    assert dialog.last_result.balance.phase_deg == pytest.approx(result.balance.phase_deg)

    dialog.step_table.selectRow(1)
    press(dialog, dialog.load_button, tmp_path / "run-data" / "pair-1-1.s2p")
    assert "The same data is given" in dialog.notice.text()
    (tmp_path / "x.s2p").write_bytes(pickle.dumps([1]))
    press(dialog, dialog.load_button, tmp_path / "x.s2p")
    assert "pickle" in dialog.notice.text()


def test_a_vna_by_address_needs_an_address_a_distance_and_to_be_a_vna(qtbot, press, enter):
    dialog = shown(qtbot, ThreeAntennaDialog())
    dialog.source.kind.set_value(False)
    press(dialog, dialog.measure_button)
    assert "Give the distance" in dialog.notice.text()
    enter(dialog.distance, "3 m")
    press(dialog, dialog.measure_button)
    assert "address" in dialog.notice.text()
    with TwinServer(RECEIVER_TWINS["N9030B"](ProbedLine())) as server:
        dialog.source.set_address(server.address)
        press(dialog, dialog.measure_button)
    assert "not a network analyzer" in dialog.notice.text()
    with TwinServer(RECEIVER_TWINS["ZNB"](ProbedLine())) as server:
        dialog.source.set_address(server.address)
        press(dialog, dialog.measure_button)
    assert dialog.step_table.rows[0] == ["1. probe → horn_a, 3 m", "✓ measured"]
    assert dialog.step_table.currentRow() == 1


def test_a_device_is_measured_on_the_virtual_line_and_all_is_saved(qtbot, press, tmp_path):
    dialog = shown(qtbot, ContactlessDialog())
    dialog.source.points.setValue(60)
    for _ in range(5):
        assert dialog.last_result is None
        press(dialog, dialog.measure_button)
    result = dialog.last_result
    assert reflection_error(result) < 0.01
    assert list(dialog.plots.dynamics.curves) == ["L–C1", "L–C2", "C1–C2", "Combined"]
    assert np.array_equal(dialog.plots.smith.curves["_trace"].yData, result.reflection.imag)
    assert dialog.plots.smith.isVisible()
    assert fits(dialog)

    press(dialog, dialog.save_device_button, tmp_path / "d.s1p")
    assert read_touchstone(tmp_path / "d.s1p").s.ravel() == pytest.approx(result.reflection)
    assert "virtual" in (tmp_path / "d.s1p").read_text()
    press(dialog, dialog.save_voltages_button, tmp_path / "v.csv")
    press(dialog, dialog.save_calibration_button, tmp_path / "c.json")

    dialog.method.set_value("selection")
    press(dialog, dialog.open_calibration_button, tmp_path / "c.json")
    assert dialog.last_result is None
    press(dialog, dialog.measure_button)
    assert dialog.last_result.method == "selection"
    assert reflection_error(dialog.last_result) < 0.01

    press(dialog, dialog.open_button, tmp_path / "v.csv")
    assert dialog.last_calibration.is_virtual
    short = SParameters(result.frequencies_hz, -np.ones((60, 1, 1), dtype=complex))
    write_touchstone(short, tmp_path / "short.s1p")
    press(dialog, dialog.definitions["open"].button, tmp_path / "short.s1p")
    assert "same reflection" in dialog.notice.text()
    press(dialog, dialog.definitions["open"].clear_button)
    assert reflection_error(dialog.last_result) < 0.01


def test_steps_load_from_a_two_port_file_for_each_probe(qtbot, press, tmp_path):
    dialog, line = shown(qtbot, ContactlessDialog()), ProbedLine()
    hertz = np.linspace(1e9, 9e9, 20)
    for row, name in ((0, "short"), (1, "open"), (2, "load"), (4, "dut")):
        line.connect(name)
        paths = [tmp_path / f"{name}-{port}.s2p" for port in (2, 3, 4)]
        for port, path in enumerate(paths, 2):
            s21 = line.s_parameter(f"S{port}1", hertz)
            write_touchstone(SParameters.from_named(hertz, {"S21": s21}), path)
        dialog.step_table.selectRow(row)
        press(dialog, dialog.load_button, *paths)
    assert reflection_error(dialog.last_result) < 1e-6
    assert [finding.code for finding in dialog.findings.findings] == ["no-load-repeat"]
    press(dialog, dialog.load_button, paths[0])
    assert "holds 1 probe voltages" in dialog.notice.text()


def test_the_planner_rates_proposes_and_refuses(qtbot, press, enter):
    page = shown(qtbot, PlannerPage())
    qtbot.waitUntil(lambda: page.plan is not None, timeout=60_000)
    assert page.table.rows[0][1].startswith("1.845 GHz")
    before_db = page.plan.worst[1]
    press(page, page.propose_button)
    assert page.plan.worst[1] < before_db - 1
    assert page.spacings.text().startswith("2 mm; ")
    enter(page.spacings, "wide")
    assert page.notice.tone == "error"
