"""Taking one reading: fit the probe, move, select the reference state, and read."""

from collections.abc import Mapping

from ..analysis.errors import InputError
from ..analysis.network import PathSetting
from ..analysis.progress import Progress
from ..instruments.roles import FieldMeter, Position, Trace
from .bench import Bench
from .setup import SignalSetup


class Sampler:
    """Configures the receiver for `signal`; `applied` is what it then really uses."""

    def __init__(self, bench: Bench, signal: SignalSetup, progress: Progress) -> None:
        self._bench = bench
        self._progress = progress
        self._receiver = receiver = bench.receiver(progress)
        settings = signal.receiver_settings()
        if isinstance(receiver, FieldMeter) and len({name[0] for name in signal.components}) > 1:
            raise InputError("A field meter reads one kind of field in a scan: E, H or B.")
        self.applied = bench.retrying(
            "receiver", lambda: receiver.configure(settings, progress), progress
        )
        self.settings: Mapping[str, PathSetting] = {}
        self._components = signal.components
        self._fitted: str | None = None
        self._axes: dict[str, Trace] = {}

    def take(self, position: Position, component: str, state: str = "") -> Trace:
        bench, progress, receiver = self._bench, self._progress, self._receiver
        if position != bench.known_position:
            self._axes = {}
        if not isinstance(receiver, FieldMeter) and component != self._fitted:
            bench.fit_probe(component, self._possibly_fitted(), progress)
            self._fitted = component
        bench.move_to(position, progress)
        if state:
            bench.select(self.settings[state], progress)
        if not isinstance(receiver, FieldMeter):
            return bench.retrying("receiver", lambda: receiver.read(progress), progress)
        if component[1] not in self._axes:
            self._axes = bench.retrying("receiver", lambda: receiver.read_axes(progress), progress)
        return self._axes.pop(component[1])

    def _possibly_fitted(self) -> set[str]:
        """A job begins with a probe for one of its components, or as the last job left it."""
        if self._fitted:
            return {self._fitted}
        return {*self._components, *filter(None, [self._bench.fitted])}
