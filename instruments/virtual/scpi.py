"""The base of twins that speak SCPI, as strictly as the standard asks."""

import re
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...analysis.arrays import FloatArray
from .busy import BusyTwin
from .clock import BenchClock
from .server import Wire

#: Takes the text after the header. A query's handler returns the reply.
Handler = Callable[[str], str | bytes | None]

_QUEUE_LENGTH = 30
_VALUE = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)")
_SUFFIXES = {
    "": 1, "HZ": 1, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "S": 1, "MS": 1e-3, "US": 1e-6,
    "DB": 1, "DBM": 1, "V": 1, "MV": 1e-3, "A": 1, "MA": 1e-3,
}  # fmt: skip
_UNITS_OF_MESSAGE = re.compile(r"""(?:[^;'"]|'[^']*'|"[^"]*")+""")


class ScpiError(Exception):
    """Raised by a handler: the entry goes to the error queue, and the message ends there."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code


def header_pattern(spelling: str) -> re.Pattern[str]:
    """Compile a header as manuals write it, such as `[:SENSe]:BANDwidth|BWIDth[:RESolution]`.

    Capitals are the short form, and brackets hold optional nodes or an optional suffix, `[1]`.
    """

    def node(match: re.Match[str]) -> str:
        words = match[0].split("|")
        return f"(?:{'|'.join(form for w in words for form in (w.upper(), _short(w)))})"

    pattern = re.sub(r"[A-Za-z|]+", node, re.sub(r"[*?]", r"\\\g<0>", spelling))
    return re.compile(pattern.replace("[", "(?:").replace("]", ")?"))


def parse_number(text: str) -> float:
    match = _VALUE.fullmatch(text.strip().upper())
    if match is None or match[2] not in _SUFFIXES:
        raise ScpiError(-104, "Data type error") if text else ScpiError(-109, "Missing parameter")
    return float(match[1]) * _SUFFIXES[match[2]]


def parse_choice(text: str, words: Sequence[str]) -> str:
    """Return the short form of the word among `words` that `text` spells."""
    for word in words:
        if text.strip().upper() in (word.upper(), _short(word)):
            return _short(word)
    raise ScpiError(-224, "Illegal parameter value")


def block(data: bytes, digits: int | None = None) -> bytes:
    """Return `data` as a definite-length block."""
    length = str(len(data)).zfill(digits or 1)
    return f"#{len(length)}{length}".encode() + data


def _short(word: str) -> str:
    return "".join(letter for letter in word if not letter.islower())


class ScpiTwin(BusyTwin):
    """Parses messages, keeps settings in `state`, and queues errors. A bad query gets no reply.

    A twin declares its commands with `on`, `number`, `choice` and `switch`.
    """

    #: Whether a number out of range is clipped silently rather than refused.
    clips = False
    #: Whether commands may share a line.
    takes_compound_messages = True
    no_error = '+0,"No error"'

    def __init__(self, identity: str, clock: BenchClock | None = None) -> None:
        super().__init__(clock or BenchClock())
        self.state: dict[str, Any] = {}
        self.errors: deque[str] = deque()
        self._defaults: dict[str, Any] = {}
        self._handlers: list[tuple[re.Pattern[str], Handler | None]] = []
        self._found: dict[str, Handler] = {}
        self.on("*IDN?", lambda _: identity)
        self.on("*CLS", lambda _: self.errors.clear())
        self.on("*RST", lambda _: self.reset())
        self.on("*WAI", lambda _: self.finish())
        self.on("*OPC?", lambda _: self.finish() or "1")
        self.on(":SYSTem:ERRor[:NEXT]?", self._next_error)

    def reset(self) -> None:
        self.state.update(self._defaults)

    def finish(self) -> None:
        """Wait for whatever `*OPC?` and `*WAI` wait for."""

    def on(self, spelling: str, handler: Handler | None) -> None:
        """Declare a command, or with `?` a query. It hides earlier ones; None just removes them."""
        self._handlers.insert(0, (header_pattern(spelling), handler))
        self._found.clear()

    def setting(
        self,
        spelling: str,
        name: str,
        default: Any,
        parse: Callable[[str], Any],
        write: Callable[[Any], str] = str,
    ) -> None:
        """Declare a command that stores `state[name]`, and the query that returns it."""
        self.state[name] = self._defaults[name] = default
        self.on(spelling, lambda text: self.state.__setitem__(name, parse(text)))
        self.on(f"{spelling}?", lambda _: write(self.state[name]))

    def number(
        self,
        spelling: str,
        name: str,
        default: float,
        limits: tuple[float, float],
        rounded: Callable[[float], float] = float,
    ) -> None:
        def query(text: str) -> str:
            return self.number_text(self.limited(text, limits) if text else self.state[name])

        self.setting(spelling, name, default, lambda text: rounded(self.limited(text, limits)))
        self.on(f"{spelling}?", query)

    def choice(self, spelling: str, name: str, default: str, words: Sequence[str]) -> None:
        self.setting(spelling, name, default, lambda text: parse_choice(text, words))

    def switch(self, spelling: str, name: str, default: bool) -> None:
        def parse(text: str) -> bool:
            return parse_choice(text, ("ON", "OFF", "1", "0")) in ("ON", "1")

        self.setting(spelling, name, default, parse, lambda is_on: str(int(is_on)))

    def limited(self, text: str, limits: tuple[float, float]) -> float:
        """Return the number in `text`, clipped to `limits` or refused, as the model does."""
        if text[:1].isalpha():
            return limits[parse_choice(text, ("MINimum", "MAXimum")) == "MAX"]
        value = parse_number(text)
        if not (self.clips or limits[0] <= value <= limits[1]):
            raise ScpiError(-222, "Data out of range")
        return min(max(value, limits[0]), limits[1])

    def number_text(self, value: float) -> str:
        return f"{value:+d}" if isinstance(value, int) else f"{value:+.11E}"

    def array_reply(self, values: FloatArray) -> str | bytes:
        """Write numbers in the `format` and `byte_order` of `state`; NaN becomes "no data"."""
        values = np.where(np.isnan(values), 9.91e37, values)
        if self.state["format"].startswith("ASC"):
            return ",".join(f"{value:.9E}" for value in values)
        order = "<" if self.state["byte_order"] == "SWAP" else ">"
        return block(
            values.astype(order + ("f8" if "64" in self.state["format"] else "f4")).tobytes()
        )

    def data_format(self, spelling: str, widths: Sequence[str] = ("32", "64")) -> None:
        def parse(text: str) -> str:
            kind, _, width = (part.strip() for part in text.partition(","))
            if parse_choice(kind, ("ASCii", "REAL")) == "ASC":
                return "ASC,0"
            return f"REAL,{parse_choice(width or widths[0], widths)}"

        self.setting(spelling, "format", "ASC,0", parse)

    def serve(self, wire: Wire) -> None:
        self.serve_lines(wire, b"\n", self.respond)

    def respond(self, message: str) -> bytes:
        """Carry out one line, and return its reply with the line feed, or nothing."""
        replies, path = [], ":"
        units = _UNITS_OF_MESSAGE.findall(message) if self.takes_compound_messages else [message]
        try:
            for unit in filter(None, map(str.strip, units)):
                header, _, argument = unit.partition(" ")
                if header[0] != "*":
                    # Without a colon, a header continues from the last one's parent.
                    header = header if header[0] == ":" else path + header
                    path = header[: header.rindex(":") + 1]
                reply = self._handler(header.upper())(argument.strip())
                if header[-1] == "?" and reply is not None:
                    replies.append(reply.encode() if isinstance(reply, str) else reply)
        except ScpiError as error:
            if len(self.errors) < _QUEUE_LENGTH:
                self.errors.append(f'{error.code},"{error}"')
            return b""
        return b";".join(replies) + b"\n" if replies else b""

    def _handler(self, header: str) -> Handler:
        if header not in self._found:
            matching = (handler for pattern, handler in self._handlers if pattern.fullmatch(header))
            handler = next(matching, None)
            if handler is None:
                raise ScpiError(-113, "Undefined header")
            self._found[header] = handler
        return self._found[header]

    def _next_error(self, _: str) -> str:
        return self.errors.popleft() if self.errors else self.no_error
