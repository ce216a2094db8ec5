"""What every receiver's driver shares: recovery, repeated sweeps, diagnosis and clean exits."""

import contextlib
import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...analysis.quantities import format_frequency
from ..errors import InstrumentError, LinkError
from ..link import Link
from ..roles import AppliedSettings, Diagnosis, Identity, Receiver, ReceiverSettings, Trace
from .settings import check_settings, extent_hz
from .traces import combined

_RESTORE_ATTEMPTS = 3


class LinkedReceiver(Receiver):
    """A receiver on a `Link`. A driver supplies `recognises`, `apply`, `measure`, `resynchronise`.

    A call that fails or is cancelled may leave a reply on its way. The next call, whichever it
    is, therefore starts a fresh conversation first.
    """

    #: The model's lowest and highest frequency, where its name tells them.
    range_hz: tuple[float, float] = (0.0, math.inf)
    #: A frequency that every unit of the family can measure, for `diagnose`.
    trial_hz: float = 100e6

    def __init__(self, link: Link, identity: Identity) -> None:
        self.link = link
        self.identity = identity
        #: What the instrument could not do as asked; stored with the settings.
        self.notes: list[str] = []
        self._settings: ReceiverSettings | None = None
        self._in_step = True
        self._is_set_up = False
        self._was_changed = False

    @classmethod
    @abstractmethod
    def recognises(cls, identity: Identity) -> bool: ...

    @abstractmethod
    def apply(self, settings: ReceiverSettings, progress: Progress) -> AppliedSettings:
        """Set the instrument up from any state, and read back what one `measure` will do."""

    @abstractmethod
    def measure(self, progress: Progress) -> Trace:
        """Measure every frequency once."""

    @abstractmethod
    def resynchronise(self, progress: Progress) -> None:
        """Reopen the link, discard stale replies and end any measurement under way."""

    def restore(self, progress: Progress) -> None:
        """Undo what must not outlast a scan. May be called again after a `LinkError`."""

    def configure(self, settings: ReceiverSettings, progress: Progress) -> AppliedSettings:
        check_settings(settings)
        self.check_range(*extent_hz(settings))
        self._settings = None
        with self.conversation(progress):
            applied = self._set_up(settings, progress)
        self._settings = settings
        read_back = {**applied.read_back, "sweeps": settings.sweeps, "max_hold": settings.max_hold}
        if self.notes:
            read_back["notes"] = list(dict.fromkeys(self.notes))
        seconds = applied.seconds_per_reading * settings.sweeps
        return replace(applied, seconds_per_reading=seconds, read_back=read_back)

    def read(self, progress: Progress) -> Trace:
        with self.measuring(progress) as settings:
            return combined((self.measure(progress) for _ in range(settings.sweeps)), settings)

    def reconnect(self, progress: Progress) -> None:
        self._in_step = False
        with self.conversation(progress):
            if self._settings is not None:
                self._set_up(self._settings, progress)

    def close(self) -> None:
        """The link is closed in any case; `InstrumentError` says that restoring failed."""
        try:
            if self._was_changed:
                self._restore_persistently()
        finally:
            self._was_changed = self._in_step = False
            self._settings = None
            self.link.close()

    def diagnose(self, progress: Progress) -> list[Diagnosis]:
        settings = self._settings
        diagnoses = []
        try:
            for what, trial in self.trials():
                try:
                    diagnoses.append(Diagnosis(what, True, trial(progress)))
                except (InstrumentError, InputError) as error:
                    diagnoses.append(Diagnosis(what, False, str(error)))
        finally:
            self._settings, self._is_set_up = settings, False
        return diagnoses

    def trials(self) -> Iterator[tuple[str, Callable[[Progress], str]]]:
        """Yield what `diagnose` tries: each a name, and a call that returns its outcome."""
        yield "Identity, on a fresh connection", self._try_reconnecting
        for what, settings in self.trial_settings().items():
            yield what, partial(self._try_reading, settings)

    def trial_settings(self) -> dict[str, ReceiverSettings]:
        """Return named settings that between them use every command of the driver."""
        return {"One frequency": ReceiverSettings((self.trial_hz,))}

    def check_range(self, lowest_hz: float, highest_hz: float) -> None:
        low, high = self.range_hz
        if lowest_hz < low or highest_hz > high:
            outside = format_frequency(lowest_hz if lowest_hz < low else highest_hz)
            limits = f"ends at {format_frequency(high)}"
            if lowest_hz < low:
                limits = f"starts at {format_frequency(low)}"
            raise InstrumentError(
                f"The {self.identity.model} cannot measure at {outside}: its range {limits}."
            )

    @contextlib.contextmanager
    def conversation(self, progress: Progress) -> Iterator[None]:
        """Enclose an exchange, so that no reply to an unfinished earlier one can enter it."""
        progress.check()
        if not self._in_step:
            self._is_set_up = False
            self.resynchronise(progress)
        self._in_step = False
        yield
        self._in_step = True

    @contextlib.contextmanager
    def measuring(self, progress: Progress) -> Iterator[ReceiverSettings]:
        """Enclose an exchange that needs the configured settings to be in force."""
        if self._settings is None:
            raise InstrumentError(f"The {self.identity.model} must be configured before reading.")
        with self.conversation(progress):
            if not self._is_set_up:
                self._set_up(self._settings, progress)
            yield self._settings

    @contextlib.contextmanager
    def borrowed(self, progress: Progress) -> Iterator[ReceiverSettings | None]:
        """Enclose an exchange that changes the set-up, which the next reading then renews."""
        with self.conversation(progress):
            self._was_changed, self._is_set_up = True, False
            yield self._settings

    def _set_up(self, settings: ReceiverSettings, progress: Progress) -> AppliedSettings:
        self._was_changed, self._is_set_up = True, False
        self.notes.clear()
        applied = self.apply(settings, progress)
        self._is_set_up = True
        return applied

    def _restore_persistently(self) -> None:
        progress = Progress()  # the caller's own may be cancelled already
        for attempts_left in reversed(range(_RESTORE_ATTEMPTS)):
            try:
                with self.conversation(progress):
                    self.restore(progress)
                return
            except InstrumentError as error:
                if not attempts_left or not isinstance(error, LinkError):
                    raise InstrumentError(
                        f"{error} Check the {self.identity.model}'s automatic alignment, sweep "
                        "mode and source by hand."
                    ) from error

    def _try_reconnecting(self, progress: Progress) -> str:
        self._in_step = False
        with self.conversation(progress):
            return f"{self.identity} {self.identity.firmware}".strip()

    def _try_reading(self, settings: ReceiverSettings, progress: Progress) -> str:
        applied = self.configure(settings, progress)
        sizes = np.abs(self.read(progress).values)
        if np.isnan(sizes).all():
            raise InstrumentError("The instrument answered that it has no data.")
        level = f"{20 * math.log10(max(np.nanmax(sizes), 1e-30)):.1f} {applied.unit.level_name}"
        return " ".join([f"{sizes.size} read, at most {level}.", *dict.fromkeys(self.notes)])
