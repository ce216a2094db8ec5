"""Twins of the tinySA and the tinySA Ultra."""

import math
from functools import partial

import numpy as np

from ....analysis.arrays import FloatArray
from ..signal import Signal
from .front_end import FrontEnd
from .shell import Complaint, ShellTwin, shell_number
from .sweeping import nearest_of


class TinySaTwin(ShellTwin):
    """A line outside the selected input's range is not heard, and nothing says so."""

    def __init__(self, signal: Signal, *, ultra: bool = False) -> None:
        super().__init__("tinySA Shell", signal)
        self.range_hz = (100e3, 6e9 if ultra else 960e6)
        self.zero_level_db = 174 if ultra else 128
        self.rbw_hz: float | None = None
        self.attenuation_db = 0
        self.mode = ["low", "input"]
        self.options = {"calc": "off", "spur": "off", "lna": "off", "ultra": "off"}
        #: Stands for a touch on the screen: the next `scanraw` ends after so many points.
        self.interrupt_after: int | None = None
        self._is_ultra = ultra
        self._used_rbw_hz = 600e3
        steps_khz = (0.2, 1, 3, 10, 30, 100, 300, 600, 850) if ultra else (3, 10, 30, 100, 300, 600)
        self._nearest_rbw = nearest_of([1e3 * step for step in steps_khz])
        version = (
            ["tinySA4_v1.4-virtual", "HW Version:V0.4.5.1"] if ultra else ["tinySA_v1.4-virtual"]
        )
        self.commands |= {
            "version": lambda _: version,
            "mode": self._set_mode,
            "rbw": self._set_rbw,
            "attenuate": self._attenuate,
            "zero": self._zero,
            "trace": self._trace,
            "scanraw": self._scanraw,
            "calc": partial(self._option, "calc", "off|minh|maxh|maxd|aver4|aver16|aver|quasi"),
        }
        for name in ("spur", "lna", "ultra") if ultra else ("spur",):
            self.commands[name] = partial(self._option, name, "off|on")

    def _option(self, name: str, choices: str, arguments: list[str]) -> None:
        if len(arguments) != 1 or arguments[0] not in choices.split("|"):
            raise Complaint(f"usage: {name} {choices}")
        self.options[name] = arguments[0]

    def _set_mode(self, arguments: list[str]) -> None:
        bands = ("low",) if self._is_ultra else ("low", "high")
        if arguments not in [[band, way] for band in bands for way in ("input", "output")]:
            raise Complaint(f"usage: mode {'|'.join(bands)} input|output")
        self.mode = arguments

    def _set_rbw(self, arguments: list[str]) -> None:
        lowest, highest = (0.2, 850) if self._is_ultra else (2, 600)
        if arguments == ["auto"]:
            self.rbw_hz = None
        elif len(arguments) == 1 and lowest <= shell_number(arguments[0]) <= highest:
            self.rbw_hz = self._nearest_rbw(1e3 * shell_number(arguments[0]))
        else:
            used_hz = self._used_rbw_hz
            used = f"{used_hz / 1e3:.1f}k" if used_hz >= 1e3 else f"{used_hz:.1f}"
            raise Complaint(f"usage: rbw {lowest}..{highest}|auto", f"{used}Hz")

    def _attenuate(self, arguments: list[str]) -> None:
        if len(arguments) != 1:
            raise Complaint("usage: attenuate 0..31|auto", f"{self.attenuation_db:4.2f}")
        self.attenuation_db = min(max(int(shell_number(arguments[0])), 0), 31)

    def _zero(self, arguments: list[str]) -> None:
        if len(arguments) != 1:
            raise Complaint("usage: zero {level}", f"{self.zero_level_db}dBm")
        self.zero_level_db = int(shell_number(arguments[0]))

    def _trace(self, arguments: list[str]) -> None:
        if arguments != ["dBm"] and (len(arguments) != 2 or arguments[0] != "reflevel"):
            raise Complaint(
                "trace {dBm|dBmV|dBuV|RAW|V|Vpp|W}", "trace {scale|reflevel} auto|{value}"
            )

    def _scanraw(self, arguments: list[str]) -> bytes:
        if len(arguments) != 3 or shell_number(arguments[2]) < 1:
            raise Complaint("usage: scanraw {start(Hz)} {stop(Hz)} [points]")
        start_hz, stop_hz, points = (int(shell_number(argument)) for argument in arguments)
        if start_hz > stop_hz:
            raise Complaint("frequency range is invalid")
        levels_dbm = self._sweep(start_hz, (stop_hz - start_hz) // points, points)
        data = np.zeros(points, [("mark", "S1"), ("value", "<u2")])
        data["mark"] = b"x"
        data["value"] = np.clip(np.round(32 * (levels_dbm + self.zero_level_db)), 0, 65535)
        sent, self.interrupt_after = data[: self.interrupt_after], None
        return b"{" + sent.tobytes() + b"}"

    def _sweep(self, start_hz: int, step_hz: int, points: int) -> FloatArray:
        rbw_hz = self._used_rbw_hz = self.rbw_hz or self._nearest_rbw(2 * step_hz or 600e3)
        self.spend(points * (1e-3 + 2.5 / rbw_hz) * max(math.ceil(2 * step_hz / rbw_hz), 1) ** 0.5)
        has_lna = self.options["lna"] == "on"
        detection = "peak" if step_hz else "sample"
        density = -147.0 if self._is_ultra else -144.0
        front_end = FrontEnd(density, rbw_hz, self.attenuation_db, has_lna, detection)
        centres_hz = start_hz + step_hz * np.arange(points, dtype=float)
        levels_dbm, _ = front_end.levels_dbm(self.signal, centres_hz, step_hz, 1 / rbw_hz)
        lowest_hz, highest_hz = self._heard_hz()
        is_heard = (centres_hz >= lowest_hz) & (centres_hz <= highest_hz)
        return np.where(
            is_heard, np.nan_to_num(levels_dbm, nan=-200), density + 10 * math.log10(rbw_hz)
        )

    def _heard_hz(self) -> tuple[float, float]:
        if self.mode[1] == "output":
            return 0.0, 0.0
        if self._is_ultra:
            return 0.0, self.range_hz[1] if self.options["ultra"] == "on" else 800e6
        return (0.0, 350e6) if self.mode[0] == "low" else (240e6, 960e6)
