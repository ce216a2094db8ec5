import shutil
import socket
import sys
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QMessageBox

from emiscope.analysis.scan import Method
from emiscope.app.help import show_unexpected
from emiscope.app.log import log_path
from emiscope.files.scan_file.reader import read_scan
from emiscope.scanning.setup_file import read_preset
from emiscope.scanning.states import State
from emiscope.widgets.kit.notices import Notice

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1.emiscan"


def enabled(user):
    names = ("start", "pause", "resume", "open")
    return [name for name in names if getattr(user.actions, name).isEnabled()]


def notices(widget):
    return [each.text() for each in widget.findChildren(Notice) if each.isVisible()]


def readings(user):
    return len(user.scan.readings) if user.scan else 0


def test_the_window_opens_ready_for_a_quick_scan_and_fits_a_small_screen(user):
    assert user.panel.setup == read_preset("router-quick").changed(
        {"bench.virtual.variant": "open"}
    )
    assert "Press Start" in user.pages.welcome.advice.text()
    user.banner.show_error(f"Cannot write {'long_name_' * 25}.")
    for index in range(user.pages.count()):
        user.pages.setCurrentIndex(index)
        user.settle()
    assert (user.window.width(), user.window.height()) == (1366, 740)


def test_start_pause_stop_and_resume(user):
    user.preset("router", half_mm=9, pace=25)
    assert enabled(user) == ["start", "open"]
    user.press(user.actions.start)
    user.until(lambda: readings(user) >= 5 and user.page.measured.shown)
    assert enabled(user) == ["pause"]
    assert np.isnan(user.page.measured.heatmap.values).any()

    user.press(user.actions.pause)
    user.wait(300)
    held = readings(user)
    user.wait(200)
    assert (readings(user), enabled(user)) == (held, ["resume"])
    user.press(user.actions.resume)
    user.until(lambda: readings(user) > held + 3)

    user.press(user.actions.stop)
    user.settle()
    path = user.ws.document.path
    assert enabled(user) == ["start", "resume", "open"]
    assert held < len(read_scan(path).readings) == readings(user) < 98

    user.click(user.banner.buttons["Resume"])
    user.settle()
    assert (len(read_scan(path).readings), user.window.scans.state) == (98, State.COMPLETED)
    assert "98 readings" in user.window.status.scan_label.text()
    assert user.window.status.virtual_label.isVisible()


def test_escape_stops_a_long_sweep(user):
    user.preset("router", half_mm=3, pace=1, signal__sweep_time="100 s", area__height="20 mm")
    user.window.activateWindow()
    user.press(user.actions.start)
    user.until(lambda: any(b"INIT:IMM" in m.data for m in user.ws.bench.traffic.messages()))
    user.qtbot.keyClick(user.window, Qt.Key.Key_Escape)
    user.until(lambda: not user.window.scans.is_active, seconds=20)
    assert user.window.scans.state is State.STOPPED


def test_closing_in_mid_scan_asks_and_the_next_start_offers_to_resume(user):
    user.preset("router", half_mm=30, pace=25)
    user.press(user.actions.start)
    user.until(lambda: readings(user) >= 3)
    user.answer_questions(QMessageBox.StandardButton.No)
    user.window.close()
    assert user.window.isVisible()
    assert user.window.scans.is_active
    path, setup = user.ws.document.path, user.panel.setup
    user.quit()
    assert list(path.parent.iterdir()) == [path]
    assert read_scan(path).provenance.outcome == "stopped"
    user.launch()
    assert (user.ws.document.path, user.panel.setup) == (path, setup)
    assert "Resume" in user.banner.buttons


def test_advice_and_errors_stand_beside_their_field_as_the_user_types(user):
    assert "5.81 mm" in user.panel.summary.text()
    for typed, words in (
        ("7", "above λ/2"),
        ("0", "above zero"),
        ("0,005", "points"),
        ("x", "3 mm"),
    ):
        user.type(user.panel.area.step, typed)
        assert words in " ".join(notices(user.panel.area))
    user.press(user.actions.start)
    assert user.banner.text().startswith("Step: ")
    assert not user.window.scans.is_active
    user.type(user.panel.area.step, "0,5 cm")
    assert (notices(user.panel), user.panel.setup.area.step) == ([], 0.005)
    assert not user.banner.isVisible()


@pytest.mark.parametrize("method", Method)
def test_each_method_shows_only_its_own_controls(user, method):
    section = user.panel.method
    user.choose(section.kind, str(method))
    controls = {
        section.check_button: (Method.HOLOGRAPHY, Method.STEPPED),
        section.network_button: (Method.STEPPED, Method.PHASE_RESOLVED),
        section.proportions_button: (Method.MULTI_PLANE,),
    }
    assert all(control.isVisible() == (method in own) for control, own in controls.items())
    if method is Method.MULTI_PLANE:
        user.click(section.proportions_button)
        assert [plane.height_m for plane in user.panel.setup.planes] == [0.18, 0.36, 0.45]
    user.enter({"area.x": [0, "3 mm"], "area.y": [0, "3 mm"], "bench.virtual.pace": 0})
    user.enter({"method.path": "serpentine"})
    user.run_scan()
    assert user.scan.method is method


def test_the_reference_check_answers_beside_its_button(user):
    user.preset("router", bench__virtual__reference="2 dB")
    user.click(user.panel.method.check_button)
    user.settle()
    assert user.panel.method.check_result.isVisible()
    assert user.panel.method.check_result.tone == "warning"


def test_a_preset_does_not_cost_the_users_own_set_up(user):
    user.choose(user.window.setups.presets, "")
    user.enter({"bench.receiver": "COM7", "area.step": "4 mm"})
    own = user.panel.setup
    user.choose(user.window.setups.presets, "board")
    user.choose(user.window.setups.presets, "")
    assert (user.panel.setup, own.bench.virtual) == (own, None)


