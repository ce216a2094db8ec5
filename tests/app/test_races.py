"""Things done at awkward moments."""

import shutil
import threading
from pathlib import Path

import pytest
from PySide6.QtWidgets import QMessageBox, QPushButton

from emiscope.files import loading
from emiscope.files.scan_file.reader import read_scan
from emiscope.scanning.sampler import Sampler
from emiscope.scanning.states import State

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1.emiscan"


@pytest.fixture
def slow_disk(monkeypatch):
    """Files open only once this event is set."""
    ready, load = threading.Event(), loading.load_scans
    monkeypatch.setattr(loading, "load_scans", lambda *given: ready.wait(60) and load(*given))
    yield ready
    ready.set()


@pytest.fixture
def table(tmp_path):
    rows = [f"{5 * x},{5 * y},10,1e9,{-40 - x - y}" for x in range(4) for y in range(3)]
    path = tmp_path / "table.csv"
    path.write_text("\n".join(["x_mm,y_mm,z_mm,frequency_hz,level_dbm", *rows]))
    return path


def answer_buttons(user):
    buttons = user.window.findChildren(QPushButton)
    return [each for each in buttons if each.text() == "Done, continue" and each.isVisible()]


def start_scan_that_asks(user, monkeypatch):
    take, asked = Sampler.take, []

    def ask_first(sampler, *where):
        if not asked:
            asked.append(True)
            sampler._bench.operator("Turn the probe.", sampler._progress)
        return take(sampler, *where)

    monkeypatch.setattr(Sampler, "take", ask_first)
    user.preset("board", half_mm=2, signal__sweep__points=101)
    user.press(user.actions.start)
    user.until(lambda: answer_buttons(user))


def test_no_other_message_takes_the_place_of_a_prompt(user, monkeypatch):
    start_scan_that_asks(user, monkeypatch)
    user.window.files.open([FORMAT_1])
    assert "once the scan has ended" in user.banner.text()
    user.click(user.banner.close_button)
    (answer,) = answer_buttons(user)
    user.click(answer)
    user.settle()
    assert (user.window.scans.state, answer_buttons(user)) == (State.COMPLETED, [])


def test_closing_at_a_prompt_keeps_the_notes_just_typed(user, monkeypatch):
    start_scan_that_asks(user, monkeypatch)
    user.type(user.page.results.device, "Unit 7")
    path = user.ws.document.path
    user.quit()
    scan = read_scan(path)
    assert (scan.provenance.outcome, scan.notes.device) == ("stopped", "Unit 7")


def test_stop_reaches_a_scan_that_still_waits_for_the_live_spectrum(user):
    user.preset("board", half_mm=2)
    user.click(user.panel.signal.pre_scan_button)
    user.click(user.window.bench.tab.page().spectrum.live_button)
    user.press(user.actions.start)
    user.press(user.actions.stop)
    user.settle()
    assert not user.window.scans.is_active
    user.run_scan()


def test_start_does_not_cut_a_move_short(user):
    user.preset("board", half_mm=2)
    user.window.bench.move_probe_to(0.02, 0.01)
    user.press(user.actions.start)
    assert "busy" in user.banner.text()
    user.settle()
    assert user.scan is None
    assert user.window.bench.position[:2] == pytest.approx((0.02, 0.01))


def test_a_file_that_opens_after_a_scan_began_is_refused_in_words(user, slow_disk, table):
    user.preset("board", half_mm=20, pace=1)
    user.window.files.open([table])
    user.press(user.actions.start)
    user.until(lambda: user.scan)
    slow_disk.set()
    user.until(lambda: not user.ws.files.busy)
    assert user.ws.document.is_live
    assert "once the scan has ended" in user.banner.text()


def test_a_background_never_goes_to_the_next_scan(user, slow_disk):
    user.preset("board", half_mm=2, signal__sweep__points=101)
    user.run_scan()
    first = user.ws.document.path
    user.window.files.load_background(first, user.scan)
    user.press(user.actions.start)
    user.until(lambda: user.ws.document.path != first)
    slow_disk.set()
    user.settle()
    assert user.page.selection.background is None


def test_closing_while_a_report_is_written_leaves_no_part_and_keeps_its_notes(user, tmp_path):
    path = Path(shutil.copy(FORMAT_1, tmp_path))
    user.open(path)
    user.press(user.actions.report)
    (report,) = user.dialogs()
    user.until(report.html_button.isEnabled)
    user.type(report.title_edit, "Last words")
    report.save_to(tmp_path / "report.pdf")
    user.answer_questions(QMessageBox.StandardButton.No)
    user.window.close()
    assert report.isVisible()
    user.quit()
    assert read_scan(path).notes.title == "Last words"
    assert {each.name for each in tmp_path.iterdir()} <= {path.name, "report.pdf"}


def test_opening_the_same_file_again_keeps_an_edit_not_yet_stored(user, tmp_path):
    path = shutil.copy(FORMAT_1, tmp_path)
    user.open(path)
    user.type(user.page.results.device, "Unit 7")
    user.open(path)
    assert user.scan.notes.device == "Unit 7"


def test_edits_to_an_imported_scan_are_not_lost_without_a_word(user, table, tmp_path):
    user.open(table)
    user.type(user.page.results.device, "Unit 7")
    user.answer_questions(QMessageBox.StandardButton.No)
    for action in (user.actions.new, user.actions.start, user.actions.quit):
        user.press(action)
        user.settle()
        assert user.window.isVisible()
        assert user.ws.document.path == table
    user.open(shutil.copy(FORMAT_1, tmp_path))
    assert user.ws.document.path == table

    user.will_pick(tmp_path / "kept.emiscan")
    user.press(user.actions.save_scan)
    user.settle()
    user.type(user.page.results.operator, "Ada")
    user.press(user.actions.new)
    user.settle()
    notes = read_scan(tmp_path / "kept.emiscan").notes
    assert (user.scan, notes.device, notes.operator) == (None, "Unit 7", "Ada")


def test_a_scans_folder_that_has_gone_can_be_replaced_from_the_message(user, tmp_path):
    user.ws.settings.set("scans_folder", str(tmp_path / "unplugged"))
    user.preset("board", half_mm=2, signal__sweep__points=101)
    user.press(user.actions.start)
    user.settle()
    assert "unplugged" in user.banner.text()
    user.will_pick(tmp_path)
    user.click(user.banner.buttons["Choose a folder…"])
    user.run_scan()
    assert user.ws.document.path.parent == tmp_path


def test_damaged_settings_do_not_keep_the_window_from_working(user, private_home):
    user.quit()
    (private_home / "benches.toml").write_text("[half")
    lines = ["recent=[7]", "theme=5", "setup=[]", "scans_folder=3", "unfinished_scan=true"]
    lines += [r'look="{\"range_db\": \"wide\"}"', "[layout]", "window=12"]
    (private_home / "window.ini").write_text("\n".join(["[General]", *lines]))
    user.launch()
    assert "benches.toml" in user.banner.text()
    user.preset("board", half_mm=2, signal__sweep__points=101)
    user.run_scan()
