"""Measuring S-parameters with a VNA at an address, or with the virtual one on a fixture."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from ..analysis.progress import Progress
from ..analysis.sparameters import SParameters
from .errors import InstrumentError
from .link import Link
from .receivers.connect import connect_receiver
from .roles import NetworkAnalyzer, Sweep
from .virtual.server import TwinServer
from .virtual.signal import Signal

# It has four ports, so that a source and three probes are measured in one sweep.
_VIRTUAL_MODEL = "N5245A"


@contextmanager
def connected_vna(source: str | Signal, progress: Progress) -> Iterator[NetworkAnalyzer]:
    """Connect to the VNA at an address, or to a virtual one whose ports see `source`."""
    with ExitStack() as stack:
        if isinstance(source, str):
            link = Link(source)
        else:
            from .virtual.receivers.catalog import RECEIVER_TWINS

            server = stack.enter_context(TwinServer(RECEIVER_TWINS[_VIRTUAL_MODEL](source)))
            link = Link(server.address, clock=source.clock, timeout_s=10)
        receiver = connect_receiver(link, progress)
        stack.callback(receiver.close)
        if not isinstance(receiver, NetworkAnalyzer):
            raise InstrumentError(f"{receiver.identity} is not a network analyzer. Connect a VNA.")
        yield receiver


def measure_network(
    source: str | Signal,
    sweep: Sweep,
    parameters: Sequence[str],
    progress: Progress,
    repeats: int = 1,
) -> list[SParameters]:
    """Connect, take `repeats` sweeps of parameters such as `S21`, and disconnect."""
    progress.report(None, "Connecting to the VNA")
    sweeps = []
    with connected_vna(source, progress) as vna:
        for done in range(repeats):
            progress.report(done / repeats, f"Sweep {done + 1} of {repeats}")
            frequencies_hz, values = vna.measure_s(sweep, parameters, progress)
            sweeps.append(SParameters.from_named(frequencies_hz, values, str(vna.identity)))
    return sweeps
