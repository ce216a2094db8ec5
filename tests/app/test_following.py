"""The other pages and the dialogs work on what the Scan page shows."""

import numpy as np
import pytest

from emiscope.analysis import selection
from emiscope.analysis.errors import InputError
from emiscope.analysis.recovery import Recovery
from emiscope.analysis.scan import Method, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import DBM

TONES_HZ = np.array([8e9, 9e9, 10e9])


@pytest.fixture
def tones(user):
    """A point source 40 mm under the plane, strongest at the middle tone."""
    positions_m = 0.01 * np.array([(x - 6, y - 5, 4) for y in range(11) for x in range(13)])
    away_m = np.linalg.norm(positions_m, axis=1)[:, None]
    values = np.exp(-2j * np.pi * TONES_HZ / 3e8 * away_m) / away_m * [1e-4, 3e-4, 2e-4]
    readings = Readings.at(positions_m, "Ex")
    user.ws.document.open(Scan("tones", Method.ESM, TONES_HZ, readings, ArrayTraces(values), DBM))
    user.settle()
    assert user.page.frequency_index == 1


def type_frequency(user, edit, text):
    user.type(edit, text)
    edit.editingFinished.emit()


def test_a_frequency_that_cannot_be_shown_leaves_nothing_of_the_last(user, tones, monkeypatch):
    def refuse(*_):
        raise InputError("The probe's table ends at 9 GHz.")

    monkeypatch.setattr(selection, "apply_chain", refuse)
    monkeypatch.setattr(selection, "recover_field", lambda *_, **__: refuse())
    type_frequency(user, user.page.spectrum.frequency, "10G")
    user.settle()
    user.page.measured.kind.set_value("Phase")
    assert "ends at 9 GHz" in user.page.measured.heatmap.hint
    user.press(user.actions.export)
    assert user.dialog().request().frequency_index == 2


def test_a_report_asked_for_at_once_is_not_of_the_last_image(user, tones):
    type_frequency(user, user.page.spectrum.frequency, "8G")
    inputs = user.pages.report_inputs(())
    assert (inputs.frequency_hz, inputs.image) == (8e9, None)
    user.settle()
    assert user.pages.report_inputs(()).image is user.page.imaged.image


def test_export_says_that_it_leaves_a_band_out(user, tones):
    user.choose(user.page.spectrum.measure, "peak")
    user.settle()
    user.press(user.actions.export)
    assert "band" in user.dialog().notice.text()


def test_the_comparison_takes_the_focus_on_show_and_follows_a_flipped_phase(user, tones):
    user.page.image.set_focus(0.01)
    user.settle()
    user.press(user.actions.add_to_comparison)
    user.settle()
    compare = user.pages.compare.page()
    assert compare.comparison.images[0].field.height_m == pytest.approx(0.01)
    user.press(user.actions.conjugate)
    user.settle()
    assert compare.scans[0].conjugate


def test_an_edit_keeps_the_chosen_way_of_imaging(user, tones):
    user.choose(user.page.image.recovery, Recovery.MAGNITUDE)
    user.press(user.actions.conjugate)
    user.settle()
    assert not user.page.imaged.field.has_phase


def test_the_frequency_can_be_chosen_beside_the_far_field(user, tones):
    chooser = user.pages.frequency
    user.choose(user.page.spectrum.measure, "peak")
    assert not chooser.isVisible()
    user.pages.show_tab(user.pages.far_field)
    user.settle()
    user.click(chooser.next_button)
    user.settle()
    assert (chooser.edit.text(), user.page.spectrum.frequency.text()) == ("10 GHz", "10 GHz")
    assert user.page.imaged.field.has_phase
    assert not chooser.next_button.isEnabled()
    type_frequency(user, chooser.edit, "8.2G")
    user.settle()
    assert (chooser.edit.text(), user.page.imaged.field.frequency_hz) == ("8 GHz", 8e9)
    user.ws.document.open(None)
    assert not chooser.isVisible()
