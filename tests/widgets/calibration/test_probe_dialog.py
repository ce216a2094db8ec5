import pytest

from emiscope.files.probe_library import read_library
from emiscope.instruments.virtual.probe_chain import virtual_chain
from emiscope.widgets.calibration.probe_dialog import ProbeDialog


@pytest.fixture
def opened(qtbot):
    def open_dialog(*arguments):
        dialog = ProbeDialog(*arguments)
        qtbot.addWidget(dialog)
        dialog.show()
        qtbot.waitUntil(lambda: not dialog.runner.busy, timeout=60_000)
        return dialog

    return open_dialog


def test_a_probe_is_built_from_files_kept_and_chosen(opened, press, enter, tmp_path):
    (tmp_path / "horn.csv").write_text("GHz,AF (dB/m)\n1,20\n3,30\n")
    (tmp_path / "amplifier.csv").write_text("1,30\n2.5,30\n")
    dialog = opened(None, [1e9, 2e9, 3e9])
    press(dialog, dialog.add_button, tmp_path / "horn.csv")
    assert dialog.coverage.tone == "good"
    dialog.kind.set_value("gain")
    press(dialog, dialog.add_button, tmp_path / "amplifier.csv")
    assert "what unit" in dialog.notice.text()
    dialog.unit.set_value("GHz")
    press(dialog, dialog.add_button, tmp_path / "amplifier.csv")
    assert [(row[1], row[3]) for row in dialog.terms.rows] == [
        ("+ antenna factor", "+25.00 dB"),
        ("− gain", "-30.00 dB"),
        ("", "-5.00 dB"),
    ]
    assert "amplifier covers 1 GHz to 2.5 GHz" in dialog.coverage.text()
    assert list(dialog.level_plot.curves) == ["Total", "1. horn", "2. amplifier"]
    enter(dialog.frequency, "3G")
    assert dialog.terms.rows[2][3] == "not covered"

    enter(dialog.name, "Horn 7")
    press(dialog, dialog.save_button)
    assert dialog.probes.currentItem().text() == "Horn 7"
    press(dialog, dialog.delete_button)
    assert read_library().probes == {}
    dialog.terms.selectRow(1)
    press(dialog, dialog.remove_button)
    press(dialog, dialog.save_button)
    assert len(read_library().probes["Horn 7"].terms) == 1
    press(dialog, dialog.use_button)
    assert (dialog.result(), dialog.chain.name) == (1, "Horn 7")


def test_the_choice_changes_only_when_accepted_and_may_be_no_probe(opened, press):
    current = virtual_chain(True, "E")
    dialog = opened(current, [25.78e9])
    assert dialog.probes.currentItem().text().startswith("In use")
    dialog.probes.setCurrentRow(dialog.probes.count() - 1)
    assert "dBµA/m" in dialog.coverage.text()
    assert dialog.chain is current
    dialog.probes.setCurrentRow(0)
    press(dialog, dialog.use_button)
    assert dialog.chain is None
