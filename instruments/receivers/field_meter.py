"""A three-axis field meter, driven by commands that the user supplies."""

import numpy as np

from ...analysis.arrays import FloatArray
from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...analysis.scan import Flag
from ...analysis.units import field_unit, parse_unit, to_amplitude
from ..link import Link
from ..roles import AppliedSettings, FieldMeter, Identity, ReceiverSettings, Trace
from ..scpi import number_text, without_no_data
from .meter_commands import MeterCommands
from .scpi_receiver import ScpiReceiver
from .settings import requested_frequencies
from .traces import combined, flagged

# SCPI's infinity, which meters send when a value is over their range.
_OVER_RANGE = 9.9e37
_LARGEST_LEVEL_DB = 400.0


class ScpiFieldMeter(ScpiReceiver, FieldMeter):
    """Values come out in V/m, A/m or T. `read` gives the length of the vector."""

    makers = "emiscope"
    models = "field-meter"
    trial_hz = 50.0

    def __init__(
        self, link: Link, identity: Identity, commands: MeterCommands | None = None
    ) -> None:
        super().__init__(link, identity)
        self._commands = commands or MeterCommands()
        self.scpi.has_error_queue = self._commands.has_error_queue
        self.busy_s = self._commands.measuring_s
        self._frequencies_hz = np.empty(0)
        self._to_si, self._is_level = 1.0, False

    def resynchronise(self, progress: Progress) -> None:
        if self._commands.identify:
            self.scpi.resynchronise(self.identity, progress, self.busy_s, self._commands.identify)
            return
        self.link.open()
        self.link.clear()
        if self.link.is_serial:  # with no query to mark the place, only silence shows the end
            self.link.drain(progress, self.link.timeout_s + 2 * self.busy_s)

    def apply(self, settings: ReceiverSettings, progress: Progress) -> AppliedSettings:
        if settings.field not in ("E", "H", "B"):
            raise InputError(f"A field meter reads E, H or B, not '{settings.field}'.")
        commands, si_unit = self._commands, field_unit(settings.field)
        unit, self._is_level = parse_unit(commands.unit) if commands.unit else (si_unit, False)
        self._to_si = unit.factor_to(si_unit)
        self._frequencies_hz = requested_frequencies(settings)
        if self._frequencies_hz.size > 1 and not commands.set_frequency:
            raise InputError("For several frequencies the meter needs a command that tunes it.")
        for command in filter(None, (*commands.setup, commands.select_field)):
            self.scpi.command(command.replace("{field}", settings.field), progress)
        for frequency_hz in self._frequencies_hz:
            self._tune(frequency_hz, progress)
        count = self._frequencies_hz.size
        seconds = count * (commands.measuring_s + commands.settling_s * (count > 1))
        read_back = {"field": settings.field, "meter_unit": commands.unit or si_unit.linear_name}
        return AppliedSettings(self._frequencies_hz, si_unit, False, seconds, read_back)

    def measure(self, progress: Progress) -> Trace:
        axes = self._measure_axes(progress)
        return Trace(np.linalg.norm(axes.values, axis=1), axes.flags)

    def read_axes(self, progress: Progress) -> dict[str, Trace]:
        with self.measuring(progress) as settings:
            axes = combined(
                (self._measure_axes(progress) for _ in range(settings.sweeps)), settings
            )
        # One axis over its range spoils the others too, so they share the flags.
        return {axis: Trace(axes.values[:, i].copy(), axes.flags) for i, axis in enumerate("xyz")}

    def trial_settings(self) -> dict[str, ReceiverSettings]:
        quantity = parse_unit(self._commands.unit)[0].quantity if self._commands.unit else "B"
        return {"Three axes": ReceiverSettings((self.trial_hz,), field=quantity)}

    def _tune(self, frequency_hz: float, progress: Progress) -> None:
        if template := self._commands.set_frequency:
            self.scpi.command(
                template.replace("{frequency_hz}", number_text(frequency_hz)), progress
            )
            self.wait(self._commands.settling_s, progress)

    def _measure_axes(self, progress: Progress) -> Trace:
        """Return a trace whose values are `[frequency, axis]`."""
        numbers = np.array([self._ask_at(hz, progress) for hz in self._frequencies_hz])
        values = without_no_data(numbers)
        trace = flagged(self._to_si * (to_amplitude(values) if self._is_level else values))
        is_over = np.isclose(np.abs(numbers), _OVER_RANGE, rtol=1e-4).any()
        return Trace(trace.values, Flag.OVERLOAD) if is_over else trace

    def _ask_at(self, frequency_hz: float, progress: Progress) -> FloatArray:
        if self._frequencies_hz.size > 1:
            self._tune(frequency_hz, progress)
        numbers = self.scpi.ask_numbers(self._commands.read, progress, self.busy_s)
        known = without_no_data(numbers)
        impossible = np.abs(known) > _LARGEST_LEVEL_DB if self._is_level else known < 0
        if numbers.size != 3 or impossible.any():
            raise self.scpi.garbled(self._commands.read, str(numbers))
        return numbers
