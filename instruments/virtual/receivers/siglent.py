"""A twin of the Siglent SSA3032X."""

from ....analysis.arrays import FloatArray
from ..scpi import parse_choice
from ..signal import Signal
from .analyzer import AnalyzerTwin
from .front_end import Detection
from .sweeping import steps_of

_DETECTORS = ("POSitive", "NEGative", "SAMPle", "AVERage", "NORMAL", "QUASi")
_DETECTIONS: dict[str, Detection] = {
    "NEG": "minimum", "SAMP": "sample", "QUAS": "quasi-peak",
    "LOGP": "log", "POW": "rms", "VOLT": "voltage",
}  # fmt: skip


class SiglentTwin(AnalyzerTwin):
    """Fixed at 751 points, `BWID` only, a trailing comma, and an `*OPC?` that does not wait."""

    clips = True
    takes_compound_messages = False
    no_error = '0,"No error"'
    noise_dbm_per_hz = -141.0
    narrowest_span_hz = 100.0
    trace_name = "1"

    def __init__(self, signal: Signal) -> None:
        super().__init__("Siglent Technologies,SSA3032X,VIRTUAL,1.2.9.2", signal, (9e3, 3.2e9))
        steps = steps_of((1, 3), 10, 1e6)
        self.declare_bandwidths("[:SENSe]:BWIDth[:RESolution]", "[:SENSe]:BWIDth:VIDeo", steps)
        self.declare_levels(
            ":DISPlay:WINDow:TRACe:Y[:SCALe]:RLEVel", "[:SENSe]:POWer[:RF]:ATTenuation", 50, 1
        )
        self.declare_unit(":UNIT:POWer")
        self.choice("[:SENSe]:DETector:TRACe1[:FUNCtion]", "detector", "POS", _DETECTORS)
        self.choice(
            "[:SENSe]:AVERage:TYPE", "average_type", "LOGP", ("LOGPower", "POWer", "VOLTage")
        )
        self.choice(":TRACe1:MODE", "trace_mode", "WRIT", ("WRITe", "MAXHold"))
        self.switch("[:SENSe]:POWer[:RF]:GAIN[:STATe]", "preamplifier", False)
        self.switch(":CALibration:STATe", "alignment", True)
        self.setting(
            ":FORMat[:TRACe][:DATA]",
            "format",
            "REAL",
            lambda text: parse_choice(text, ("ASCii", "REAL")),
            lambda short: short.replace("ASC", "ASCii"),
        )
        self.on("[:SENSe]:FREQuency:SPAN:ZERO", lambda _: self.state.update(span_hz=0.0))
        self.on("*OPC?", lambda _: "1")
        self.on(":STATus:OPERation:CONDition?", None)
        self.on(":ABORt", None)
        self.state["points"] = 751

    def detection(self) -> Detection:
        detector = self.state["detector"]
        return _DETECTIONS.get(
            self.state["average_type"] if detector == "AVER" else detector, "peak"
        )

    def number_text(self, value: float) -> str:
        return f"{value:.9E}"

    def trace_reply(self, levels: FloatArray) -> str | bytes:
        if self.state["format"] == "REAL":
            return levels.astype("<f8").tobytes()
        return "".join(f"{level:.6e}," for level in levels.tolist()).replace("nan", "9.91e37")
