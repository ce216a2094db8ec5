"""The text shell that the tinySA and the NanoVNA share: an echo, output lines, then a prompt."""

import re
import secrets

from ...analysis.progress import Progress
from ..errors import InstrumentError, LinkError
from ..link import Link
from ..roles import Identity

PROMPT = b"ch> "


class Shell:
    def __init__(self, link: Link) -> None:
        self.link = link

    def start(self, command: str, progress: Progress, busy_s: float = 0.0) -> None:
        """Send a command and take its echo, which ties the output that follows to it."""
        self.link.write(command.encode("ascii") + b"\r")
        echo = self.link.read_line(progress, busy_s)
        if echo != command.encode("ascii") + b"\r\n":
            raise self.garbled(command, echo)

    def finish(self, command: str, progress: Progress) -> None:
        """Take the prompt, which must come next."""
        if (rest := self.link.read_until(PROMPT, progress)) != PROMPT:
            raise self.garbled(command, rest)

    def ask(self, command: str, progress: Progress) -> list[str]:
        """Return a command's output lines."""
        self.start(command, progress)
        output = self.link.read_until(PROMPT, progress).removesuffix(PROMPT)
        if not output.isascii():
            raise self.garbled(command, output)
        return output.decode().splitlines()

    def command(self, command: str, progress: Progress) -> None:
        """Send a setting. There is no error queue: any output is a complaint."""
        if output := self.ask(command, progress):
            raise InstrumentError(f"{self.link.address} refused '{command}': {output[0]}")

    def synchronise(self, progress: Progress, busy_s: float = 0.0) -> None:
        """Discard everything up to the shell's complaint about a word never sent before."""
        word = f"sync{secrets.token_hex(3)}".encode()
        self.link.write(b"\r" + word + b"\r")  # the first CR ends any half-sent line
        self.link.read_until(word + b"?\r\n" + PROMPT, progress, busy_s)

    def identify(self, progress: Progress) -> Identity:
        """Both families have one USB identifier, so only their replies tell them apart."""
        version = " ".join(self.ask("version", progress)[:1])
        if version.startswith(("tinySA_", "tinySA4_")):
            model = "tinySA Ultra" if version.startswith("tinySA4_") else "tinySA"
            return Identity("", model, firmware=version)
        board = re.search(r"NanoVNA[-\w ]*", "\n".join(self.ask("info", progress)))
        return Identity("", board[0].strip() if board else "unknown shell", firmware=version)

    def garbled(self, command: str, reply: bytes | str) -> LinkError:
        return LinkError(f"{self.link.address} garbled its reply to '{command}': {reply[:40]!r}.")
