import numpy as np
import pytest
from PySide6.QtCore import Qt

from emiscope.analysis.corrections import CorrectionChain, CorrectionTerm
from emiscope.analysis.scan import Method, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import DBUV, DBUV_PER_METRE
from emiscope.files.exporters.content import Content, ExportRequest
from emiscope.files.loading import load_scan
from emiscope.widgets.output.export_dialog import ExportDialog

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def dialog(qtbot, tmp_path, monkeypatch):
    """Readings of 1 and 2 µV at two tones, through a probe with a factor of 20 dB/m."""
    tones_hz = np.array([1e9, 2e9])
    readings = Readings.at([(x, y, 0.01) for x in (0, 0.01) for y in (0, 0.01)], "Ex")
    term = CorrectionTerm("probe", "electric-factor", tones_hz, np.array([20.0, 20.0]))
    traces, chain = ArrayTraces(np.tile([1.0, 2.0], (4, 1))), CorrectionChain("probe", (term,))
    scan = Scan("a/b", Method.MAGNITUDE, tones_hz, readings, traces, DBUV, corrections=chain)
    ask = "emiscope.widgets.output.naming.ask_save_path"
    monkeypatch.setattr(ask, lambda _parent, _title, name, _filters: tmp_path / name)
    dialog = ExportDialog(scan, ExportRequest(frequency_index=1), [tmp_path / "a-b-readings.csv"])
    qtbot.addWidget(dialog)
    dialog.show()
    return dialog


def export(qtbot, dialog):
    qtbot.mouseClick(dialog.export_button, LEFT)
    qtbot.waitUntil(lambda: not dialog.runner.busy, timeout=30_000)


def test_the_corrected_field_is_exported_at_the_tone_on_screen(qtbot, dialog, tmp_path):
    assert not dialog.method_choice.isEnabled()
    dialog.content_choice.set_value(Content.FIELD)
    export(qtbot, dialog)
    field = load_scan(tmp_path / "a-b-field.csv")
    assert (field.unit, field.frequencies_hz.tolist()) == (DBUV_PER_METRE, [2e9])
    assert field.values(0) == pytest.approx(20)


def test_a_format_says_who_reads_it_and_what_they_will_miss(qtbot, dialog):
    dialog.format_choice.set_value(".nfs")
    assert dialog.request().content is Content.FIELD
    assert "CST" in dialog.format_caption.text()
    export(qtbot, dialog)
    assert "Saved" in dialog.notice.text()
    assert "no phase" in dialog.notice.text()


def test_the_input_is_not_written_over(qtbot, dialog, tmp_path):
    (tmp_path / "a-b-readings.csv").write_text("precious")
    export(qtbot, dialog)
    assert "the file that was read" in dialog.notice.text()
    assert (tmp_path / "a-b-readings.csv").read_text() == "precious"


def test_cancel_stops_the_work_and_frees_the_dialog(qtbot, dialog, monkeypatch):
    slow = "emiscope.widgets.output.export_dialog.export_content"
    monkeypatch.setattr(slow, lambda *arguments: arguments[-1].sleep(60))
    qtbot.mouseClick(dialog.export_button, LEFT)
    assert not dialog.export_button.isEnabled()
    qtbot.mouseClick(dialog.task_bar.cancel_button, LEFT)
    qtbot.waitUntil(lambda: "Nothing was written" in dialog.notice.text(), timeout=30_000)
    assert dialog.export_button.isEnabled()


def test_the_retrieval_on_screen_is_not_exported_as_another_tone(qtbot, dialog):
    other = ExportDialog(dialog._scan, ExportRequest(frequency_index=1, retrieval="of 2 GHz"))
    qtbot.addWidget(other)
    assert other.request().retrieval == "of 2 GHz"
    other.frequency_choice.set_value(0)
    assert other.request().retrieval is None
