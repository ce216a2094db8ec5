"""Twins of the Rohde & Schwarz FSV, FSW and FPL."""

import numpy as np

from ..scpi import ScpiError, parse_choice, parse_number
from ..signal import Signal
from .analyzer import AnalyzerTwin
from .front_end import Detection, FrontEnd
from .sweeping import steps_of

#: The model's name, its highest frequency, and its default and largest number of points.
_MODELS = {
    "FSV": ("FSV-40", 40e9, 691, 32_001),
    "FSW": ("FSW-26", 26.5e9, 1001, 100_001),
    "FPL": ("FPL1003", 3e9, 1001, 100_001),
}
_DETECTORS = ("APEak", "POSitive", "NEGative", "SAMPle", "RMS", "AVERage", "QPEak")
_DETECTIONS: dict[str, Detection] = {
    "NEG": "minimum", "SAMP": "sample", "RMS": "rms", "AVER": "voltage", "QPE": "quasi-peak",
}  # fmt: skip
_LIST_DETECTIONS: tuple[Detection, ...] = ("peak", "rms", "voltage")
_LIST_FIELDS = 9


class RohdeAnalyzerTwin(AnalyzerTwin):
    """Little endian with no command to change it. The FSV's twin has no list sweep."""

    no_error = '0,"No error"'

    def __init__(self, signal: Signal, family: str) -> None:
        model, highest_hz, points, most_points = _MODELS[family]
        super().__init__(
            f"Rohde&Schwarz,{model},VIRTUAL/000001,2.30 SP1", signal, (10.0, highest_hz)
        )
        bandwidth = "[:SENSe]:BANDwidth|BWIDth"
        steps = steps_of((1, 2, 3, 5), 1, 10e6)
        self.declare_bandwidths(f"{bandwidth}[:RESolution]", f"{bandwidth}:VIDeo", steps)
        self.declare_levels(
            ":DISPlay[:WINDow[1]]:TRACe:Y[:SCALe]:RLEVel", ":INPut:ATTenuation", 75, 5
        )
        self.declare_unit(":CALCulate:UNIT:POWer")
        self.declare_overload(":STATus:QUEStionable:POWer", 0)
        self.choice("[:SENSe][:WINDow[1]]:DETector[1][:FUNCtion]", "detector", "APE", _DETECTORS)
        self.choice(
            ":DISPlay[:WINDow[1]]:TRACe[1]:MODE", "trace_mode", "WRIT", ("WRITe", "MAXHold")
        )
        self.number("[:SENSe]:SWEep:POINts", "points", points, (101, most_points), round)
        self.number("[:SENSe]:SWEep:COUNt", "count", 0, (0, 32767), round)
        self.switch(":INPut:GAIN:STATe", "preamplifier", False)
        self.switch(":SYSTem:DISPlay:UPDate", "display", False)
        self.data_format(":FORMat[:DATA]", ("32",))
        self.state.update(byte_order="SWAP", list_detections=["peak"], in_list=False)
        if family != "FSV":
            self.on("[:SENSe]:LIST:POWer:SET", self._set_list)
            self.on("[:SENSe]:LIST:POWer[:SEQuence]?", self._measure_list)
            self.switch("[:SENSe]:LIST:POWer:STATe", "in_list", False)

    def detection(self) -> Detection:
        return _DETECTIONS.get(self.state["detector"], "peak")

    def number_text(self, value: float) -> str:
        return f"{value:.12g}"

    def capture(self) -> None:
        if not self.state["in_list"]:
            super().capture()

    def _set_list(self, text: str) -> None:
        fields = text.split(",")
        if len(fields) != 7:
            raise ScpiError(-109, "Missing parameter")
        chosen = [parse_choice(field, ("ON", "OFF")) == "ON" for field in fields[:3]]
        self.state["list_detections"] = [
            d for d, on in zip(_LIST_DETECTIONS, chosen, strict=True) if on
        ]

    def _measure_list(self, text: str) -> str | bytes:
        fields = text.split(",")
        if len(fields) % _LIST_FIELDS or len(fields) > 200 * _LIST_FIELDS:
            raise ScpiError(-109, "Missing parameter")
        self.state["in_list"] = True
        levels = []
        for first in range(0, len(fields), _LIST_FIELDS):
            frequency, _, attenuation, _, _, rbw, _, dwell, _ = fields[first : first + _LIST_FIELDS]
            centre_hz = np.array([self.limited(frequency, self.range_hz)])
            rbw_hz, attenuation_db, dwell_s = map(parse_number, (rbw, attenuation, dwell))
            self.spend(dwell_s)
            for detection in self.state["list_detections"]:
                front_end = FrontEnd(
                    self.noise_dbm_per_hz,
                    rbw_hz,
                    attenuation_db,
                    self.state["preamplifier"],
                    detection,
                )
                levels.extend(self.levels_dbm(front_end, centre_hz, 0.0, dwell_s))
        return self.array_reply(np.array(levels))