def test_keys_jog_from_the_pad_but_never_from_a_field(user):
    user.window.activateWindow()
    user.click(user.panel.area.teach_button)
    user.settle()
    motion = user.window.bench.tab.page().motion
    start = motion.position
    for widget, key in ((motion.pad, Qt.Key.Key_Right), (motion.gap, Qt.Key.Key_PageDown)):
        widget.setFocus()
        user.qtbot.keyClick(widget, key)
        user.settle()
    assert motion.position == pytest.approx(start._replace(x_m=start.x_m + 1e-3))


def test_a_set_up_is_saved_and_loaded(user, tmp_path):
    user.preset("board", area__step_y="4 mm")
    user.will_pick(tmp_path / "mine.toml")
    user.press(user.actions.save_setup)
    user.settle()
    saved = user.panel.setup
    user.preset("horn")
    user.press(user.actions.load_setup)
    user.settle()
    assert (user.panel.setup, saved.name) == (saved, "mine")


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"\0\1\2" * 999, "bad.emiscan"), (FORMAT_1.read_bytes()[:9000], "damaged")],
    ids=["no scan", "damaged"],
)
def test_a_bad_file_gets_a_message_and_the_open_scan_stays(user, tmp_path, content, words):
    user.window.files.open([Path(shutil.copy(FORMAT_1, tmp_path))])
    user.settle()
    (tmp_path / "bad.emiscan").write_bytes(content)
    user.will_pick(tmp_path / "bad.emiscan")
    user.press(user.actions.open)
    user.settle()
    assert words in user.banner.text()
    assert user.page.imaged.image.sources


def test_a_dropped_scan_can_be_focused_and_keeps_its_notes(user, tmp_path):
    path, dropped = Path(shutil.copy(FORMAT_1, tmp_path)), QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(path)])
    plain = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    user.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, dropped, *plain))
    user.settle()
    before = user.page.image.heatmap.values
    user.page.image.slider.setValue(100)
    user.settle()
    assert user.page.imaged.image.field.height_m == pytest.approx(0.03)
    assert not np.allclose(user.page.image.heatmap.values, before, atol=1)
    user.type(user.page.results.device, "Unit 7")
    user.settle()
    assert read_scan(path).notes.device == "Unit 7"
    assert user.ws.settings.recent_files() == [path]


def test_unresolved_phases_are_crossed_out_and_either_solver_can_be_chosen(user):
    user.preset("comb", half_mm=10, signal__frequencies=["8 GHz"], method__phase_tolerance=None)
    user.run_scan()
    user.choose(user.page.measured.kind, "Phase")
    joint = user.page.measured.heatmap.values
    user.choose(user.page.image.recovery, "phase-resolved-paper")
    user.settle()
    assert 0 < np.abs(user.page.measured.heatmap.values - joint).max() < 20
    assert "unresolved" not in user.page.measured.heatmap.title

    user.enter({"signal.bandwidth": "3 MHz"})
    user.enter({"area.x": ["380 mm", "400 mm"], "signal.attenuation": "60 dB"})
    user.run_scan()
    user.choose(user.page.measured.kind, "Phase")
    missing = np.isnan(user.page.measured.heatmap.values).sum()
    assert len(user.page.measured.shown.unresolved_m["Ex"]) == missing > 0
    assert "× unresolved" in user.page.measured.heatmap.title


def test_jogging_teaching_and_the_limits(user):
    user.preset("board", bench__limits__x=["-60 mm", "12 mm"], area__x=[0, "4 mm"])
    user.click(user.panel.area.teach_button)
    user.settle()
    motion = user.window.bench.tab.page().motion
    user.click(motion.corner_buttons[0])
    user.choose(motion.step, 0.01)
    for direction in ("x +", "y −", "x +"):
        user.click(motion.jog_buttons[direction])
        user.settle()
    assert "beyond the x travel" in user.banner.text()
    user.click(motion.corner_buttons[1])
    assert (user.panel.setup.area.x, user.panel.setup.area.y) == ((0, 0.01), (-0.01, 0))
    user.page.image.heatmap.position_actions["Move the probe here"](0.004, -0.002)
    user.settle()
    assert motion.position == pytest.approx((0.004, -0.002, 0.003))


def test_the_pre_scan_hands_its_emissions_to_the_set_up(user):
    user.preset("board", half_mm=20, area__step="20 mm")
    user.click(user.panel.signal.pre_scan_button)
    spectrum = user.window.bench.tab.page().spectrum
    user.click(spectrum.pre_scan_button)
    user.settle()
    user.click(spectrum.use_button)
    assert {300e6, 500e6} <= set(user.panel.setup.signal.frequencies)
    user.click(spectrum.live_button)
    user.until(lambda: "Live" in spectrum.plot.curves)
    user.run_scan()
    assert not spectrum.live_button.isChecked()


def test_a_wrong_address_gets_a_reason(user):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        user.choose(user.panel.bench.kind, ("by address",))
        user.enter(
            {"bench.receiver": f"127.0.0.1:{closed.getsockname()[1]}", "bench.stage": "manual"}
        )
        user.click(user.panel.bench.connect_button)
        user.settle()
    assert "refused" in user.panel.bench.status.text()


def test_an_unexpected_error_is_shown_and_logged_while_the_scan_goes_on(user, monkeypatch):
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: show_unexpected(user.window, error))
    user.page.imaged_changed.connect(lambda: 1 / 0)
    user.preset("router", half_mm=9)
    user.run_scan()
    assert "ZeroDivisionError" in user.dialog().text()
    assert "ZeroDivisionError" in log_path().read_text(encoding="utf-8")
    assert readings(user) == 98
