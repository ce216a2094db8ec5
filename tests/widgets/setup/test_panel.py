import pytest

from emiscope.scanning.setup_file import preset_titles, read_preset
from emiscope.widgets.setup.panel import SetupPanel

REAL = {"bench.virtual": None, "bench.receiver": "COM7", "bench.stage": "COM8"}
BOX = {"x": ["1 mm", "2.5 mm"], "y": ["-1.2 m", "4 mm"], "top": "0.5 mm"}
UNUSUAL = {
    "both steps": {"area.step": "2.5 mm", "area.step_y": "0.75 mm"},
    "mixed components": {"signal.components": ["Hy", "Ex", "Hx"]},
    "fine frequencies": {"signal.sweep": {"start": "25.780000001 GHz", "stop": "25.7800001 GHz"}},
    "fine tone": {"signal.sweep": None, "signal.frequencies": ["25.780000001 GHz"]},
    "virtual": {
        "bench.virtual.seed": 7,
        "bench.virtual.noise": False,
        "bench.virtual.pace": 3.5,
        "bench.virtual.drift_per_hour": "2 dB",
        "bench.retries": 9,
    },
    "virtual VNA": {"bench.virtual.receiver": "ZNB"},
    "virtual wiring": {"bench.virtual.wiring": "reference"},
    "turning axis": REAL | {"bench.turn_axis": "U", "bench.baud_rate": 250000},
    "reference path": REAL
    | {"bench.switch": "COM9", "bench.supply": "COM10", "bench.supply_range": ["0 V", "5 V"]},
    "limits": {"bench.limits.keep_out": [BOX], "bench.limits.highest": "90 mm"},
    "meter": REAL | {"bench.meter": {"read": "MEAS?", "set_frequency": ""}},
}


@pytest.fixture
def panel(qtbot):
    panel = SetupPanel(read_preset("comb"))
    qtbot.addWidget(panel)
    return panel


def test_the_panel_gives_back_each_preset(panel):
    for name in preset_titles():
        preset = read_preset(name)
        panel.set_setup(preset)
        variant = preset.bench.virtual.variant or panel.setup.bench.virtual.variant
        assert panel.setup == preset.changed({"bench.virtual.variant": variant})


@pytest.mark.parametrize("changes", UNUSUAL.values(), ids=UNUSUAL)
def test_unusual_values_survive_the_panel(panel, changes):
    setup = read_preset("board").changed({"bench.virtual.variant": "on"}).changed(changes)
    panel.set_setup(setup)
    assert panel.setup.as_table() == setup.as_table()
