"""Late, missing and garbled replies, dropped links and cancelled sweeps."""

import contextlib
import threading

import numpy as np
import pytest

from emiscope.analysis.errors import Cancelled
from emiscope.analysis.progress import Progress
from emiscope.analysis.units import to_level_db
from emiscope.instruments.errors import InstrumentError, LinkError
from emiscope.instruments.link import Link
from emiscope.instruments.roles import ReceiverSettings

FAULTS = ["late-reply", "missing-reply", "garbled", "disconnect"]
QUICK = ReceiverSettings((100e6,), bandwidth_hz=10e3, sweep_time_s=0.002)
SLOW = ReceiverSettings((100e6,), bandwidth_hz=10e3, sweep_time_s=1000)


@contextlib.contextmanager
def failing(bench, fault):
    """Inject a fault, and be impatient only once the twin has met it."""
    faults, check = bench.server._faults, bench.link._check_peer

    def give_up():
        check()
        if not faults and (bench.link.is_serial or fault in FAULTS[:2]):
            bench.link._required(None, 0)

    bench.server.inject(fault)
    bench.link._check_peer = give_up
    try:
        with pytest.raises(LinkError):
            yield
    finally:
        del bench.link._check_peer


def set_level(bench, level_db):
    """Make the next reading `level_db`, whatever kind of receiver takes it."""
    amplitude = 10 ** (level_db / 20)
    bench.signal.levels_dbm[100e6] = level_db
    bench.signal.s_parameter = lambda _, hz: np.full(hz.size, amplitude + 0j)
    bench.signal.field_vector = lambda *_: np.array([amplitude, 0, 0])


@pytest.mark.parametrize(
    ("model", "serial"),
    [(model, False) for model in ("N9030B", "FSW", "DSA815", "SSA3032X", "N5245A", "ZNB", "tinySA")]
    + [(model, True) for model in ("E4440A", "field-meter", "tinySA-Ultra", "NanoVNA")],
)
def test_after_each_fault_the_next_reading_is_the_new_points_own(rig, progress, model, serial):
    bench = rig(model, serial=serial)
    driven = ReceiverSettings((100e6,), source_dbm=0)
    bench.receiver.configure(driven if model == "NanoVNA" else QUICK, progress)
    for index, fault in enumerate(FAULTS):
        set_level(bench, -25)
        with failing(bench, fault):
            bench.receiver.read(progress)
        set_level(bench, -40 - index)
        if index % 2 == 0:  # a caller that forgets to reconnect is as safe
            bench.receiver.reconnect(progress)
        assert to_level_db(bench.receiver.read(progress).values) == pytest.approx(
            [-40 - index], abs=0.05
        )


@pytest.mark.parametrize("model", ["E4440A", "tinySA"])
def test_a_late_reply_to_the_reconnection_itself_does_no_harm(rig, progress, model):
    bench = rig(model, serial=True)
    bench.receiver.configure(QUICK, progress)
    with failing(bench, "late-reply"):
        bench.receiver.read(progress)
    with failing(bench, "late-reply"):
        bench.receiver.reconnect(progress)
    set_level(bench, -33)
    for _ in range(3):
        with contextlib.suppress(LinkError):
            trace = bench.receiver.read(progress)
            break
    assert to_level_db(trace.values) == pytest.approx([-33], abs=0.05)


def test_reconnecting_restores_the_settings_after_a_power_cycle(rig, progress):
    bench = rig("N9030B")
    bench.receiver.configure(QUICK, progress)
    bench.twin.reset()
    bench.receiver.reconnect(progress)
    assert to_level_db(bench.receiver.read(progress).values) == pytest.approx([-50], abs=0.01)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("model", "original"), [("N9030B", "LIGH"), ("SSA3032X", True)])
def test_alignment_comes_back_as_it_was_after_faults(rig, progress, model, original, fault):
    bench = rig(model)
    bench.twin.state["alignment"] = original
    bench.receiver.configure(QUICK, progress)
    bench.receiver.reconnect(progress)
    assert bench.twin.state["alignment"] in ("OFF", False)
    with failing(bench, fault):
        bench.receiver.read(progress)
    bench.server.inject("disconnect")
    bench.receiver.close()
    assert (bench.twin.state["alignment"], bench.twin.state["continuous"]) == (original, True)


def test_alignment_comes_back_wherever_the_set_up_is_cut_off(rig):
    bench = rig("N9030B")
    write = bench.link.write
    for cut_at in range(1, 26, 2):
        progress, count = Progress(), iter(range(1000))

        def cancelling(data, progress=progress, count=count, cut_at=cut_at):
            write(data)
            if next(count) == cut_at:
                progress.cancel()

        bench.link.write = cancelling
        with pytest.raises(Cancelled):
            bench.receiver.configure(QUICK, progress)
        bench.receiver.close()
        assert bench.twin.state["alignment"] == "ON"


def test_an_instrument_that_has_gone_is_reported_when_closing(rig, progress):
    bench = rig("N9030B")
    bench.receiver.configure(QUICK, progress)
    bench.server.close()
    with pytest.raises(InstrumentError, match="automatic alignment"):
        bench.receiver.close()


class MessageLink(Link):
    """Behaves as on GPIB, USB or VXI-11, where a read cannot be sliced."""

    is_stream = False

    def clear(self):
        pass


@pytest.mark.parametrize("link_type", [Link, MessageLink])
@pytest.mark.parametrize("model", ["N9030B", "FSW", "DSA815", "SSA3032X"])
def test_a_sweep_of_many_minutes_can_be_cancelled_and_closed(rig, progress, model, link_type):
    bench = rig(model, link_type=link_type)
    alignment = bench.twin.state["alignment"]
    bench.receiver.configure(SLOW, progress)
    bench.signal.clock.speed = 1.0
    timer = threading.Timer(0.05, progress.cancel)
    timer.start()
    with pytest.raises(Cancelled):
        bench.receiver.read(progress)
    timer.join()
    bench.receiver.close()
    assert bench.twin.state["alignment"] == alignment
    assert bench.signal.clock.now_s() < 100


def test_a_sweep_longer_than_the_time_out_is_waited_for(rig, progress):
    bench = rig("N9030B", speed=1.0)
    bench.receiver.configure(ReceiverSettings((100e6,), sweep_time_s=1), progress)
    bench.link.timeout_s = 0.8
    assert to_level_db(bench.receiver.read(progress).values) == pytest.approx([-50], abs=0.1)
