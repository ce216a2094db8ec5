"""Twins of the Keysight PNA-X and the Rohde & Schwarz ZNB and ZVA."""

import math
import re
from abc import abstractmethod
from collections.abc import Sequence
from functools import cache

import numpy as np

from ....analysis.arrays import ComplexArray, FloatArray
from ..scpi import ScpiError, parse_choice
from ..signal import Signal
from .front_end import complex_noise, filter_gain
from .sweeping import SweepingTwin, steps_of

#: A receiver as ("a" going out or "b" coming in, port).
Wave = tuple[str, int]

_NOISE_MW_PER_HZ = 1e-14
_ROOT_MW_IN_VOLTS = math.sqrt(0.05)


class _VnaTwin(SweepingTwin):
    """The probe is on port 2 and the reference antenna on port 1. Only port 1 drives a wave."""

    ports = 4
    wave_scale = 1.0

    def __init__(
        self,
        identity: str,
        signal: Signal,
        range_hz: tuple[float, float],
        bandwidths_hz: Sequence[float],
    ) -> None:
        super().__init__(identity, signal)
        self.range_hz = range_hz
        #: Parameters by trace name.
        self.traces: dict[str, str] = {}
        self._data: dict[str, ComplexArray] = {}
        self._selected = ""
        sense = "[:SENSe[1]]"
        self.number(f"{sense}:FREQuency:STARt", "start_hz", range_hz[0], range_hz)
        self.number(f"{sense}:FREQuency:STOP", "stop_hz", range_hz[1], range_hz)
        self.number(f"{sense}:FREQuency:CW", "cw_hz", 1e9, range_hz)
        self.on(f"{sense}:FREQuency:CENTer", self._set_centre)
        self.number(f"{sense}:SWEep:POINts", "points", 201, (1, 100_001), round)
        self.number(
            f"{sense}:BANDwidth|BWIDth[:RESolution]",
            "bandwidth_hz",
            10e3,
            (bandwidths_hz[0], bandwidths_hz[-1]),
            lambda wanted: next(step for step in bandwidths_hz if step >= wanted),
        )
        self.on(f"{sense}:SWEep:TIME?", lambda _: self.number_text(self.sweep_s()))
        self.switch(f"{sense}:AVERage[:STATe]", "averaging", False)
        self.switch(":OUTPut[1][:STATe]", "output", True)
        self.number(":SOURce[1]:POWer[1][:LEVel]", "source_dbm", -5.0, (-60, 13))
        self.data_format(":FORMat[:DATA]")
        self.on(":CALCulate[1]:PARameter:SELect", self._select)
        self.on(":CALCulate[1]:PARameter:DELete", self._delete)
        self.on(":CALCulate[1]:DATA?", self._data_query)
        self.choice(":CALCulate[1]:FORMat", "display", "MLOG", ("MLOGarithmic", "PHASe"))

    @abstractmethod
    def waves_of(self, parameter: str) -> list[Wave] | None:
        """Return the receiver, or the two of a ratio, that `parameter` names; None if neither."""

    def sweep_s(self) -> float:
        return self.state["points"] * (1.05 / self.state["bandwidth_hz"] + 20e-6)

    def catalog(self) -> str:
        return ",".join(f"{name},{value.replace(',', '_')}" for name, value in self.traces.items())

    def define(self, text: str) -> str:
        match = re.fullmatch(r"""['"](\w+)['"]\s*,\s*['"](.+)['"]""", text)
        if match is None or not (self._is_s(match[2]) or self.waves_of(match[2])):
            raise ScpiError(-224, "Illegal parameter value")
        self.traces[match[1]] = match[2]
        self._data.pop(match[1], None)
        return match[1]

    def capture(self) -> None:
        state = self.state
        frequencies_hz = np.linspace(state["start_hz"], state["stop_hz"], state["points"])
        if state["sweep_type"] != "LIN":
            frequencies_hz = np.full(state["points"], state["cw_hz"])
        wave = cache(lambda receiver: self._wave(receiver, frequencies_hz))
        # A receiver's own phase is that of an oscillator locked to nothing.
        turns = self.signal.noise.random(state["points"]) if self.signal.noise else 0.3
        for name, parameter in self.traces.items():
            if self._is_s(parameter):
                self._data[name] = self._s_parameter(parameter, frequencies_hz)
            elif len(receivers := self.waves_of(parameter) or []) == 2:
                top, bottom = map(wave, receivers)
                self._data[name] = top * bottom.conj() / np.maximum(np.abs(bottom) ** 2, 1e-40)
            else:
                self._data[name] = wave(receivers[0]) * np.exp(2j * np.pi * turns)

    def _is_s(self, parameter: str) -> bool:
        return bool(re.fullmatch(f"S[1-{self.ports}][1-{self.ports}]", parameter))

    def _drive(self) -> float:
        return 10 ** (self.state["source_dbm"] / 20) * self.state["output"]

    def _noise(self, size: int) -> ComplexArray:
        return complex_noise(self.signal, _NOISE_MW_PER_HZ * self.state["bandwidth_hz"], size)

    def _s_parameter(self, name: str, frequencies_hz: FloatArray) -> ComplexArray:
        noise = self._noise(frequencies_hz.size)
        if not self.state["output"]:
            return np.exp(1j * np.angle(noise))  # noise over noise
        return self.signal.s_parameter(name, frequencies_hz) + noise / self._drive()

    def _wave(self, receiver: Wave, frequencies_hz: FloatArray) -> ComplexArray:
        direction, port = receiver
        wave = self._noise(frequencies_hz.size)
        if direction == "a" or port > 2:
            return wave + self._drive() * (port == 1)
        if self.state["output"]:
            wave = wave + self._drive() * self.signal.s_parameter(f"S{port}1", frequencies_hz)
        lines_hz, probe = self.signal.lines()
        gains = filter_gain((frequencies_hz[:, None] - lines_hz) / self.state["bandwidth_hz"])
        wave = wave + np.sqrt(gains) @ (probe if port == 2 else self.signal.reference_lines())
        return np.where(np.abs(wave) < 1e-15, 1e-15, wave)  # no receiver reads exactly nothing

    def _set_centre(self, text: str) -> None:
        half_hz = (self.state["stop_hz"] - self.state["start_hz"]) / 2
        centre_hz = self.limited(text, self.range_hz)
        self.state.update(start_hz=centre_hz - half_hz, stop_hz=centre_hz + half_hz)

    def _named(self, text: str) -> str:
        if text[:1] not in ("'", '"') or text[1:-1] not in self.traces:
            raise ScpiError(-224, "Illegal parameter value; no such trace")
        return text[1:-1]

    def _select(self, text: str) -> None:
        self._selected = self._named(text)

    def _delete(self, text: str) -> None:
        del self.traces[self._named(text)]

    def _data_query(self, text: str) -> str | bytes:
        kind = parse_choice(text, ("SDATA", "FDATA"))
        if self._selected not in self.traces:
            raise ScpiError(-221, "Settings conflict; no trace is selected")
        self.is_sweeping()
        values = self._data.get(self._selected, np.full(self.state["points"], np.nan + 0j))
        if kind == "FDATA" and self.state["display"] == "PHAS":
            return self.array_reply(np.angle(values, deg=True))
        if kind == "FDATA":
            return self.array_reply(20 * np.log10(np.maximum(np.abs(values), 1e-14)))
        if len(self.waves_of(self.traces[self._selected]) or []) == 1:
            values = values * self.wave_scale
        return self.array_reply(np.column_stack([values.real, values.imag]).ravel())


