"""What SCPI spectrum analyzers have in common. Each family supplies its own spellings."""

import math
from dataclasses import replace

import numpy as np

from ...analysis.arrays import FloatArray
from ...analysis.progress import Progress
from ...analysis.units import DBM
from ..errors import InstrumentError
from ..roles import AppliedSettings, Detector, ReceiverSettings, Sweep, Trace
from ..scpi import Refused, number_text, parse_numbers
from .dialect import Dialect, Plan
from .scpi_receiver import ScpiReceiver
from .settings import extent_hz
from .traces import amplitudes_from_dbm, detected, flagged

# Without a stated sweep time, zero span lasts this many time constants of the RBW filter.
_DWELL_CYCLES = 5
_SHORTEST_DWELL_S = 1e-3
_FOLLOW_POINTS = 101
# A list blocks the instrument until it ends; beyond this, stepping costs little more.
_LONGEST_LIST_S = 10.0


class ScpiAnalyzer(ScpiReceiver):
    dialect: Dialect
    abort_command = ":ABOR"
    #: The wait after `*CLS`, for models that need one.
    clearing_s = 0.0
    _plan: Plan
    _list_query = ""
    _list_was_refused = False

    def apply(self, settings: ReceiverSettings, progress: Progress) -> AppliedSettings:
        alignment_is_off = self._prepare(progress)
        if settings.sweep is None:
            frequencies_hz, span_hz = self._set_centres(settings, progress)
            points = self._set_points(settings, progress)
        else:
            start_hz, stop_hz = self.set_edges(":FREQ", *extent_hz(settings), progress)
            points = self._set_points(settings, progress)
            frequencies_hz, span_hz = np.linspace(start_hz, stop_hz, points), stop_hz - start_hz
        bandwidth_hz = self._set_or_couple(self.dialect.bandwidth, settings.bandwidth_hz, progress)
        video_hz = self._set_or_couple(self.dialect.video_bandwidth, None, progress)
        plan = Plan(
            centres_hz=() if settings.sweep else tuple(frequencies_hz.tolist()),
            is_sweep=settings.sweep is not None,
            points=points,
            detector=self._set_detector(settings, progress),
            bandwidth_hz=bandwidth_hz,
            reference_level_dbm=self._set_reference_level(settings, progress),
            attenuation_db=self._set_or_couple(
                self.dialect.attenuation, settings.attenuation_db, progress
            ),
            preamplifier=self.set_preamplifier(settings, progress),
            sweep_s=self._set_sweep_time(settings, span_hz, bandwidth_hz, progress),
            overload_query=self._overload_query(progress),
        )
        total_s = plan.sweep_s * max(len(plan.centres_hz), 1)
        if len(plan.centres_hz) > 1 and not span_hz and total_s <= _LONGEST_LIST_S:
            plan = replace(plan, by_list=self._try_list(plan, total_s, progress))
        if plan.is_sweep and plan.detector != "peak" and span_hz / (points - 1) > bandwidth_hz:
            self.notes.append(
                "The points are further apart than the RBW, so narrow lines read low. "
                "Use the peak detector, more points or a wider RBW."
            )
        self._plan = plan
        self.busy_s = total_s if plan.by_list else min(plan.sweep_s, self.longest_block_s)
        read_back = plan.record() | {
            "span_hz": span_hz,
            "video_bandwidth_hz": video_hz,
            "auto_alignment_off": alignment_is_off,
        }
        return AppliedSettings(frequencies_hz, DBM, False, total_s, read_back)

    def restore(self, progress: Progress) -> None:
        self.leave_list(progress)
        super().restore(progress)

    def measure(self, progress: Progress) -> Trace:
        plan = self._plan
        if plan.by_list:
            levels_dbm = self.scpi.ask_numbers(self._list_query, progress, self.busy_s)
            values = amplitudes_from_dbm(levels_dbm, len(plan.centres_hz))
            overloaded = self._is_overloaded(plan, self._ask_status(plan, progress), values)
        elif plan.is_sweep:
            values, overloaded = self._sweep_at(None, progress)
        else:
            values, overloaded = np.empty(len(plan.centres_hz)), False
            for index, centre_hz in enumerate(plan.centres_hz):
                trace, is_over = self._sweep_at(centre_hz if values.size > 1 else None, progress)
                values[index] = detected(trace, plan.detector)
                overloaded |= is_over
        return flagged(values, overloaded)

    def sweep(self, plan: Plan, tuning: list[str], progress: Progress) -> tuple[int, FloatArray]:
        """Send `tuning`, sweep once, and return the overload register and the levels in dBm."""
        start = self.started([*tuning, ":INIT:IMM"], plan.sweep_s, progress)
        queries = ["*OPC?", *filter(None, [plan.overload_query]), self.dialect.trace]
        message = ";".join(start + queries)
        answers, levels_dbm = self.scpi.ask_floats(message, "<f4", progress, plan.sweep_s)
        if len(answers) != len(queries) - 1 or answers[0] != 1:
            raise self.scpi.garbled(message, str(answers))
        return answers[1] if plan.overload_query else 0, levels_dbm

    def list_commands(self, plan: Plan) -> list[str] | None:
        """Return a list sweep's set-up, and last its query, which answers in ASCII; or None."""
        return None

    def leave_list(self, progress: Progress) -> None:
        """Go back from a list sweep to the ordinary one."""

    def set_preamplifier(self, settings: ReceiverSettings, progress: Progress) -> bool:
        header = self.dialect.preamplifier
        if not settings.preamplifier:
            self.scpi.try_command(f"{header} OFF", progress)  # a unit without one may refuse
            return False
        accepted = self.scpi.try_command(f"{header} ON", progress)
        if not accepted or self.scpi.ask(f"{header}?", progress) not in ("1", "ON"):
            raise InstrumentError(
                f"This {self.identity.model} has no preamplifier, or none for these frequencies."
            )
        return True

    def trial_settings(self) -> dict[str, ReceiverSettings]:
        one = ReceiverSettings((self.trial_hz,), bandwidth_hz=100e3)
        band = Sweep(self.trial_hz, 1.1 * self.trial_hz, 401)
        return {
            "Zero span": replace(one, sweep_time_s=0.02),
            "Several frequencies": replace(one, frequencies_hz=(band.start_hz, band.stop_hz)),
            "Following a line": replace(one, follow_hz=1e6),
            "Sweep": ReceiverSettings(sweep=band, detector="peak"),
            "RMS detector": replace(one, detector="rms"),
            "Sample detector": replace(one, detector="sample"),
            # The preamplifier is not tried: a strong signal may be connected.
            "Attenuation and level": replace(one, attenuation_db=30.0, reference_level_dbm=0.0),
        }

    def _prepare(self, progress: Progress) -> bool | None:
        """Bring the analyzer to single sweeps in dBm, and return whether alignment is off."""
        self.scpi.send("*CLS")
        self.wait(self.clearing_s, progress)
        self.leave_list(progress)  # also at first: a killed program may have left one running
        for command in self.dialect.preamble:
            self.scpi.command(command, progress)
        is_off = None
        if self.dialect.alignment is not None:
            is_off = self.override(self.dialect.alignment, "OFF", progress)
            if not is_off:
                self.notes.append("Auto-alignment could not be turned off; it may cause jumps.")
        if not self.override(":INIT:CONT", "OFF", progress):
            raise InstrumentError(f"The {self.identity.model} refuses single sweeps.")
        self.tidy(self.dialect.tidying, progress)
        return is_off

    def _set_centres(
        self, settings: ReceiverSettings, progress: Progress
    ) -> tuple[FloatArray, float]:
        self.scpi.command(":FREQ:SPAN 0", progress)
        centres_hz = [self.tune(":FREQ:CENT", f, progress) for f in settings.frequencies_hz]
        if settings.follow_hz:
            return np.array(centres_hz), self.set_number(":FREQ:SPAN", settings.follow_hz, progress)
        if self.scpi.ask_number(":FREQ:SPAN?", progress) != 0:
            raise InstrumentError(f"The {self.identity.model} did not go to zero span.")
        return np.array(centres_hz), 0.0

    def _set_points(self, settings: ReceiverSettings, progress: Progress) -> int:
        fewest, most = self.dialect.points
        wanted = self.dialect.zero_span_points
        if settings.sweep is not None or settings.follow_hz:
            wanted = settings.sweep.points if settings.sweep else _FOLLOW_POINTS
            wanted = min(max(wanted, fewest), most)
        points = self.set_points(wanted, progress)
        if settings.sweep is not None and points != settings.sweep.points:
            self.notes.append(f"The sweep has {points} points, not {settings.sweep.points}.")
        return points

    def set_points(self, wanted: int, progress: Progress) -> int:
        """Come as near to `wanted` points as the model allows, and return its number."""
        return round(self.set_number(":SWE:POIN", wanted, progress))

    def _set_or_couple(self, header: str, value: float | None, progress: Progress) -> float:
        if value is not None:
            return self.set_number(header, value, progress)
        self.scpi.command(f"{header}:AUTO ON", progress)
        return self.scpi.ask_number(f"{header}?", progress)

    def _set_reference_level(self, settings: ReceiverSettings, progress: Progress) -> float:
        if settings.reference_level_dbm is None:
            return self.scpi.ask_number(f"{self.dialect.reference_level}?", progress)
        return self.set_number(self.dialect.reference_level, settings.reference_level_dbm, progress)

    def _set_detector(self, settings: ReceiverSettings, progress: Progress) -> Detector:
        detector, dialect = settings.detector, self.dialect
        if settings.follow_hz and settings.sweep is None and detector != "quasi-peak":
            detector = "peak"  # any other loses a line that falls between two points
        word = dialect.detectors[detector]
        try:
            if dialect.average_type is not None and detector in ("average", "rms"):
                kind = dialect.average_types[detector == "rms"]
                self.scpi.command(f"{dialect.average_type} {kind}", progress)
            self.scpi.command(f"{dialect.detector} {word}", progress)
        except Refused as error:
            raise InstrumentError(f"The {detector} detector is not available. {error}") from error
        if not self.scpi.ask(f"{dialect.detector}?", progress).upper().startswith(word[:3]):
            raise InstrumentError(f"This {self.identity.model} has no {detector} detector.")
        return detector

    def _set_sweep_time(
        self, settings: ReceiverSettings, span_hz: float, bandwidth_hz: float, progress: Progress
    ) -> float:
        if not span_hz:
            dwell_s = max(_DWELL_CYCLES / bandwidth_hz, _SHORTEST_DWELL_S)
            return self.set_number(":SWE:TIME", settings.sweep_time_s or dwell_s, progress)
        coupled_s = self._set_or_couple(":SWE:TIME", None, progress)
        if settings.sweep_time_s is None or math.isclose(settings.sweep_time_s, coupled_s):
            return coupled_s
        if settings.sweep_time_s > coupled_s:
            return self.set_number(":SWE:TIME", settings.sweep_time_s, progress)
        self.notes.append(f"The sweep takes {coupled_s:.3g} s: a faster one would read low.")
        return coupled_s

    def _overload_query(self, progress: Progress) -> str | None:
        if self.dialect.overload is None:
            return None
        query = self.dialect.overload[0]
        return None if self.ask_if_known(query, progress) is None else query

    def _try_list(self, plan: Plan, total_s: float, progress: Progress) -> bool:
        """Run the list once, since only that shows whether this unit takes it."""
        commands = None if self._list_was_refused else self.list_commands(plan)
        if commands is None:
            return False
        *setup, query = commands
        self.busy_s = total_s
        if all(self.scpi.try_command(command, progress) for command in setup):
            reply = self.scpi.try_ask(query, progress, total_s)
            if reply is not None and parse_numbers(reply) is None:
                raise self.scpi.garbled(query, reply)
            if reply is not None and reply.count(",") + 1 == len(plan.centres_hz):
                self._list_query = query
                return True
        self._list_was_refused = True
        self.leave_list(progress)
        self.scpi.command(":FORM:DATA REAL,32", progress)
        self.notes.append("The list sweep was refused, so the frequencies are stepped.")
        return False

    def _ask_status(self, plan: Plan, progress: Progress) -> int:
        return (
            int(self.scpi.ask_number(plan.overload_query, progress)) if plan.overload_query else 0
        )

    def _sweep_at(self, centre_hz: float | None, progress: Progress) -> tuple[FloatArray, bool]:
        tuning = [] if centre_hz is None else [f":FREQ:CENT {number_text(centre_hz)}"]
        status, levels_dbm = self.sweep(self._plan, tuning, progress)
        amplitudes = amplitudes_from_dbm(levels_dbm, self._plan.points)
        return amplitudes, self._is_overloaded(self._plan, status, amplitudes)

    def _is_overloaded(self, plan: Plan, status: int, amplitudes: FloatArray) -> bool:
        bits = self.dialect.overload[1] if self.dialect.overload else 0
        return bool(status & bits or (amplitudes > plan.overload_amplitude).any())
