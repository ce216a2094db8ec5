"""A twin of the NanoVNA-H."""

import numpy as np

from ..signal import Signal
from .front_end import complex_noise
from .shell import Complaint, ShellTwin, shell_number

_WIDEST_HZ = 4000
_MOST_POINTS = 101
# The noise against the source, for each hertz of bandwidth: 80 dB of range at 1 kHz.
_NOISE_PER_HZ = 1e-11


class NanoVnaTwin(ShellTwin):
    range_hz = (10e3, 1.5e9)

    def __init__(self, signal: Signal) -> None:
        super().__init__("NanoVNA Shell", signal)
        self.divider = 3
        self.commands |= {
            "version": lambda _: ["1.2.virtual"],
            "info": lambda _: ["Board: NanoVNA-H", "Version: 1.2.virtual"],
            "bandwidth": self._bandwidth,
            "scan": self._scan,
        }

    @property
    def bandwidth_hz(self) -> int:
        return _WIDEST_HZ // (self.divider + 1)

    def _bandwidth(self, arguments: list[str]) -> list[str]:
        if len(arguments) == 1:
            self.divider = int(shell_number(arguments[0])) & 0x1FF
        return [f"bandwidth {self.divider} ({self.bandwidth_hz}Hz)"]

    def _scan(self, arguments: list[str]) -> list[str]:
        if len(arguments) != 4:
            raise Complaint("usage: scan {start(Hz)} {stop(Hz)} [points] [outmask]")
        start_hz, stop_hz, points, mask = (int(shell_number(word)) for word in arguments)
        if not 0 < start_hz <= stop_hz:
            raise Complaint("frequency range is invalid")
        if not 0 < points <= _MOST_POINTS:
            raise Complaint(f"sweep points exceeds range {_MOST_POINTS}")
        self.is_paused = True
        self.spend(points * (2 / self.bandwidth_hz + 1e-3))
        frequencies_hz = np.round(np.linspace(start_hz, stop_hz, points))
        columns = [[f"{hz:.0f} " for hz in frequencies_hz]] if mask & 1 else []
        for bit, name in ((2, "S11"), (4, "S21")):
            if mask & bit:
                noise = complex_noise(self.signal, _NOISE_PER_HZ * self.bandwidth_hz, points)
                values = self.signal.s_parameter(name, frequencies_hz) + noise
                columns.append([f"{value.real:.9f} {value.imag:.9f} " for value in values])
        return ["".join(row) for row in zip(*columns, strict=True)]
