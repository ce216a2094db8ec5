import contextlib
from types import SimpleNamespace

import pytest

from emiscope.instruments.link import Link
from emiscope.instruments.receivers.connect import connect_receiver
from emiscope.instruments.traffic import TrafficLog
from emiscope.instruments.virtual.receivers.catalog import RECEIVER_TWINS


@pytest.fixture
def rig(serve, pty_bridge, tones, progress):
    """Connect a driver to its twin, which hears {Hz: dBm} lines."""
    with contextlib.ExitStack() as stack:

        def make(model, levels_dbm=None, *, serial=False, link_type=Link, **options):
            signal = tones({100e6: -50} if levels_dbm is None else levels_dbm, **options)
            server, log = serve(RECEIVER_TWINS[model](signal)), TrafficLog()
            address = pty_bridge(server) if serial else server.address
            link = link_type(address, timeout_s=10, clock=signal.clock, listener=log)
            receiver = connect_receiver(link, progress)
            stack.callback(receiver.close)
            stack.callback(setattr, link, "timeout_s", 10)
            return SimpleNamespace(
                receiver=receiver,
                twin=server.twin,
                server=server,
                signal=signal,
                link=link,
                log=log,
            )

        yield make
