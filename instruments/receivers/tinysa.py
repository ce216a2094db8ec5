"""The tinySA and the tinySA Ultra."""

import math
import re
from dataclasses import replace

import numpy as np

from ...analysis.arrays import FloatArray
from ...analysis.progress import Progress
from ...analysis.units import DBM
from ..errors import InstrumentError, LinkError
from ..link import Link
from ..roles import AppliedSettings, Identity, ReceiverSettings, Sweep, Trace
from .base import LinkedReceiver
from .settings import extent_hz
from .shell import Shell
from .traces import amplitudes_from_dbm, detected, flagged

# A scan cannot be interrupted from here, so a long sweep is taken in parts.
_MOST_POINTS = 290
_FOLLOW_POINTS = 21
_ZERO_SPAN_POINTS = 4
_LOW_INPUT_HZ = 350e6
_ULTRA_FROM_HZ = 800e6
_OVERLOAD_DBM = -3.0
_LNA_GAIN_DB = 20.0
_POINT = np.dtype([("mark", "S1"), ("value", "<u2")])
_PREFIXES = {"": 1.0, "m": 1e-3, "k": 1e3, "M": 1e6}


class TinySa(LinkedReceiver):
    """Reads with `scanraw`. There is no choice of detector; zero span is detected in software."""

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        self._shell = Shell(link)
        self._is_ultra = "Ultra" in identity.model
        self.range_hz = (100e3, 6e9 if self._is_ultra else 960e6)
        self._bandwidths_hz = (200.0, 850e3) if self._is_ultra else (2e3, 600e3)
        self._bandwidth_hz = self._bandwidths_hz[0]
        self._offset_db = 0.0
        self._overload_amplitude = 1.0
        self._busy_s = 0.0
        #: Each scan's start and step in Hz, and its points.
        self._scans: list[tuple[int, int, int]] = []
        self._asked = ReceiverSettings()

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.model.startswith("tinySA")

    def resynchronise(self, progress: Progress) -> None:
        self.link.open()
        self._shell.synchronise(progress, self._busy_s)

    def restore(self, progress: Progress) -> None:
        self._shell.command("resume", progress)

    def apply(self, settings: ReceiverSettings, progress: Progress) -> AppliedSettings:
        if settings.detector == "quasi-peak":
            raise InstrumentError(f"The {self.identity.model} has no quasi-peak detector.")
        if settings.preamplifier and not self._is_ultra:
            raise InstrumentError("Only the tinySA Ultra has a preamplifier.")
        connector = self._select_input(settings, progress)
        for command in self._setting_commands(settings):
            self._shell.command(command, progress)
        self._offset_db = self._read_back("zero", "dBm", progress)
        if not 100 <= self._offset_db <= 200:
            raise self._shell.garbled("zero", str(self._offset_db))
        # The RBW in effect is known only after a scan with the real step.
        self._bandwidth_hz = self._clipped_bandwidth_hz(settings.bandwidth_hz or 100e3)
        self._scan(*self._plan(settings)[0][:2], 1, progress)
        self._bandwidth_hz = self._read_back("rbw", "Hz", progress)
        if self._bandwidth_hz <= 0:
            raise self._shell.garbled("rbw", "0")
        if not math.isclose(settings.bandwidth_hz or self._bandwidth_hz, self._bandwidth_hz):
            self.notes.append(f"The RBW is {self._bandwidth_hz:g} Hz, not as asked.")
        attenuation_db = self._read_back("attenuate", "", progress)
        headroom_db = attenuation_db - _LNA_GAIN_DB * settings.preamplifier
        self._overload_amplitude = 10 ** ((_OVERLOAD_DBM + headroom_db) / 20)
        self._scans, self._asked = self._plan(settings), settings
        read_back = {
            "bandwidth_hz": self._bandwidth_hz,
            "attenuation_db": attenuation_db,
            "preamplifier": settings.preamplifier,
            "detector": "peak" if settings.sweep or settings.follow_hz else settings.detector,
            "input": connector,
            "zero_level_db": self._offset_db,
        }
        seconds = sum(points * self._point_s(step_hz) for _, step_hz, points in self._scans)
        return AppliedSettings(self._axis_hz(settings), DBM, False, seconds, read_back)

    def measure(self, progress: Progress) -> Trace:
        parts = [self._scan(*scan, progress) for scan in self._scans]
        overloaded = any(part.max() > self._overload_amplitude for part in parts)
        if self._asked.sweep is not None:
            return flagged(np.concatenate(parts), overloaded)
        detector = "peak" if self._asked.follow_hz else self._asked.detector
        return flagged(np.array([detected(part, detector) for part in parts]), overloaded)

    def trial_settings(self) -> dict[str, ReceiverSettings]:
        one = ReceiverSettings((self.trial_hz,), bandwidth_hz=100e3)
        return {
            "Zero span": one,
            "Sweep": ReceiverSettings(sweep=Sweep(self.trial_hz, 1.1 * self.trial_hz, 101)),
            "Attenuation and level": replace(one, attenuation_db=30.0, reference_level_dbm=0.0),
        }

    def _select_input(self, settings: ReceiverSettings, progress: Progress) -> str:
        lowest_hz, highest_hz = extent_hz(settings)
        connector = "low" if self._is_ultra or highest_hz <= _LOW_INPUT_HZ else "high"
        if connector == "high" and lowest_hz < 240e6:
            raise InstrumentError(
                "The tinySA's LOW input ends at 350 MHz and its HIGH input starts at 240 MHz. "
                "Choose frequencies within one of them."
            )
        # This also ends the generator mode, in which it would feed the probe.
        self._shell.command(f"mode {connector} input", progress)
        if connector == "high":
            self.notes.append("Above 350 MHz the probe must be on the HIGH connector.")
        if self._is_ultra and highest_hz > _ULTRA_FROM_HZ:
            self._shell.command("ultra on", progress)
        return connector

    def _setting_commands(self, settings: ReceiverSettings) -> list[str]:
        rbw = attenuation = "auto"
        if settings.bandwidth_hz is not None:
            rbw = f"{self._clipped_bandwidth_hz(settings.bandwidth_hz) / 1000:.4g}"
        if settings.attenuation_db is not None:
            attenuation = str(min(math.ceil(settings.attenuation_db), 31))
        commands = [f"rbw {rbw}", f"attenuate {attenuation}", "calc off"]
        if self._is_ultra:
            commands.append(f"lna {'on' if settings.preamplifier else 'off'}")
        if settings.reference_level_dbm is not None:
            commands += ["trace dBm", f"trace reflevel {settings.reference_level_dbm:g}"]
        return commands

    def _clipped_bandwidth_hz(self, bandwidth_hz: float) -> float:
        return min(max(bandwidth_hz, self._bandwidths_hz[0]), self._bandwidths_hz[1])

    def _read_back(self, command: str, unit: str, progress: Progress) -> float:
        """A bare command prints its usage, and then the value in effect."""
        last_line = "".join(self._shell.ask(command, progress)[1:][-1:])
        match = re.fullmatch(rf"\s*(-?\d+\.?\d*) ?([mkM]?){unit}\s*", last_line)
        if match is None:
            raise InstrumentError(
                f"The {self.identity.model} does not report its '{command}' setting. "
                "Update its firmware."
            )
        return float(match[1]) * _PREFIXES[match[2]]

    def _plan(self, settings: ReceiverSettings) -> list[tuple[int, int, int]]:
        if (sweep := settings.sweep) is not None:
            step_hz = max(int((sweep.stop_hz - sweep.start_hz) / (sweep.points - 1)), 1)
            return [
                (
                    round(sweep.start_hz) + first * step_hz,
                    step_hz,
                    min(sweep.points - first, _MOST_POINTS),
                )
                for first in range(0, sweep.points, _MOST_POINTS)
            ]
        step_hz, points = math.ceil(settings.follow_hz / (_FOLLOW_POINTS - 1)), _FOLLOW_POINTS
        if not step_hz:
            points = _ZERO_SPAN_POINTS
            if settings.sweep_time_s is not None:
                points = min(math.ceil(settings.sweep_time_s / self._point_s(0)), _MOST_POINTS)
        return [
            (round(hz) - points // 2 * step_hz, step_hz, points) for hz in settings.frequencies_hz
        ]

    def _axis_hz(self, settings: ReceiverSettings) -> FloatArray:
        if settings.sweep is None:
            return np.round(np.array(settings.frequencies_hz, float))
        start_hz, step_hz, _ = self._scans[0]
        return start_hz + step_hz * np.arange(settings.sweep.points, dtype=float)

    def _point_s(self, step_hz: float) -> float:
        """Estimate a point's time: a step wider than the RBW is covered in smaller ones."""
        return 2e-3 + 3 / self._bandwidth_hz + 50 * step_hz / max(self._bandwidth_hz, 3e3) ** 2

    def _scan(self, start_hz: int, step_hz: int, points: int, progress: Progress) -> FloatArray:
        # `scanraw` divides by the points, not the gaps, and never reaches its stop frequency.
        command = f"scanraw {start_hz} {start_hz + points * step_hz} {points}"
        self._busy_s = 2 * points * self._point_s(step_hz)
        self._shell.start(command, progress, self._busy_s)
        with self.link.logged_as_one():
            values = self._read_points(command, points, progress)
            self._shell.finish(command, progress)
        return amplitudes_from_dbm(values / 32 - self._offset_db, points)

    def _read_points(self, command: str, points: int, progress: Progress) -> FloatArray:
        if (opening := self.link.read_bytes(1, progress, self._busy_s)) != b"{":
            raise self._shell.garbled(command, opening)
        data = bytearray()
        for _ in range(points):  # point by point, so that a stop or an early end is seen at once
            data += self.link.read_bytes(_POINT.itemsize, progress, self._busy_s)
            if data[-_POINT.itemsize] != ord("x"):
                raise LinkError("The tinySA's sweep ended early. Do not touch it during a scan.")
        if (closing := self.link.read_bytes(1, progress, self._busy_s)) != b"}":
            raise self._shell.garbled(command, closing)
        return np.frombuffer(data, _POINT)["value"].astype(float)
