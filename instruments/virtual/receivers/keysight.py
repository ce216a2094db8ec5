"""Twins of the Agilent PSA and the Keysight X-series."""

from dataclasses import replace

import numpy as np

from ..scpi import ScpiError, parse_number
from ..signal import Signal
from .analyzer import AnalyzerTwin
from .front_end import Detection, FrontEnd
from .sweeping import nearest_of, steps_of

_E24 = (
    1, 1.1, 1.2, 1.3, 1.5, 1.6, 1.8, 2, 2.2, 2.4, 2.7, 3,
    3.3, 3.6, 3.9, 4.3, 4.7, 5.1, 5.6, 6.2, 6.8, 7.5, 8.2, 9.1,
)  # fmt: skip
_BANDWIDTHS_HZ = [*steps_of(_E24, 1, 3e6), 4e6, 5e6, 6e6, 8e6]
_DETECTORS = ("NORMal", "AVERage", "POSitive", "SAMPle", "NEGative", "QPEak", "EAVerage")
_DETECTIONS: dict[str, Detection] = {
    "SAMP": "sample", "NEG": "minimum", "QPE": "quasi-peak", "EAV": "voltage", "RAV": "rms",
    "RMS": "rms", "SCAL": "voltage", "LOG": "log", "AVER": "voltage",
}  # fmt: skip


class _KeysightTwin(AnalyzerTwin):
    clips = True

    def __init__(self, identity: str, signal: Signal, highest_hz: float) -> None:
        super().__init__(identity, signal, (3.0, highest_hz))
        bandwidth = "[:SENSe]:BANDwidth|BWIDth"
        self.declare_bandwidths(f"{bandwidth}[:RESolution]", f"{bandwidth}:VIDeo", _BANDWIDTHS_HZ)
        self.declare_levels(
            ":DISPlay:WINDow[1]:TRACe:Y[:SCALe]:RLEVel", "[:SENSe]:POWer[:RF]:ATTenuation", 70, 2
        )
        self.declare_unit(":UNIT:POWer")
        self.declare_overload(":STATus:QUEStionable:INTegrity", 4)
        self.choice(":INSTrument[:SELect]", "mode", "SA", ("SA",))
        self.choice("[:SENSe]:AVERage:TYPE", "average_type", "LOG", ("RMS", "LOG", "SCALar"))
        self.switch("[:SENSe]:AVERage[:STATe]", "averaging", False)
        self.switch("[:SENSe]:POWer[:RF]:GAIN[:STATe]", "preamplifier", False)
        self.data_format(":FORMat[:TRACe][:DATA]")
        self.choice(":FORMat:BORDer", "byte_order", "NORM", ("NORMal", "SWAPped"))

    def reset(self) -> None:
        alignment = self.state["alignment"]
        super().reset()
        self.state["alignment"] = alignment

    def detection(self) -> Detection:
        detector = self.state["detector"]
        return _DETECTIONS.get(
            self.state["average_type"] if detector == "AVER" else detector, "peak"
        )


class PsaTwin(_KeysightTwin):
    noise_dbm_per_hz = -147.0

    def __init__(self, signal: Signal) -> None:
        super().__init__("Agilent Technologies, E4440A, VIRTUAL, A.11.13", signal, 26.5e9)
        detectors = (*_DETECTORS, "EPOSitive", "MPOSitive")
        self.choice("[:SENSe]:DETector[:FUNCtion]", "detector", "NORM", detectors)
        self.choice(":TRACe[1]:MODE", "trace_mode", "WRIT", ("WRITe", "MAXHold"))
        self.choice(":CALibration:AUTO", "alignment", "ON", ("ON", "OFF", "ALERt"))
        self.number("[:SENSe]:SWEep:POINts", "points", 601, (2, 8192), self._allowed_points)

    def _allowed_points(self, points: float) -> int:
        return max(round(points), 101 if self.state["span_hz"] else 2)


class XSeriesTwin(_KeysightTwin):
    def __init__(self, signal: Signal) -> None:
        super().__init__("Keysight Technologies,N9030B,VIRTUAL,A.33.03", signal, 50e9)
        self.choice("[:SENSe]:DETector:TRACe[1]", "detector", "NORM", (*_DETECTORS, "RAVerage"))
        self.choice(":TRACe[1]:TYPE", "trace_mode", "WRIT", ("WRITe", "MAXHold"))
        self.choice("[:SENSe]:POWer[:RF]:GAIN:BAND", "preamplifier_band", "LOW", ("LOW", "FULL"))
        self.choice(":CALibration:AUTO", "alignment", "ON", ("ON", "LIGHt", "PARTial", "OFF"))
        self.number("[:SENSe]:SWEep:POINts", "points", 1001, (1, 100_001), round)
        self._declare_list()

    def front_end(self) -> FrontEnd:
        beyond_band = self.state["preamplifier_band"] == "LOW" and self.state["centre_hz"] > 3.6e9
        front_end = super().front_end()
        return replace(front_end, preamplifier=False) if beyond_band else front_end

    def capture(self) -> None:
        if self.state["measurement"] == "SAN":
            super().capture()

    def _declare_list(self) -> None:
        def frequencies(text: str) -> list[float]:
            return [parse_number(field) for field in text.split(",")]

        root = "[:SENSe]:LIST"
        self.state["measurement"] = "SAN"
        self.on(":CONFigure:LIST", lambda _: self.state.update(measurement="LIST"))
        self.on(":CONFigure:SANalyzer[:NDEFault]", lambda _: self.state.update(measurement="SAN"))
        self.setting(f"{root}:FREQuency", "list_hz", [], frequencies, lambda f: str(f)[1:-1])
        self.number(
            f"{root}:BANDwidth:RESolution", "list_rbw_hz", 3e6, (1, 8e6), nearest_of(_BANDWIDTHS_HZ)
        )
        self.number(f"{root}:SWEep:TIME", "list_dwell_s", 1e-3, (1e-6, 4000))
        self.number(f"{root}:ATTenuation", "list_attenuation_db", 10.0, (0, 70))
        detectors = ("POSitive", "NEGative", "SAMPle", "AVERage", "RMS")
        self.choice(f"{root}:DETector", "list_detector", "POS", detectors)
        self.on(":READ:LIST?", self._read_list)

    def _read_list(self, _: str) -> str | bytes:
        state = self.state
        if state["measurement"] != "LIST" or state["continuous"] or not state["list_hz"]:
            raise ScpiError(-221, "Settings conflict")
        front_end = FrontEnd(
            self.noise_dbm_per_hz,
            state["list_rbw_hz"],
            state["list_attenuation_db"],
            False,
            _DETECTIONS.get(state["list_detector"], "peak"),
        )
        self.spend(state["list_dwell_s"] * len(state["list_hz"]))
        levels = self.levels_dbm(front_end, np.array(state["list_hz"]), 0.0, state["list_dwell_s"])
        return self.array_reply(levels)
