"""The state of one run, shared between the thread that scans and the one that commands it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from ..analysis.progress import Progress
from .states import TRANSITIONS, Event, State, allows

# A stop that comes straight through `progress` is noticed at least this often.
_POLL_S = 0.05


@dataclass(frozen=True)
class StateChanged:
    """`message` is the request while waiting, and the reason after a failure."""

    state: State
    message: str = ""


@dataclass(frozen=True)
class ReadingStored:
    """`total` is an upper bound for a scan that may end early."""

    done: int
    total: int


@dataclass(frozen=True)
class Remark:
    """A fault that was overcome, or a warning; the scan goes on."""

    message: str


Listener = Callable[[StateChanged | ReadingStored | Remark], object]


class RunControl:
    """Commands are safe from any thread, and ignored where the state table forbids them."""

    def __init__(self, listener: Listener, progress: Progress) -> None:
        self.progress = progress
        self.state = State.IDLE
        self._listener = listener
        self._changed = threading.Condition()

    def pause(self) -> None:
        self.apply(Event.PAUSE)

    def resume(self) -> None:
        self.apply(Event.RESUME)

    def answer(self) -> None:
        """Say that what the operator was asked for has been done."""
        self.apply(Event.ANSWER)

    def stop(self) -> None:
        self.progress.cancel()
        self.apply(Event.STOP)

    def apply(self, event: Event, message: str = "") -> bool:
        with self._changed:
            if not allows(self.state, event):
                return False
            self.state = TRANSITIONS[self.state][event]
            self._changed.notify_all()
            self._listener(StateChanged(self.state, message))
        return True

    def wait_until_running(self) -> None:
        """Block through a pause or a request; raise `Cancelled` on a stop."""
        with self._changed:
            while self.state is not State.RUNNING:
                self.progress.check()
                self._changed.wait(_POLL_S)
        self.progress.check()

    def ask(self, request: str, progress: Progress) -> None:
        """Put a request to the operator, and block until `answer`."""
        while not self.apply(Event.ASK, request):
            self.wait_until_running()
        self.wait_until_running()
