import contextlib
from types import SimpleNamespace

import pytest

from emiscope.analysis.progress import Progress
from emiscope.instruments.link import Link
from emiscope.instruments.stages.connect import connect_stage
from emiscope.instruments.virtual.clock import BenchClock
from emiscope.instruments.virtual.stages.gantry import Gantry
from emiscope.instruments.virtual.stages.grbl import GrblTwin
from emiscope.instruments.virtual.stages.marlin import MarlinTwin


@pytest.fixture
def machine(serve):
    """Serve a controller. `connect()` gives its driver, and `traffic` is what that exchanged."""
    with contextlib.ExitStack() as stack:

        def make(firmware, **build):
            gantry = Gantry(BenchClock())
            twin = {"grbl": GrblTwin, "marlin": MarlinTwin}[firmware](gantry, **build)
            made = SimpleNamespace(gantry=gantry, twin=twin, server=serve(twin), traffic=[])
            made.on_traffic = lambda data: None
            made.sent = lambda: b"".join(data for way, data in made.traffic if way == ">")

            def listen(_, way, data):
                made.traffic.append((way, data))
                made.on_traffic(data)

            def connect(address=None, timeout_s=5.0, **options):
                made.link = Link(
                    address or made.server.address, timeout_s=timeout_s, listener=listen
                )
                stage = connect_stage(made.link, Progress(), speed_m_per_s=0.05, **options)
                return stack.enter_context(contextlib.closing(stage))

            made.connect = connect
            return made

        yield make
