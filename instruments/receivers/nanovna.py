"""The NanoVNA-H and H4, through their text shell."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ...analysis.arrays import ComplexArray, FloatArray
from ...analysis.progress import Progress
from ...analysis.units import RELATIVE
from ..errors import InstrumentError
from ..link import Link
from ..roles import AppliedSettings, Identity, NetworkAnalyzer, ReceiverSettings, Sweep, Trace
from ..scpi import parse_numbers
from .base import LinkedReceiver
from .settings import check_sweep, requested_frequencies
from .shell import Shell
from .traces import flagged

# The smallest models take no more in one scan.
_MOST_POINTS = 101
_COLUMNS = {"S11": 0, "S21": 1}
_LARGEST_DIVIDER = 511


class NanoVna(LinkedReceiver, NetworkAnalyzer):
    range_hz = (10e3, 1.5e9)

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        self._shell = Shell(link)
        self._point_s = 0.0
        self._asked = ReceiverSettings()

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.model.startswith("NanoVNA") and not identity.maker

    def resynchronise(self, progress: Progress) -> None:
        self.link.open()
        self._shell.synchronise(progress, 2 * _MOST_POINTS * self._point_s)

    def restore(self, progress: Progress) -> None:
        self._shell.command("resume", progress)

    def apply(self, settings: ReceiverSettings, progress: Progress) -> AppliedSettings:
        if settings.source_dbm is None:
            raise InstrumentError(
                "A NanoVNA measures only against its own source, so it cannot receive a device's "
                "emission. Give a source level and drive the device from port 1."
            )
        bandwidth_hz = self._set_bandwidth(settings.bandwidth_hz, progress)
        self.notes.append("The NanoVNA's source level is fixed.")
        self._asked = settings
        frequencies_hz = np.round(requested_frequencies(settings))
        seconds = frequencies_hz.size * self._point_s
        read_back = {"bandwidth_hz": bandwidth_hz, "parameter": "S21"}
        return AppliedSettings(frequencies_hz, RELATIVE, True, seconds, read_back)

    def measure(self, progress: Progress) -> Trace:
        frequencies_hz = np.round(requested_frequencies(self._asked))
        size = _MOST_POINTS if self._asked.sweep else 1
        return flagged(self._scan_in_parts(frequencies_hz, size, progress)[:, _COLUMNS["S21"]])

    def measure_s(
        self, sweep: Sweep, parameters: Sequence[str], progress: Progress
    ) -> tuple[FloatArray, dict[str, ComplexArray]]:
        check_sweep(sweep)
        self.check_range(sweep.start_hz, sweep.stop_hz)
        if unknown := [name for name in parameters if name.upper() not in _COLUMNS]:
            raise InstrumentError(
                f"A NanoVNA measures only S11 and S21. For {unknown[0]}, turn the device round."
            )
        frequencies_hz = np.round(np.linspace(sweep.start_hz, sweep.stop_hz, sweep.points))
        with self.borrowed(progress) as settings:
            self._set_bandwidth(settings.bandwidth_hz if settings else None, progress)
            values = self._scan_in_parts(frequencies_hz, _MOST_POINTS, progress)
        return frequencies_hz, {name: values[:, _COLUMNS[name.upper()]] for name in parameters}

    def trial_settings(self) -> dict[str, ReceiverSettings]:
        band = Sweep(self.trial_hz, 1.1 * self.trial_hz, 11)
        return {
            "S21 at one frequency": ReceiverSettings((self.trial_hz,), source_dbm=-10.0),
            "S21 over a sweep": ReceiverSettings(sweep=band, bandwidth_hz=1e3, source_dbm=-10.0),
        }

    def _set_bandwidth(self, bandwidth_hz: float | None, progress: Progress) -> float:
        divider, used_hz = self._bandwidth("bandwidth", progress)
        if bandwidth_hz is not None:
            # The command takes a divider, and the widest bandwidth differs between models.
            widest_hz = self._bandwidth("bandwidth 0", progress)[1] if divider else used_hz
            divider = min(max(round(widest_hz / bandwidth_hz) - 1, 0), _LARGEST_DIVIDER)
            used_hz = self._bandwidth(f"bandwidth {divider}", progress)[1]
            if not math.isclose(used_hz, bandwidth_hz, rel_tol=0.01):
                self.notes.append(f"The IF bandwidth is {used_hz:g} Hz, not as asked.")
        self._point_s = 2 / used_hz + 2e-3  # reflection and transmission in turn, and retuning
        return used_hz

    def _bandwidth(self, command: str, progress: Progress) -> tuple[int, float]:
        reply = " ".join(self._shell.ask(command, progress))
        match = re.fullmatch(r"bandwidth (\d+) \(([1-9]\d*)Hz\)", reply)
        if match is None:
            raise InstrumentError(
                f"This NanoVNA answered '{command}' with '{reply[:40]}'. "
                "It needs the NanoVNA-D firmware."
            )
        return int(match[1]), float(match[2])

    def _scan_in_parts(
        self, frequencies_hz: FloatArray, size: int, progress: Progress
    ) -> ComplexArray:
        starts = range(0, frequencies_hz.size, size)
        return np.vstack([self._scan(frequencies_hz[i : i + size], progress) for i in starts])

    def _scan(self, frequencies_hz: FloatArray, progress: Progress) -> ComplexArray:
        """Return `[frequency, (S11, S21)]` for evenly spaced frequencies."""
        command = f"scan {frequencies_hz[0]:.0f} {frequencies_hz[-1]:.0f} {frequencies_hz.size} 7"
        busy_s = 2 * frequencies_hz.size * self._point_s
        self._shell.start(command, progress, busy_s)
        rows = []
        for frequency_hz in frequencies_hz:
            line = self.link.read_line(progress, busy_s)
            row = parse_numbers(",".join(line.decode("latin-1").split()))
            if row is None or row.size != 5 or abs(row[0] - frequency_hz) > 2:
                raise self._shell.garbled(command, line)
            rows.append(row[1::2] + 1j * row[2::2])
        self._shell.finish(command, progress)
        return np.array(rows)
