import numpy as np
import pytest
from PySide6.QtCore import Qt

from emiscope.analysis.combiner.solve import Solver
from emiscope.analysis.network import Network
from emiscope.files.network_file import read_network, write_network
from emiscope.instruments.virtual.networks import virtual_network
from emiscope.scanning.bench import Bench
from emiscope.scanning.bench_setup import BenchSetup, VirtualSetup
from emiscope.scanning.setup import SignalSetup
from emiscope.widgets.network import dialog as network_dialog
from emiscope.widgets.network.dialog import NetworkDialog
from emiscope.widgets.network.state_table import FILE, SWITCHES
from emiscope.workers.tasks import TaskRunner

BENCH = BenchSetup(virtual=VirtualSetup(device="comb", wiring="three-cables"))
TONES_HZ = np.array([6e9, 8e9, 11e9])


@pytest.fixture
def dialog(qtbot):
    signal = SignalSetup(frequencies=tuple(TONES_HZ.tolist()), bandwidth="10 kHz")
    dialog = NetworkDialog(BENCH, signal)
    qtbot.addWidget(dialog)
    dialog.vna.source.points.setValue(61)
    dialog.show()
    return dialog


def settle(qtbot, dialog):
    runners = dialog.findChildren(TaskRunner)
    qtbot.waitUntil(lambda: not any(runner.busy for runner in runners), timeout=100_000)


def press(qtbot, dialog, *buttons):
    for button in buttons:
        assert button.isEnabled()
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
        settle(qtbot, dialog)


def test_measuring_from_a_template_to_a_saved_file(qtbot, dialog, tmp_path, monkeypatch):
    monkeypatch.setattr(network_dialog, "ask_save_path", lambda *_: tmp_path / "mine.toml")
    press(qtbot, dialog, dialog.states.three_cables_button)
    assert "'cable1-step1' has no file, nor have 17 more" in dialog.status.text()
    assert not dialog.use_button.isEnabled()
    press(qtbot, dialog, dialog.next_button, dialog.vna.measure_button)
    assert "Step 2 of 2. Move VNA port 1" in dialog.vna.instruction.text()
    press(qtbot, dialog, dialog.vna.measure_button, dialog.next_button)
    press(qtbot, dialog, dialog.reference.measure_button, dialog.next_button)
    assert dialog.status.text().startswith("Ready")
    assert "resolve all of the scan's tones" in dialog.check.notice.text()
    press(qtbot, dialog, dialog.check.test_button)
    assert len(dialog.check.trials[Solver.PAPER].phase_error_deg) == 1000
    assert len(dialog.check.phase_plot.curves) == 2
    press(qtbot, dialog, dialog.use_button)
    assert dialog.result() == dialog.DialogCode.Accepted
    saved = read_network(dialog.path)
    with Bench(BENCH) as bench:
        true = bench.virtual.network()
    for mine, theirs in zip(
        saved.transmissions(TONES_HZ), true.transmissions(TONES_HZ), strict=True
    ):
        assert mine == pytest.approx(theirs, rel=0.05)
    expected = true.reference_amplitudes(TONES_HZ)
    assert saved.reference_amplitudes(TONES_HZ) == pytest.approx(expected, rel=0.03)


def test_measuring_by_hand_on_three_ports(qtbot, dialog):
    press(qtbot, dialog, dialog.states.sum_difference_button)
    assert dialog.table.rowCount() == 24
    dialog.table.selectAll()
    dialog.table.selectionModel().select(
        dialog.table.model().index(0, 0),
        dialog.table.selectionModel().SelectionFlag.Deselect
        | dialog.table.selectionModel().SelectionFlag.Rows,
    )
    press(qtbot, dialog, dialog.states.remove_button)
    dialog.vna.hand_choice.set_value(True)
    dialog.vna.ports_choice.set_value(True)
    assert "switch C to port 1, control voltage to 0 V" in dialog.vna.instruction.text()
    press(qtbot, dialog, dialog.vna.measure_button)
    true = virtual_network("sum-difference").transmissions(TONES_HZ, dialog.network.states)
    assert np.array(dialog.network.transmissions(TONES_HZ)) == pytest.approx(
        np.array(true), rel=0.03
    )
    assert "cannot resolve" in dialog.check.notice.text()


def test_opening_a_file_and_spoiling_it(qtbot, dialog, tmp_path):
    states = dict(list(virtual_network("stepped").states.items())[:2])
    write_network(Network(states, np.array([6e9]), np.array([-30.0])), tmp_path / "given.toml")
    dialog.open_file(tmp_path / "given.toml")
    settle(qtbot, dialog)
    assert (dialog.use_button.text(), dialog.path) == ("Use", tmp_path / "given.toml")
    assert "no level at 8 GHz" in dialog.status.text()
    (tmp_path / "two.s2p").write_text("# GHz S MA R 50\n5 0 0 1 0 1 0 0 0\n")
    for column, text, cause in (
        (FILE, str(tmp_path / "two.s2p"), "is a 2-port file"),
        (SWITCHES, "A two", "'cable2': 'A two' is not a list of switch ports"),
    ):
        dialog.table.item(1, column).setText(text)
        settle(qtbot, dialog)
        assert cause in dialog.status.text()
        assert not dialog.use_button.isEnabled()


def test_real_measurements_are_not_dropped_by_one_press_of_escape(qtbot, dialog):
    dialog.vna.source.kind.set_value(False)
    dialog.vna.step_done.emit()
    qtbot.keyClick(dialog, Qt.Key.Key_Escape)
    assert dialog.isVisible()
    assert "not saved" in dialog.status.text()
    qtbot.keyClick(dialog, Qt.Key.Key_Escape)
    assert not dialog.isVisible()
