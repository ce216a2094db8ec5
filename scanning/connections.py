"""From a bench's set-up to its drivers. They are imported late, to keep the start quick."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ..analysis.progress import Progress
from ..instruments.link import Link
from ..instruments.receivers.meter_commands import MeterCommands
from ..instruments.roles import Instrument
from .bench_setup import BenchSetup, VirtualSetup

if TYPE_CHECKING:
    from ..instruments.virtual.bench import VirtualBench


def start_virtual_bench(setup: VirtualSetup) -> "VirtualBench":
    from ..instruments.virtual.bench import VirtualBench, VirtualOptions

    return VirtualBench(
        VirtualOptions(
            device=setup.device,
            variant=setup.variant,
            receiver=setup.receiver,
            stage=setup.stage,
            wiring=setup.wiring,
            reference_db=setup.reference,
            lossy_chain=setup.lossy_chain,
            noise=setup.noise,
            seed=setup.seed,
            speed=setup.pace or None,
            drift=setup.drift_per_hour,
        )
    )


def connect_role(
    role: str,
    link: Link,
    setup: BenchSetup,
    ask: Callable[[str, Progress], None],
    progress: Progress,
) -> Instrument:
    from ..instruments.receivers.connect import connect_receiver
    from ..instruments.reference_path.connect import (
        connect_attenuator,
        connect_supply,
        connect_switch,
    )
    from ..instruments.stages.connect import connect_stage
    from ..instruments.stages.manual import ManualStage
    from ..instruments.virtual.networks import CONTROL_RANGE_VOLTS

    if role == "receiver":
        meter = (setup.meter or MeterCommands()) if setup.has_field_meter else None
        return connect_receiver(link, progress, meter=meter)
    if role == "stage" and setup.is_manual:
        return ManualStage(ask)
    if role == "stage":
        turn_axis = "" if setup.virtual else setup.turn_axis
        return connect_stage(link, progress, speed_m_per_s=setup.speed, turn_axis=turn_axis)
    if role == "supply":
        # A real supply always has a stated range.
        lowest, highest = setup.supply_range or CONTROL_RANGE_VOLTS
        return connect_supply(link, progress, lowest_volts=lowest, highest_volts=highest)
    return {"switch": connect_switch, "attenuator": connect_attenuator}[role](link, progress)
