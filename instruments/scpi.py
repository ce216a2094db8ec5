"""A conversation in SCPI: commands, the error queue, and replies that are checked before use."""

import re

import numpy as np

from ..analysis.arrays import FloatArray
from ..analysis.progress import Progress
from .errors import InstrumentError, LinkError
from .link import Link
from .roles import Identity

_NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*")
_NUMBER_LIST = re.compile(r"[-+0-9eE., \r\n]+")
_ERROR_ENTRY = re.compile(r"([+-]?\d+)\s*,\s*\"?([A-Za-z].*?)\"?")
_BLOCK_START = re.compile(rb"((?:[+-]?\d+;)*)#([1-9])")
_LONGEST_BLOCK = 64_000_000
_SLOWEST_BYTES_PER_S = 100e3
_LONGEST_ERROR_QUEUE = 100
# A stale binary trace looks like one line for every 256 bytes.
_MOST_STALE_LINES = 10_000


class Refused(InstrumentError):
    """The instrument's error queue says that it did not accept a command."""


def number_text(value: float) -> str:
    """Write a number without losing a hertz."""
    return f"{value:.15g}"


def parse_identity(reply: bytes) -> Identity | None:
    """Return what a reply to `*IDN?` says, or None if it is no such reply."""
    text = reply.decode("latin-1").strip()
    fields = [field.strip() for field in text.split(",", 3)]
    if len(fields) < 3 or not (text.isascii() and text.isprintable() and text[0].isalpha()):
        return None
    return Identity(*fields) if fields[1] else None


def parse_numbers(text: str) -> FloatArray | None:
    """Return the numbers of a comma-separated list, or None if any is no number."""
    if not _NUMBER_LIST.fullmatch(text):  # float() alone would take words such as "nan"
        return None
    try:
        values = np.array(text.strip().removesuffix(",").split(","), float)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def without_no_data(values: FloatArray) -> FloatArray:
    """Return `values` with NaN for SCPI's "no data", 9.91E37, and its infinities, ±9.9E37."""
    size = np.abs(values)
    return np.where((size > 9.89e37) & (size < 9.92e37), np.nan, values)


class Scpi:
    """Talks SCPI over a link. A reply of the wrong shape raises `LinkError`.

    `busy_s`, where taken, is how long the instrument needs before it can answer.
    """

    def __init__(self, link: Link) -> None:
        self.link = link
        self.has_error_queue = True

    def send(self, message: str) -> None:
        self.link.write(message.encode("ascii") + b"\n")

    def command(self, message: str, progress: Progress) -> None:
        """Send a command, and raise `Refused` if the error queue then holds anything."""
        self.send(message)
        if errors := self.errors(progress):
            raise Refused(f"{self.link.address} refused '{message[:80]}': {'; '.join(errors)}.")

    def try_command(self, message: str, progress: Progress) -> bool:
        """Send a command that some units lack, and return whether it was accepted."""
        self.send(message)
        return not self.errors(progress)

    def ask(self, query: str, progress: Progress, busy_s: float = 0.0) -> str:
        return self._text(query, self._exchange(query, progress, busy_s))

    def try_ask(self, query: str, progress: Progress, busy_s: float = 0.0) -> str | None:
        """Ask what some units cannot answer; None if the error queue explains the silence."""
        self.send(query)
        reply = self.link.poll_line(progress, self.link.timeout_s + 2 * busy_s)
        if reply is not None:
            return self._text(query, reply)
        if not self.has_error_queue or self.errors(progress):
            return None
        raise LinkError(f"No reply from {self.link.address} to '{query[:40]}'.")

    def ask_number(self, query: str, progress: Progress, busy_s: float = 0.0) -> float:
        reply = self.ask(query, progress, busy_s)
        if not _NUMBER.fullmatch(reply):
            raise self.garbled(query, reply)
        return float(reply)

    def ask_numbers(self, query: str, progress: Progress, busy_s: float = 0.0) -> FloatArray:
        reply = self.ask(query, progress, busy_s)
        values = parse_numbers(reply)
        if values is None:
            raise self.garbled(query, reply)
        return values

    def ask_floats(
        self, query: str, dtype: str, progress: Progress, busy_s: float = 0.0
    ) -> tuple[list[int], FloatArray]:
        """Ask for a binary block of `dtype`, such as `<f4`.

        Returns the integers that answer any queries before the block's, and its values.
        """
        reply = self._exchange(query, progress, busy_s)
        start = _BLOCK_START.match(reply)
        digits = reply[start.end() : start.end() + int(start[2])] if start else b""
        if start is None or not digits.isdigit() or not 0 < int(digits) <= _LONGEST_BLOCK:
            raise self.garbled(query, reply)
        first = start.end() + len(digits)
        end = first + int(digits)
        if len(reply) <= end:  # the line ended at a data byte that equals a line feed
            reply += self.link.read_bytes(
                end + 1 - len(reply), progress, end / _SLOWEST_BYTES_PER_S
            )
        if reply[end:] == b"\r":
            reply += self.link.read_bytes(1, progress)
        if reply[end:] not in (b"\n", b"\r\n") or int(digits) % np.dtype(dtype).itemsize:
            raise self.garbled(query, reply)
        with np.errstate(invalid="ignore"):  # rubbish may hold signalling NaNs
            values = np.frombuffer(reply[first:end], dtype).astype(float)
        return [int(field) for field in start[1].split(b";")[:-1]], values

    def errors(self, progress: Progress) -> list[str]:
        """Empty the error queue, and return what it held."""
        errors: list[str] = []
        while self.has_error_queue and len(errors) < _LONGEST_ERROR_QUEUE:
            reply = self.ask(":SYST:ERR?", progress)
            entry = _ERROR_ENTRY.fullmatch(reply)
            if entry is None:
                raise self.garbled(":SYST:ERR?", reply)
            if int(entry[1]) == 0:
                break
            errors.append(f"{entry[2]} ({int(entry[1])})")
        return errors

    def resynchronise(
        self, identity: Identity, progress: Progress, busy_s: float = 0.0, query: str = "*IDN?"
    ) -> None:
        """Reopen the link, and discard every reply to an earlier request.

        Reopening a serial line discards nothing, but replies keep their order: whatever comes
        before the answer to a new `*IDN?` is stale.
        """
        self.link.open()
        self.link.clear()
        self.send(query)
        model = identity.model.encode("ascii")
        for _ in range(_MOST_STALE_LINES):
            line = self.link.read_line(progress, busy_s)
            if model in line and identity.serial.encode("ascii") in line:
                break
            if (other := parse_identity(line)) is not None and not self.link.is_serial:
                raise InstrumentError(f"{self.link.address} is now {other}, not {identity}.")
        else:
            raise LinkError(f"{self.link.address} keeps sending data that nobody asked for.")
        if self.link.is_serial:
            self.link.drain(progress)  # that identity may itself have been a stale one

    def garbled(self, query: str, reply: str | bytes) -> LinkError:
        return LinkError(
            f"{self.link.address} garbled its reply to '{query[:60]}': {reply[:40]!r}."
        )

    def _exchange(self, query: str, progress: Progress, busy_s: float) -> bytes:
        self.send(query)
        # Analyzers understate their sweep times, which leave out retuning and processing.
        return self.link.read_line(progress, 2 * busy_s)

    def _text(self, query: str, reply: bytes) -> str:
        text = reply.decode("latin-1").strip()
        if not (text and text.isascii() and text.isprintable()):
            raise self.garbled(query, reply)
        return text
