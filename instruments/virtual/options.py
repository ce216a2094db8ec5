"""What stands on the virtual bench."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from ...analysis.errors import InputError
from .devices import DEVICES
from .networks import WIRINGS

STAGES = ("grbl", "marlin")


@dataclass(frozen=True)
class VirtualOptions:
    """An empty `variant` is the device's first.

    `reference_db` is the reference's level above the probe's peak in the device's usual scan.
    `speed` is bench seconds in a real second, or None for flat out. `drift` is the change of the
    device's emission, in dB an hour of bench time.
    """

    device: str = "router"
    variant: str = ""
    receiver: str = "N9030B"
    stage: str = "grbl"
    wiring: str = "direct"
    reference_db: float = 10.0
    lossy_chain: bool = False
    noise: bool = True
    seed: int = 0
    speed: float | None = None
    drift: float = 0.0

    def __post_init__(self) -> None:
        require_choice("device", self.device, DEVICES)
        DEVICES[self.device].variant_named(self.variant)
        require_choice("stage", self.stage, STAGES)
        require_choice("wiring", self.wiring, WIRINGS)
        if self.speed is not None and not 0 < self.speed < math.inf:
            raise InputError("The virtual bench's speed must be above zero; 1 is real time.")
        if not (abs(self.reference_db) <= 100 and abs(self.drift) <= 1000):
            raise InputError("Keep the reference within ±100 dB, and drift within ±1000 dB/h.")
        if self.seed < 0:
            raise InputError("The virtual bench's seed cannot be negative.")


def require_choice(what: str, given: str, choices: Collection[str]) -> None:
    if given not in choices:
        raise InputError(f"'{given}' is not a virtual {what}. Choose from {', '.join(choices)}.")
