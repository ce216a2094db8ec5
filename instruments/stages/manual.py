"""A stage that is a person with a ruler."""

from collections.abc import Callable

from ...analysis.progress import Progress
from ...analysis.quantities import format_length
from ..errors import InstrumentError
from ..roles import Diagnosis, Identity, Position, Stage


class ManualStage(Stage):
    """Prompts for each position. `ask` returns once it is done, or raises `Cancelled`."""

    def __init__(self, ask: Callable[[str, Progress], None]) -> None:
        self.identity = Identity("Manual", "stage")
        self._ask = ask
        self._position = Position(0.0, 0.0, 0.0)

    def position(self, progress: Progress) -> Position:
        """Return the last position that was confirmed, or the origin before there is one."""
        return self._position

    def move_to(self, target: Position, progress: Progress) -> None:
        progress.check()
        x, y, z = (format_length(value) for value in target)
        self._ask(f"Move the probe to x = {x}, y = {y}, {z} from the device.", progress)
        self.set_position(target, progress)

    def turn_probe(self, angle_deg: float, progress: Progress) -> None:
        self._ask(f"Turn the probe to {angle_deg:g}° from the x axis, towards y.", progress)

    def home(self, axes: str, progress: Progress) -> None:
        raise InstrumentError("A manual stage has no home. Set the position instead.")

    def set_position(self, here: Position, progress: Progress) -> None:
        self._position = here

    def diagnose(self, progress: Progress) -> list[Diagnosis]:
        return [Diagnosis("Manual stage", True, "It has no connection to try.")]

    def stop(self) -> None:
        """Nothing moves by itself."""

    def unlock(self, progress: Progress) -> None:
        """There is no alarm to clear."""

    def reconnect(self, progress: Progress) -> None:
        """There is no link."""

    def close(self) -> None:
        """There is no link."""
