"""The `[bench]` table of a set-up: which instruments, and where the probe may go."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..instruments.receivers.meter_commands import MeterCommands
from .typed_values import (
    POSITIVE,
    Decibels,
    Distance,
    Duration,
    Length,
    Section,
    SetupError,
    Span,
    Speed,
    VoltRange,
)

MANUAL_STAGE = "manual"


class KeepOut(Section):
    """A box that the probe must not enter, from the device up to `top`."""

    x: Span
    y: Span
    top: Length


class Limits(Section):
    """Where the probe may go. Moves longer than `long_move` are made at `safe_height` or above."""

    x: Span | None = None
    y: Span | None = None
    lowest_height: Length = 0.001
    highest: Length | None = None
    safe_height: Length = 0.020
    long_move: Distance = 0.030
    keep_out: tuple[KeepOut, ...] = ()


class VirtualSetup(Section):
    """The simulated bench. `pace` is bench seconds a real second; 0 is flat out."""

    device: str = "router"
    variant: str = ""
    receiver: str = "N9030B"
    stage: Literal["grbl", "marlin"] = "grbl"
    wiring: Literal["direct", "reference", "stepped", "three-cables", "sum-difference"] = "direct"
    reference: Decibels = 10.0
    lossy_chain: bool = False
    noise: bool = True
    seed: int = Field(default=0, ge=0)
    drift_per_hour: Decibels = 0.0
    pace: float = Field(default=0.0, ge=0)


class BenchSetup(Section):
    """Addresses of real instruments, or else `virtual`. The stage may be `manual`."""

    name: str = ""
    receiver: str = ""
    stage: str = ""
    switch: str = ""
    attenuator: str = ""
    supply: str = ""
    supply_range: VoltRange | None = None
    #: A table here, even an empty one, says that the receiver is a field meter.
    meter: MeterCommands | None = None
    baud_rate: int = Field(default=115200, gt=0)
    turn_axis: str = Field(default="", pattern="^[A-Z]?$")
    speed: Speed = 0.020
    settle: Duration = 0.1
    timeout: Annotated[Duration, POSITIVE] = 2.0
    retries: int = Field(default=4, ge=0, le=100)
    limits: Limits = Field(default_factory=Limits)
    virtual: VirtualSetup | None = None

    @model_validator(mode="after")
    def _check_supply(self) -> Self:
        if self.supply and self.supply_range is None:
            reason = "give the control voltages that the attenuator can stand"
            raise SetupError({"bench.supply_range": reason})
        return self

    @property
    def is_manual(self) -> bool:
        return self.virtual is None and self.stage.strip().lower() == MANUAL_STAGE

    @property
    def has_field_meter(self) -> bool:
        return self.virtual.receiver == "field-meter" if self.virtual else self.meter is not None
