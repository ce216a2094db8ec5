"""What SCPI network analyzers share: a tuned receiver with the source off, or driven S21.

As a receiver, the probe is on port 2 and the fixed reference antenna on port 1. One receiver's
phase means nothing, so a reading is |b2| exp(j arg(b2 / b1)), in √mW.
"""

import math
import re
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.arrays import ComplexArray, FloatArray
from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...analysis.units import DBM, RELATIVE
from ..errors import InstrumentError, LinkError
from ..roles import AppliedSettings, NetworkAnalyzer, ReceiverSettings, Sweep, Trace
from ..scpi import number_text, without_no_data
from .scpi_receiver import ScpiReceiver
from .settings import check_sweep
from .traces import flagged

#: The start of the name of every trace that this program defines.
TRACE_PREFIX = "emiscope_"

_MOST_POINTS = 2001
_FEWEST_FOLLOW_POINTS = 11
# Without configured settings, S-parameters are measured with no more bandwidth than this.
_WIDEST_DEFAULT_HZ = 1e3
_OVERLOAD_AMPLITUDE = 10 ** (10 / 20)


@dataclass(frozen=True, kw_only=True)
class VnaDialect:
    output: str
    #: The setting that stops free-running sweeps, and its value.
    hold: tuple[str, str]
    tidying: tuple[str, ...]
    cw_type: str
    start: str
    catalog: str
    define: str
    ratio: str
    level: str