class PnaTwin(_VnaTwin):
    """Big endian until told otherwise; a receiver's data is in √mW."""

    clips = True

    def __init__(self, signal: Signal) -> None:
        identity = "Agilent Technologies,N5245A,VIRTUAL,A.09.33.09"
        super().__init__(identity, signal, (10e6, 50e9), steps_of((1, 1.5, 2, 3, 5, 7), 1, 5e6))
        self.traces["CH1_S11_1"] = "S11"
        self.choice("[:SENSe[1]]:SWEep:TYPE", "sweep_type", "LIN", ("LINear", "CW"))
        self.choice(":FORMat:BORDer", "byte_order", "NORM", ("NORMal", "SWAPped"))
        self.choice(":TRIGger[:SEQuence]:SOURce", "trigger", "IMM", ("IMMediate", "MANual"))
        self.choice("[:SENSe[1]]:SWEep:MODE", "mode", "CONT", ("HOLD", "CONTinuous"))
        self.on("[:SENSe[1]]:SWEep:MODE", self._set_mode)
        self.on(
            "[:SENSe[1]]:SWEep:MODE?",
            lambda _: "SING" if self.is_sweeping() else self.state["mode"],
        )
        self.on(
            ":CALCulate[1]:PARameter:CATalog:EXTended?",
            lambda _: f'"{self.catalog() or "NO CATALOG"}"',
        )
        self.on(":CALCulate[1]:PARameter[:DEFine]:EXTended", self._define_new)

    def waves_of(self, parameter: str) -> list[Wave] | None:
        match = re.fullmatch(r"([A-D]|R[1-4])(?:/([A-D]|R[1-4]))?,\s*[1-4]", parameter)
        if match is None:
            return None
        names = filter(None, match.groups())
        return [("a", int(n[1])) if n[0] == "R" else ("b", "ABCD".index(n) + 1) for n in names]

    def _define_new(self, text: str) -> None:
        if text.split(",")[0].strip("'\" ") in self.traces:
            raise ScpiError(-221, "Settings conflict; duplicate trace name")
        self.define(text)

    def _set_mode(self, text: str) -> None:
        mode = parse_choice(text, ("HOLD", "CONTinuous", "SINGle"))
        self.abort()
        self.state["mode"] = "HOLD" if mode == "SING" else mode
        if mode == "SING" and self.state["trigger"] == "IMM":
            self.start(self.sweep_s())


