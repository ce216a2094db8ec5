"""The base of drivers for receivers that speak SCPI."""

import math
import re
from collections.abc import Sequence

from ...analysis.progress import Progress
from ...analysis.quantities import format_frequency
from ..errors import InstrumentError
from ..link import Link
from ..roles import Identity
from ..scpi import Refused, Scpi, number_text
from .base import LinkedReceiver

# The longest single wait, so that a cancelled sweep leaves little owing on a paced bench clock.
_WAIT_SLICE_S = 0.25
_SWITCH_WORDS = {"ON": "1", "OFF": "0"}


class ScpiReceiver(LinkedReceiver):
    """A driver names its `makers` and `models`, and supplies `apply` and `measure`."""

    #: Regular expressions for the start of the first two fields of `*IDN?`.
    makers = ""
    models = ""
    #: Ends a measurement under way, where the instrument has such a command.
    abort_command: str | None = None
    #: A longer sweep is waited out before `*OPC?` is asked, which would block the instrument.
    longest_block_s = 1.0

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        self.scpi = Scpi(link)
        #: How long the instrument may stay deaf after an interrupted reading.
        self.busy_s = 0.0
        self.originals: dict[str, str] = {}
        self._answers: dict[str, bool] = {}

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return bool(
            re.match(cls.makers, identity.maker, re.IGNORECASE)
            and re.match(cls.models, identity.model, re.IGNORECASE)
        )

    def resynchronise(self, progress: Progress) -> None:
        self.scpi.resynchronise(self.identity, progress, self.busy_s)
        if self.abort_command is not None:
            self.scpi.send(self.abort_command)

    def restore(self, progress: Progress) -> None:
        for header, original in reversed(list(self.originals.items())):
            self.scpi.send(f"{header} {original}")
            # The answer also proves that the command arrived before the link is closed.
            if not _same_word(self.scpi.ask(f"{header}?", progress), original):
                raise InstrumentError(f"'{header} {original}' had no effect.")
            del self.originals[header]

    def override(self, header: str, value: str, progress: Progress) -> bool:
        """Change a setting until `close`, and return whether the instrument took it.

        The original is asked for only once: after a reconnection it would be our own value.
        """
        if header not in self.originals:
            original = self.ask_if_known(f"{header}?", progress)
            if original is None:
                return False
            if not re.fullmatch(r"[\w.+-]+", original):
                raise self.scpi.garbled(f"{header}?", original)
            self.originals[header] = original
        return self.scpi.try_command(f"{header} {value}", progress) and _same_word(
            self.scpi.ask(f"{header}?", progress), value
        )

    def keep_off(self, header: str, progress: Progress) -> None:
        """Switch something off for good: `close` will not turn it on again."""
        self.originals.pop(header, None)
        self.scpi.command(f"{header} OFF", progress)
        if not _same_word(self.scpi.ask(f"{header}?", progress), "OFF"):
            raise InstrumentError(f"The {self.identity.model} ignored '{header} OFF'.")

    def tidy(self, commands: Sequence[str], progress: Progress) -> None:
        """Clear what a person may have left on, such as max hold. A refusal is only noted."""
        for command in commands:
            if not self.scpi.try_command(command, progress):
                self.notes.append(f"'{command}' was refused.")

    def ask_if_known(self, query: str, progress: Progress) -> str | None:
        """Ask what some units cannot answer, paying for their silence only once."""
        if self._answers.get(query) is False:
            return None
        reply = self.scpi.try_ask(query, progress)
        self._answers[query] = reply is not None
        return reply

    def set_number(self, header: str, value: float, progress: Progress) -> float:
        """Set a number, and return what the instrument made of it."""
        self.scpi.command(f"{header} {number_text(value)}", progress)
        used = self.scpi.ask_number(f"{header}?", progress)
        if not math.isclose(used, value, rel_tol=1e-3, abs_tol=1e-9):
            self.notes.append(f"{header} is {used:g}, not {value:g} as asked.")
        return used

    def tune(self, header: str, frequency_hz: float, progress: Progress) -> float:
        """Set a frequency, and refuse to go on if the instrument stopped short of it."""
        cannot = f"The {self.identity.model} cannot measure at {format_frequency(frequency_hz)}"
        try:
            self.scpi.command(f"{header} {number_text(frequency_hz)}", progress)
        except Refused as error:
            raise InstrumentError(f"{cannot}. {error}") from error
        used_hz = self.scpi.ask_number(f"{header}?", progress)
        if not math.isclose(used_hz, frequency_hz, rel_tol=1e-8, abs_tol=1.0):
            raise InstrumentError(f"{cannot}: its range ends at {format_frequency(used_hz)}.")
        return used_hz

    def set_edges(
        self, root: str, start_hz: float, stop_hz: float, progress: Progress
    ) -> tuple[float, float]:
        # Either edge may push the other, so the start is set before and after the stop.
        self.scpi.try_command(f"{root}:STAR {number_text(start_hz)}", progress)
        stop_hz = self.tune(f"{root}:STOP", stop_hz, progress)
        return self.tune(f"{root}:STAR", start_hz, progress), stop_hz

    def started(self, commands: list[str], sweep_s: float, progress: Progress) -> list[str]:
        """Start a long sweep and wait it out. A short one's commands come back, to be sent with
        the query that waits for it."""
        if sweep_s <= self.longest_block_s:
            return commands
        self.scpi.command(";".join(commands), progress)
        self.wait(sweep_s, progress)
        return []

    def wait(self, seconds: float, progress: Progress) -> None:
        slices = math.ceil(seconds / _WAIT_SLICE_S)
        for _ in range(slices):
            self.link.clock.sleep(seconds / slices, progress)


def _same_word(reply: str, wanted: str) -> bool:
    reply, wanted = (_SWITCH_WORDS.get(w.upper(), w.upper().lstrip("+")) for w in (reply, wanted))
    return reply == wanted