class ScpiVna(ScpiReceiver, NetworkAnalyzer):
    """Works in channel 1, beside the user's own traces and with their calibration."""

    dialect: VnaDialect
    trial_hz = 1e9
    _asked = ReceiverSettings()
    _points = 1
    _sweep_s = 0.0

    @abstractmethod
    def read_level(self, points: int, progress: Progress) -> FloatArray:
        """Return the last sweep's `level` trace, as amplitudes in √mW."""

    def apply(self, settings: ReceiverSettings, progress: Progress) -> AppliedSettings:
        is_driven = settings.source_dbm is not None
        source_dbm = self._prepare(is_driven, settings.source_dbm, progress)
        traces = {"ratio": self.dialect.ratio, "level": self.dialect.level}
        self.define({"S21": "S21"} if is_driven else traces, progress)
        bandwidth_hz = self._set_bandwidth(settings.bandwidth_hz, progress)
        if is_driven:
            settings = replace(settings, follow_hz=0.0)  # its own source does not wander
        if settings.sweep is not None:
            frequencies_hz = self._set_sweep(settings.sweep, progress)
            if not is_driven and np.ptp(frequencies_hz[:2]) > bandwidth_hz:
                self.notes.append("A VNA misses any line that falls between two of its points.")
        else:
            frequencies_hz = self._set_spots(settings, bandwidth_hz, progress)
        if settings.attenuation_db or settings.preamplifier:
            self.notes.append("Attenuation and preamplifier do not apply to a VNA.")
        self._asked = settings
        self._read_sweep_time(progress)
        read_back = {
            "bandwidth_hz": bandwidth_hz,
            "source_dbm": source_dbm,
            "parameter": "S21" if is_driven else self.dialect.ratio,
            "points": self._points,
            "sweep_time_s": self._sweep_s,
        }
        seconds = self._sweep_s * (1 if settings.sweep else frequencies_hz.size)
        unit = RELATIVE if is_driven else DBM
        return AppliedSettings(frequencies_hz, unit, True, seconds, read_back)

    def measure(self, progress: Progress) -> Trace:
        settings = self._asked
        if settings.sweep is not None:
            values = self._waves([], progress)
        else:
            values = np.array([self._spot(hz, progress) for hz in settings.frequencies_hz])
        is_over = settings.source_dbm is None and (np.abs(values) > _OVERLOAD_AMPLITUDE).any()
        return flagged(values, bool(is_over))

    def measure_s(
        self, sweep: Sweep, parameters: Sequence[str], progress: Progress
    ) -> tuple[FloatArray, dict[str, ComplexArray]]:
        check_sweep(sweep)
        if not parameters or not all(re.fullmatch("[Ss][1-9][1-9]", name) for name in parameters):
            raise InputError(f"Name S-parameters like S21, not '{', '.join(parameters)}'.")
        with self.borrowed(progress) as settings:
            self._prepare(True, settings.source_dbm if settings else None, progress)
            self.define({name.upper(): name.upper() for name in parameters}, progress)
            bandwidth_hz = settings.bandwidth_hz if settings else None
            bandwidth_hz = bandwidth_hz or min(
                self._set_bandwidth(None, progress), _WIDEST_DEFAULT_HZ
            )
            self._set_bandwidth(bandwidth_hz, progress)
            frequencies_hz = self._set_sweep(sweep, progress)
            self._read_sweep_time(progress)
            self._sweep([], progress)
            values = {
                name: self.read_complex(name.upper(), self._points, progress) for name in parameters
            }
        if any(np.isnan(trace).any() for trace in values.values()):
            raise InstrumentError(f"The {self.identity.model} had no data for part of the sweep.")
        return frequencies_hz, values

    def restore(self, progress: Progress) -> None:
        self.define({}, progress)
        super().restore(progress)

    def trial_settings(self) -> dict[str, ReceiverSettings]:
        # Driving is not tried: an amplifier's output may be on the port.
        one = ReceiverSettings((self.trial_hz,), bandwidth_hz=1e3)
        band = Sweep(self.trial_hz, 1.1 * self.trial_hz, 11)
        return {
            "Tuned receiver, source off": one,
            "Following a line": replace(one, follow_hz=10e3),
            "Sweep, source off": ReceiverSettings(sweep=band, bandwidth_hz=1e3),
        }

    def define(self, traces: dict[str, str], progress: Progress) -> None:
        """Make this program's traces exactly these: parameters by name."""
        catalog = self.scpi.ask(self.dialect.catalog, progress)
        present = re.findall(rf"{TRACE_PREFIX}(\w+)", catalog)
        for name in [name for name in traces if name not in present]:
            self.scpi.command(
                f"{self.dialect.define} '{TRACE_PREFIX}{name}','{traces[name]}'", progress
            )
        for name in [name for name in present if name not in traces]:
            self.scpi.try_command(f":CALC1:PAR:DEL '{TRACE_PREFIX}{name}'", progress)

    def read_trace(self, name: str, kind: str, count: int, progress: Progress) -> FloatArray:
        query = f":CALC1:PAR:SEL '{TRACE_PREFIX}{name}';:CALC1:DATA? {kind}"
        values = without_no_data(self.scpi.ask_floats(query, "<f8", progress)[1])
        if values.size != count:
            raise LinkError(f"The VNA sent {values.size} values instead of {count}.")
        # Doubles in the wrong byte order are mostly huge or vanishingly small.
        sizes = np.abs(values)
        if ((sizes > 1e30) | ((sizes > 0) & (sizes < 1e-60))).any():
            raise LinkError("The VNA sent values that cannot be measurements.")
        return values

    def read_complex(self, name: str, points: int, progress: Progress) -> ComplexArray:
        pairs = self.read_trace(name, "SDATA", 2 * points, progress)
        return pairs[::2] + 1j * pairs[1::2]

    def _prepare(
        self, is_driven: bool, source_dbm: float | None, progress: Progress
    ) -> float | None:
        """Stop sweeping and switch the source; return its level if it is on."""
        self.scpi.send("*CLS")
        used_dbm = None
        if not is_driven:
            self.keep_off(self.dialect.output, progress)
        elif source_dbm is None:
            used_dbm = self.scpi.ask_number(":SOUR1:POW?", progress)
        else:
            used_dbm = self.set_number(":SOUR1:POW", source_dbm, progress)
            if used_dbm > source_dbm + 0.5:
                raise InstrumentError(
                    f"The source goes no lower than {used_dbm:g} dBm. Add an attenuator."
                )
        if is_driven and not self.override(self.dialect.output, "ON", progress):
            raise InstrumentError(f"The {self.identity.model}'s source does not turn on.")
        if not self.override(*self.dialect.hold, progress):
            raise InstrumentError(f"The {self.identity.model} refuses single sweeps.")
        for command in (":FORM REAL,64", ":FORM:BORD SWAP"):
            self.scpi.command(command, progress)
        self.tidy(self.dialect.tidying, progress)
        return used_dbm

    def _set_bandwidth(self, bandwidth_hz: float | None, progress: Progress) -> float:
        if bandwidth_hz is None:
            return self.scpi.ask_number(":SENS1:BAND?", progress)
        return self.set_number(":SENS1:BAND", bandwidth_hz, progress)

    def _set_sweep(self, sweep: Sweep, progress: Progress) -> FloatArray:
        self.scpi.command(":SENS1:SWE:TYPE LIN", progress)
        edges_hz = self.set_edges(":SENS1:FREQ", sweep.start_hz, sweep.stop_hz, progress)
        self._points = round(self.set_number(":SENS1:SWE:POIN", sweep.points, progress))
        return np.linspace(*edges_hz, self._points)

    def _set_spots(
        self, settings: ReceiverSettings, bandwidth_hz: float, progress: Progress
    ) -> FloatArray:
        self.scpi.command(f":SENS1:SWE:TYPE {self.dialect.cw_type}", progress)
        centres_hz = [self.tune(":SENS1:FREQ:CW", hz, progress) for hz in settings.frequencies_hz]
        if settings.follow_hz:
            # Ten points to a bandwidth: a line between two of them reads 0.03 dB low at most.
            points = max(math.ceil(10 * settings.follow_hz / bandwidth_hz), _FEWEST_FOLLOW_POINTS)
            if settings.follow_hz / bandwidth_hz > _MOST_POINTS / 4:
                raise InstrumentError(
                    "A VNA would step over the line: narrow the span to follow, or widen the "
                    f"IF bandwidth to {4 * settings.follow_hz / _MOST_POINTS:.3g} Hz."
                )
            for centre_hz in (min(centres_hz), max(centres_hz)):
                edges_hz = centre_hz - settings.follow_hz / 2, centre_hz + settings.follow_hz / 2
                self._set_sweep(Sweep(*edges_hz, min(points | 1, _MOST_POINTS)), progress)
        else:
            points = min(max(round((settings.sweep_time_s or 0) * bandwidth_hz), 1), _MOST_POINTS)
            self._points = round(self.set_number(":SENS1:SWE:POIN", points, progress))
        return np.array(centres_hz)

    def _read_sweep_time(self, progress: Progress) -> None:
        self._sweep_s = self.scpi.ask_number(":SENS1:SWE:TIME?", progress)
        self.busy_s = min(2 * self._sweep_s, self.longest_block_s)

    def _spot(self, frequency_hz: float, progress: Progress) -> complex:
        node = "CENT" if self._asked.follow_hz else "CW"
        waves = self._waves([f":SENS1:FREQ:{node} {number_text(frequency_hz)}"], progress)
        if self._asked.follow_hz or self._asked.detector == "peak":
            return waves[np.abs(waves).argmax()]
        return waves.mean()

    def _waves(self, tuning: list[str], progress: Progress) -> ComplexArray:
        self._sweep(tuning, progress)
        if self._asked.source_dbm is not None:
            return self.read_complex("S21", self._points, progress)
        phases = np.angle(self.read_complex("ratio", self._points, progress))
        return np.asarray(self.read_level(self._points, progress) * np.exp(1j * phases), complex)

    def _sweep(self, tuning: list[str], progress: Progress) -> None:
        start = self.started([*tuning, self.dialect.start], self._sweep_s, progress)
        message = ";".join([*start, "*OPC?"])
        # The sweep is repeated for each port that a trace or the calibration drives.
        if self.scpi.ask_number(message, progress, 2 * self._sweep_s) != 1:
            raise self.scpi.garbled(message, "not 1")