class RohdeVnaTwin(_VnaTwin):
    """Little endian; a wave's complex data is in volts, and a single frequency is type `POINt`."""

    no_error = '0,"No error"'
    wave_scale = _ROOT_MW_IN_VOLTS

    def __init__(self, signal: Signal, family: str) -> None:
        model, range_hz = {
            "ZNB": ("Rohde-Schwarz,ZNB8-4Port", (9e3, 8.5e9)),
            "ZVA": ("Rohde&Schwarz,ZVA67-4Port", (10e6, 67e9)),
        }[family]
        super().__init__(
            f"{model},VIRTUAL,2.82", signal, range_hz, steps_of((1, 1.5, 2, 3, 5, 7), 1, 1e6)
        )
        self.traces["Trc1"] = "S21"
        self.choice("[:SENSe[1]]:SWEep:TYPE", "sweep_type", "LIN", ("LINear", "POINt"))
        self.choice(":FORMat:BORDer", "byte_order", "SWAP", ("NORMal", "SWAPped"))
        self.number("[:SENSe[1]]:SWEep:COUNt", "count", 1, (1, 999), round)
        self.switch(":INITiate[1]:CONTinuous", "continuous", True)
        self.on(":INITiate[1][:IMMediate]", self._initiate)
        self.on(":CALCulate[1]:PARameter:CATalog?", lambda _: f"'{self.catalog()}'")
        self.on(
            ":CALCulate[1]:PARameter:SDEFine", lambda text: self._select(f"'{self.define(text)}'")
        )
        self.on(":ABORt", None)

    def number_text(self, value: float) -> str:
        return f"{value:.12g}"

    def waves_of(self, parameter: str) -> list[Wave] | None:
        wave = r"([AB])([1-4])(?:D[1-4])?"
        if not re.fullmatch(rf"{wave}(/{wave})?(SAM|RMS|PEAK|AVG)?", parameter):
            return None
        return [(letter.lower(), int(port)) for letter, port in re.findall(wave, parameter)]

    def _initiate(self, _: str) -> None:
        if self.state["continuous"]:
            raise ScpiError(-213, "Init ignored")
        self.start(self.sweep_s())
