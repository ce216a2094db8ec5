from dataclasses import replace

import numpy as np

from emiscope.analysis.scan import Method, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import DBM


def test_a_probe_goes_to_the_set_up_and_never_to_a_scan_opened_meanwhile(user):
    user.press(user.actions.probe)
    dialog = user.dialog()
    dialog.probes.setCurrentRow(1)
    user.type(dialog.name, "Mine")
    user.click(dialog.use_button)
    assert "Save to library" in dialog.notice.text()
    user.click(dialog.save_button)
    user.settle()
    user.click(dialog.use_button)
    user.settle()
    assert user.panel.setup.signal.probe == "Mine"

    readings, traces = Readings.at([(0, 0, 0.01)], "Ex"), ArrayTraces(np.ones((1, 1)))
    scan = Scan("first", Method.MAGNITUDE, np.array([1e9]), readings, traces, DBM)
    user.ws.document.open(scan)
    user.press(user.actions.probe)
    assert user.dialog().isVisible()
    user.ws.document.open(replace(scan, name="second"))
    user.settle()
    assert user.dialogs() == []
