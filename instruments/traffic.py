"""A record of the latest bytes to and from the instruments."""

import threading
import time
from collections import deque
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from ..analysis.errors import InputError
from ..files.atomic import written_whole

# The start of a long reply says what it is; a whole trace would swamp the log.
_KEPT_BYTES = 240


@dataclass(frozen=True)
class Message:
    """`number` counts from 1. `data` is the start of the `size` bytes that went over the link."""

    number: int
    time_s: float
    address: str
    direction: Literal[">", "<"]
    data: bytes
    size: int

    def __str__(self) -> str:
        text = self.data.decode("latin-1").encode("unicode_escape").decode()
        if self.size > len(self.data):
            text += f"… ({self.size} bytes)"
        clock = datetime.fromtimestamp(self.time_s).strftime("%H:%M:%S.%f")[:-3]
        return f"{clock} {self.address} {self.direction} {text}"


class TrafficLog:
    """Keeps the latest `capacity` messages. Pass it as a `Link`'s listener, from any thread."""

    def __init__(self, capacity: int = 5000) -> None:
        if capacity < 1:
            raise InputError("A traffic log must hold at least one message.")
        self._lock = threading.Lock()
        self._messages: deque[Message] = deque(maxlen=capacity)
        self._count = 0

    def __call__(self, address: str, direction: Literal[">", "<"], data: bytes) -> None:
        with self._lock:
            self._count += 1
            kept = bytes(data[:_KEPT_BYTES])
            self._messages.append(
                Message(self._count, time.time(), address, direction, kept, len(data))
            )

    def messages(self, after: int = 0) -> list[Message]:
        """Return the kept messages whose number is above `after`, so that a view can poll."""
        with self._lock:
            messages = list(self._messages)
        return messages[max(after + 1 - messages[0].number, 0) :] if messages else []

    def clear(self) -> None:
        with self._lock:
            self._messages.clear()

    def text(self) -> str:
        """Return one line a message: `>` was sent, and `<` received."""
        messages = self.messages()
        dropped = messages[0].number - 1 if messages else 0
        lines = [f"({dropped} earlier messages are not kept)"] if dropped else []
        return "".join(f"{line}\n" for line in [*lines, *messages])

    def save(self, path: Path) -> None:
        with written_whole(path) as scratch:
            scratch.write_text(self.text(), encoding="utf-8")
