"""The commands of a three-axis field meter, which differ from maker to maker."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MeterCommands:
    """What to send to a field meter. An empty command is left out.

    `{field}` stands for E, H or B, and `{frequency_hz}` for the frequency. `read` must take a
    fresh measurement and answer with three RMS values, x, y and z, split by commas.
    """

    setup: tuple[str, ...] = ("*CLS",)
    select_field: str = ":SENS:FUNC {field}"
    set_frequency: str = ":SENS:FREQ {frequency_hz}"
    read: str = ":READ?"
    #: The unit of the values, such as `uT` or `dBuV/m`; empty for V/m, A/m or T by the field.
    unit: str = ""
    #: How long one measurement takes.
    measuring_s: float = 0.2
    #: The wait after a change of frequency.
    settling_s: float = 0.0
    #: The query for the identity; empty if the meter has none.
    identify: str = "*IDN?"
    has_error_queue: bool = True
