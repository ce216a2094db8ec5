import contextlib
import socket
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from emiscope.analysis.errors import InputError
from emiscope.analysis.progress import Progress
from emiscope.analysis.scan import Flag
from emiscope.analysis.units import to_level_db
from emiscope.instruments.link import Link
from emiscope.instruments.receivers.connect import connect_receiver
from emiscope.instruments.reference_path import connect
from emiscope.instruments.roles import Position, ReceiverSettings
from emiscope.instruments.stages.connect import connect_stage
from emiscope.instruments.virtual.bench import VirtualBench, VirtualOptions, virtual_chain
from emiscope.instruments.virtual.networks import virtual_network

CONNECT = {
    "receiver": connect_receiver,
    "stage": lambda *given: connect_stage(*given, speed_m_per_s=0.05, turn_axis="A"),
    "switch": connect.connect_switch,
    "attenuator": connect.connect_attenuator,
    "supply": lambda *given: connect.connect_supply(*given, lowest_volts=0, highest_volts=5),
}
POINT = Position(-0.03, 0.021, 0.05)


@pytest.fixture
def wired():
    """Open a noiseless bench, with drivers connected and the probe at `POINT`."""
    with contextlib.ExitStack() as stack:

        def make(frequency_hz=None, **options):
            bench = stack.enter_context(VirtualBench(VirtualOptions(noise=False, **options)))
            rig = SimpleNamespace(bench=bench)
            for role, address in bench.addresses.items():
                driver = CONNECT[role](Link(address, clock=bench.clock, timeout_s=5), Progress())
                setattr(rig, role, stack.enter_context(contextlib.closing(driver)))
            tone = (frequency_hz or bench.device.main_frequency_hz,)
            rig.receiver.configure(ReceiverSettings(tone, bandwidth_hz=100), Progress())
            rig.stage.move_to(POINT, Progress())
            rig.read_dbm = lambda: to_level_db(rig.receiver.read(Progress()).values[0])
            return rig

        yield make


def ideal_wave(bench, axis=0):
    """Return the ideal E probe's wave: 100 V/m for a volt, and 0.2236 V for a milliwatt."""
    return bench.device.field("E", POINT)[axis] / 100 / np.sqrt(0.05)


@pytest.mark.parametrize("stage", ["grbl", "marlin"])
def test_the_receiver_reads_the_field_where_and_how_the_probe_stands(wired, progress, stage):
    rig = wired(stage=stage)
    levels = [to_level_db(ideal_wave(rig.bench, axis)) for axis in range(3)]
    assert rig.read_dbm() == pytest.approx(levels[0], abs=0.01)
    rig.stage.turn_probe(90, progress)
    assert rig.read_dbm() == pytest.approx(levels[1], abs=0.01)
    for component, level in zip(("Ex", "Ey", "Ez"), levels, strict=True):
        rig.bench.fit_probe(component)
        assert rig.read_dbm() == pytest.approx(level, abs=0.01)


@pytest.mark.parametrize(("wiring", "count"), [("three-cables", 18), ("sum-difference", 24)])
def test_every_state_reads_as_its_s_parameters_say(wired, progress, wiring, count):
    rig = wired(device="comb", wiring=wiring)
    network, tone = rig.bench.network(), rig.bench.device.main_frequency_hz
    reference = 10 ** (network.reference_dbm[network.reference_frequencies_hz == tone][0] / 20)
    assert len(network.states) == count
    for state in network.states.values():
        rig.switch.select(state.setting.switches, progress)
        if wiring == "three-cables":
            rig.attenuator.set_attenuation(state.setting.attenuation_db, progress)
        else:
            rig.supply.set_voltage(state.setting.control_volts, progress)
        at = state.frequencies_hz == tone
        wave = state.s31[at][0] * reference + state.s32[at][0] * ideal_wave(rig.bench)
        assert rig.read_dbm() == pytest.approx(to_level_db(wave), abs=0.01)


