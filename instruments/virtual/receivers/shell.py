"""The text shell of the tinySA's and the NanoVNA's twins."""

from collections.abc import Callable

from ..busy import BusyTwin
from ..server import Wire
from ..signal import Signal

_LONGEST_LINE = 47
_MOST_ARGUMENTS = 4
_PREFIXES = {"k": 1e3, "M": 1e6, "G": 1e9}


class Complaint(Exception):
    """What the shell prints instead of doing as it was told."""


def shell_number(text: str) -> float:
    """Read a number as the firmware does: it knows k, M and G, but no exponent."""
    digits = text.rstrip("kMG")
    if not digits.lstrip("-").replace(".", "", 1).isdecimal():
        return 0.0
    return float(digits) * _PREFIXES.get(text[-1], 1.0)


class ShellTwin(BusyTwin):
    """Commands end at a CR. The reply is the echo, any output, and a prompt with no line feed."""

    range_hz: tuple[float, float]

    def __init__(self, banner: str, signal: Signal) -> None:
        super().__init__(signal.clock)
        self.signal = signal
        self.is_paused = False
        self._banner = f"\r\n{banner}\r\nch> ".encode()
        #: Each takes the arguments, and returns lines of text or raw bytes.
        self.commands: dict[str, Callable[[list[str]], list[str] | bytes | None]] = {
            "pause": lambda _: setattr(self, "is_paused", True),
            "resume": lambda _: setattr(self, "is_paused", False),
        }

    def serve(self, wire: Wire) -> None:
        banner, self._banner = self._banner, b""  # printed once, at power-up
        if banner:
            wire.write(banner)
        self.serve_lines(wire, b"\r", self.respond)

    def respond(self, line: str) -> bytes:
        line = "".join(letter for letter in line if letter >= " ")[:_LONGEST_LINE]
        try:
            output = self._run(line.split()) or b""
        except Complaint as complaint:
            output = list(complaint.args)
        if isinstance(output, list):
            output = "".join(f"{text}\r\n" for text in output).encode("latin-1")
        return line.encode("latin-1") + b"\r\n" + output + b"ch> "

    def _run(self, words: list[str]) -> list[str] | bytes | None:
        if not words:
            return None
        if len(words) > 1 + _MOST_ARGUMENTS:
            raise Complaint(f"too many arguments, max {_MOST_ARGUMENTS}")
        if words[0] not in self.commands:
            raise Complaint(f"{words[0]}?")
        return self.commands[words[0]](words[1:])
