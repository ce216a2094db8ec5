import numpy as np
import pytest
from PySide6.QtCore import Qt

from emiscope.analysis.scan import Method, Notes, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import DBM
from emiscope.files import panels
from emiscope.files.report.inputs import ReportInputs
from emiscope.widgets.output.report_dialog import ReportDialog
from emiscope.widgets.output.report_parts import ReportParts


@pytest.fixture
def opened(qtbot, monkeypatch):
    monkeypatch.setattr(panels, "DOTS_PER_INCH", 30)
    readings = Readings.at([(x, y, 0.01) for x in (0, 0.01) for y in (0, 0.01)], "Ex")
    traces, notes = ArrayTraces(np.arange(1.0, 5)[:, None]), Notes(device="Router")
    scan = Scan("run", Method.MAGNITUDE, np.array([1e9]), readings, traces, DBM, notes=notes)

    def open_dialog(**options):
        dialog = ReportDialog(ReportInputs([scan], **options))
        qtbot.addWidget(dialog)
        dialog.show()
        assert not dialog.pdf_button.isEnabled()
        qtbot.waitUntil(
            lambda: not (dialog.runner.busy or dialog.preview_runner.busy), timeout=60_000
        )
        return dialog

    return open_dialog


def test_the_preview_follows_the_notes_and_both_formats_are_saved(
    qtbot, opened, tmp_path, monkeypatch
):
    monkeypatch.setattr(
        "emiscope.widgets.output.naming.ask_save_path", lambda *_: tmp_path / "2.4 GHz"
    )
    dialog = opened()
    before = dialog.preview.pages[0].pixmap().toImage()
    qtbot.keyClicks(dialog.title_edit, "Gasket trial")
    qtbot.waitUntil(lambda: dialog.preview.pages[0].pixmap().toImage() != before, timeout=60_000)
    assert dialog.notes() == Notes("Gasket trial", "Router")
    for button in (dialog.pdf_button, dialog.html_button):
        with qtbot.waitSignal(dialog.saved, timeout=60_000):
            qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
    assert (tmp_path / "2.4 GHz.pdf").read_bytes().startswith(b"%PDF")
    assert "<h1>Gasket trial</h1>" in (tmp_path / "2.4 GHz.html").read_text(encoding="utf-8")
    dialog.save_to(tmp_path / "nowhere" / "a.pdf")
    qtbot.waitUntil(lambda: "folder does not exist" in dialog.notice.text(), timeout=60_000)


def test_a_report_that_cannot_be_made_says_why(opened):
    dialog = opened(frequency_hz=5e9)
    assert "5 GHz was not measured" in dialog.notice.text()
    assert not dialog.pdf_button.isEnabled()


def test_an_earlier_calibration_joins_a_scans_report_only_when_ticked(qtbot):
    parts = ReportParts(ReportInputs(["scan"], far_field="pattern", calibrations=["line"]))
    qtbot.addWidget(parts)
    assert (parts.inputs().far_field, parts.inputs().calibrations) == ("pattern", [])
    for box in (parts.far_field, *parts.calibrations):
        box.toggle()
    assert (parts.inputs().far_field, parts.inputs().calibrations) == (None, ["line"])
