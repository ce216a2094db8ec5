"""A SCPI DC supply as the control voltage of an attenuator."""

import contextlib
import math
from dataclasses import dataclass

from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ..errors import InstrumentError
from ..link import Link
from ..roles import Diagnosis, Identity, Supply
from ..scpi import Scpi, number_text

_SETTLING_POLL_S = 0.03
_SETTLING_POLLS = 100
_TOLERANCE_VOLTS = 0.02


@dataclass(frozen=True)
class SupplyLimits:
    """What the attenuator's control input may be given. `channel` is None for a single output."""

    lowest_volts: float
    highest_volts: float
    current_limit_a: float = 0.05
    channel: int | None = None

    def __post_init__(self) -> None:
        if not -math.inf < self.lowest_volts < self.highest_volts < math.inf:
            raise InputError(
                "State the control voltage's range, with the lowest below the highest."
            )
        if not 0 < self.current_limit_a < math.inf:
            raise InputError("The supply's current limit must be above zero.")

    def clamp(self, volts: float) -> float:
        if math.isnan(volts):
            raise InputError("The control voltage is not a number.")
        return min(max(volts, self.lowest_volts), self.highest_volts)


class ScpiSupply(Supply):
    """Touches nothing until the first voltage is set, and leaves the output on when it closes.

    Switching off is no safe state: at 0 V many attenuators let everything through.
    """

    def __init__(self, link: Link, identity: Identity, limits: SupplyLimits) -> None:
        self.identity = identity
        self._scpi = Scpi(link)
        self._limits = limits
        self._volts: float | None = None
        self._is_on = False
        self._in_step = True

    def set_voltage(self, volts: float, progress: Progress) -> None:
        """Set `volts`, clamped to the stated range, and wait until the output has reached it."""
        volts = self._limits.clamp(volts)
        if not self._in_step:
            self._get_in_step(progress)
        self._in_step = False
        self._select_channel(progress)
        if not self._is_on:
            self._scpi.command(f"CURR {number_text(self._limits.current_limit_a)}", progress)
        self._scpi.command(f"VOLT {number_text(volts)}", progress)
        if not self._is_on:
            self._switch_on(volts, progress)
        self._await_output(volts, progress)
        self._volts, self._in_step = volts, True

    def reconnect(self, progress: Progress) -> None:
        self._get_in_step(progress)
        if self._volts is not None:
            self.set_voltage(self._volts, progress)

    def diagnose(self, progress: Progress) -> list[Diagnosis]:
        results = []
        for query in ("VOLT?", "CURR?", "OUTP?", "MEAS:VOLT?"):
            try:
                self._select_channel(progress)
                results.append(Diagnosis(query, True, self._scpi.ask(query, progress)))
            except InstrumentError as error:
                results.append(Diagnosis(query, False, str(error)))
                with contextlib.suppress(InstrumentError):
                    self._get_in_step(progress)
        return results

    def close(self) -> None:
        self._scpi.link.close()

    def _get_in_step(self, progress: Progress) -> None:
        self._is_on = self._in_step = False
        self._scpi.resynchronise(self.identity, progress)
        self._scpi.errors(progress)
        self._in_step = True

    def _select_channel(self, progress: Progress) -> None:
        # Each time, since a hand on the front panel may have chosen another output.
        if self._limits.channel is not None:
            self._scpi.command(f"INST:NSEL {self._limits.channel}", progress)

    def _switch_on(self, volts: float, progress: Progress) -> None:
        # A supply that ignored the setting would switch on at whatever it was left at.
        setting = self._scpi.ask_number("VOLT?", progress)
        if abs(setting - volts) > _TOLERANCE_VOLTS:
            raise InstrumentError(f"{self.identity} is set to {setting:g} V, not {volts:g} V.")
        self._scpi.command("OUTP 1", progress)
        self._is_on = True

    def _await_output(self, volts: float, progress: Progress) -> None:
        measured = math.nan
        for _ in range(_SETTLING_POLLS):
            self._scpi.link.clock.sleep(_SETTLING_POLL_S, progress)
            previous, measured = measured, self._scpi.ask_number("MEAS:VOLT?", progress)
            error = abs(measured - volts)
            # A falling output creeps. What is left once it stands still is the meter's own error.
            is_steady = abs(measured - previous) <= _TOLERANCE_VOLTS / 20
            if error <= _TOLERANCE_VOLTS / 10 or (is_steady and error <= _TOLERANCE_VOLTS):
                return
        raise InstrumentError(
            f"{self.identity} gives {measured:g} V instead of {volts:g} V. Check the wiring, and "
            f"whether the attenuator needs more than {self._limits.current_limit_a:g} A."
        )


class ClampedSupply(Supply):
    """Holds another package's driver to the stated range."""

    def __init__(self, supply: Supply, limits: SupplyLimits) -> None:
        self.identity = supply.identity
        self._supply, self._limits = supply, limits

    def set_voltage(self, volts: float, progress: Progress) -> None:
        self._supply.set_voltage(self._limits.clamp(volts), progress)

    def reconnect(self, progress: Progress) -> None:
        self._supply.reconnect(progress)

    def diagnose(self, progress: Progress) -> list[Diagnosis]:
        return self._supply.diagnose(progress)

    def close(self) -> None:
        self._supply.close()