@pytest.mark.parametrize("frequency_hz", [1e9, 12.4e9, 25.8e9])
def test_stepped_cables_lie_120_degrees_apart(frequency_hz):
    states = virtual_network("stepped", frequency_hz).states.values()
    waves = np.array([state.s31[state.frequencies_hz == frequency_hz][0] for state in states])
    assert np.angle(waves[1:] / waves[:-1], deg=True) == pytest.approx([-120, -120])


@pytest.mark.parametrize("variant", ["open", "fully-taped"])
def test_the_reference_stands_as_asked_above_each_variants_peak(wired, variant):
    rig = wired(wiring="reference", variant=variant, reference_db=7)
    device = rig.bench.device
    peak = np.abs(device.field("E", device.scan_points_m(), variant=variant)[..., :2]).max()
    for cabling in ("probe-off", "reference-to-receiver"):
        rig.bench.recable(cabling)
        assert rig.read_dbm() == pytest.approx(to_level_db(peak / 22.3607) + 7, abs=0.01)


@pytest.mark.parametrize("lossy", [False, True])
@pytest.mark.parametrize(("device", "kind", "axis"), [("router", "E", 0), ("board", "H", 0)])
def test_the_data_sheets_lead_back_to_the_true_field(device, kind, axis, lossy):
    with VirtualBench(VirtualOptions(device=device, lossy_chain=lossy)) as bench:
        tones_hz, waves = bench.world.lines()
    terms = virtual_chain(lossy, kind).terms
    level_db = to_level_db(waves) + 106.99 + sum(term.correction_db(tones_hz) for term in terms)
    phase = np.angle(waves) + np.radians(sum(term.correction_deg(tones_hz) for term in terms))
    true = [bench.device.field(kind, (0, 0, 0.2), tone)[axis] for tone in tones_hz]
    assert 10 ** (level_db / 20 - 6) * np.exp(1j * phase) == pytest.approx(true, rel=1e-3, abs=0)


def test_a_driven_horn_transmits_its_field():
    with VirtualBench(VirtualOptions(device="horn")) as bench:
        s21 = bench.world.s_parameter("S21", np.array([11e9, 12.4e9]))
        assert s21[1] * 0.1 == pytest.approx(bench.world.lines()[1][0])
        assert 0 < abs(s21[0]) < abs(s21[1]) < 1


def test_overload_and_no_data_spoil_one_reading(wired, progress):
    rig = wired()
    for fault, flag in (("overload", Flag.OVERLOAD), ("no-data", Flag.NO_DATA)):
        rig.bench.inject(fault)
        assert [rig.receiver.read(progress).flags for _ in range(2)] == [flag, 0]


def test_the_device_drifts_wanders_and_dies_but_the_ambient_line_stays():
    with VirtualBench(VirtualOptions(device="board", drift=-3)) as bench:
        tones_hz, before = bench.world.lines()
        bench.clock.spend(3600)
        later_hz, after = bench.world.lines()
        bench.inject("device-off")
        _, dead = bench.world.lines()
    assert to_level_db(after / before) == pytest.approx(np.where(tones_hz == 942.6e6, 0, -3))
    assert tones_hz[later_hz != tones_hz].tolist() == [666e6]
    assert tones_hz[dead != 0].tolist() == [942.6e6]


def test_closing_leaves_no_thread_and_frees_the_ports():
    threads = set(threading.enumerate())
    with VirtualBench(VirtualOptions(wiring="sum-difference")) as bench:
        port = int(bench.addresses["stage"].split("::")[2])
        client = socket.create_connection(("127.0.0.1", port))
        client.sendall(b"?")
        assert client.recv(5) == b"<Idle"
        with pytest.raises(InputError, match=f"stage cannot listen on port {port}"):
            VirtualBench(ports={"stage": port})
    client.close()
    assert set(threading.enumerate()) <= threads
    with VirtualBench(ports={"stage": port}) as again:
        assert again.addresses["stage"] == bench.addresses["stage"]


@pytest.mark.parametrize("option", ["device", "variant", "receiver", "stage", "wiring"])
def test_an_unknown_choice_lists_the_known_ones(option):
    with pytest.raises(InputError, match=r"'nonsense'.*Choose from"):
        VirtualBench(VirtualOptions(**{option: "nonsense"}))
