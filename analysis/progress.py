"""Progress reports and cooperative cancellation for long work."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .errors import Cancelled


@dataclass(frozen=True)
class Update:
    """How far some work has come.

    `fraction` is None when the end is unknown; `partial` is an early result worth drawing.
    """

    fraction: float | None
    text: str = ""
    partial: Any = None


class Progress:
    """Handed to long work, which reports through it and is stopped through it."""

    def __init__(self, listener: Callable[[Update], None] | None = None) -> None:
        self._listener = listener
        self._cancelled = threading.Event()

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set()

    def cancel(self) -> None:
        """Ask the work to stop. Safe from any thread."""
        self._cancelled.set()

    def check(self) -> None:
        """Raise `Cancelled` if a stop was asked for."""
        if self._cancelled.is_set():
            raise Cancelled

    def report(self, fraction: float | None, text: str = "", partial: Any = None) -> None:
        """Tell the listener how far the work is, or raise `Cancelled`."""
        self.check()
        if self._listener is not None:
            self._listener(Update(fraction, text, partial))

    def sleep(self, seconds: float) -> None:
        """Wait, but raise `Cancelled` as soon as a stop is asked for."""
        if self._cancelled.wait(max(seconds, 0.0)):
            raise Cancelled
