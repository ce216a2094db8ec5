"""A twin of the Rigol DSA815."""

from ....analysis.arrays import FloatArray
from ..scpi import block
from ..signal import Signal
from .analyzer import AnalyzerTwin
from .front_end import Detection
from .sweeping import steps_of

_DETECTORS = ("NEGative", "NORMal", "POSitive", "RMS", "SAMPle", "VAVerage", "QPEak")
_DETECTIONS: dict[str, Detection] = {
    "NEG": "minimum", "SAMP": "sample", "RMS": "rms", "VAV": "voltage", "QPE": "quasi-peak",
}  # fmt: skip


class RigolTwin(AnalyzerTwin):
    """Fixed at 601 points, `WIN` for `WIND`, and an `*OPC?` that does not wait."""

    takes_compound_messages = False
    no_error = '0,"No error"'
    noise_dbm_per_hz = -135.0
    narrowest_span_hz = 100.0
    shortest_sweep_s = 10e-3
    fft_width = 0

    def __init__(self, signal: Signal) -> None:
        super().__init__("Rigol Technologies,DSA815,VIRTUAL,00.01.19.00.02", signal, (9e3, 1.5e9))
        bandwidth = "[:SENSe]:BANDwidth"
        steps = steps_of((1, 3), 10, 1e6)
        self.declare_bandwidths(f"{bandwidth}[:RESolution]", f"{bandwidth}:VIDeo", steps)
        self.declare_levels(
            ":DISPlay:WINdow:TRACe:Y[:SCALe]:RLEVel", "[:SENSe]:POWer[:RF]:ATTenuation", 30, 1
        )
        self.declare_unit(":UNIT:POWer")
        self.choice("[:SENSe]:DETector[:FUNCtion]", "detector", "POS", _DETECTORS)
        self.choice(":TRACe[1]:MODE", "trace_mode", "WRIT", ("WRITe", "MAXHold"))
        self.number("[:SENSe]:SWEep:COUNt", "count", 1, (1, 9999), round)
        self.switch("[:SENSe]:POWer[:RF]:GAIN[:STATe]", "preamplifier", False)
        self.switch(":CALibration:AUTO", "alignment", True)
        self.data_format(":FORMat[:TRACe][:DATA]", ("32",))
        self.on("*OPC?", lambda _: "1")
        self.state["points"] = 601

    def detection(self) -> Detection:
        return _DETECTIONS.get(self.state["detector"], "peak")

    def number_text(self, value: float) -> str:
        return f"{value:.0f}" if value == round(value) else f"{value:.6e}"

    def trace_reply(self, levels: FloatArray) -> bytes:
        if self.state["format"].startswith("ASC"):
            return block((" " + ", ".join(f"{level:.6e}" for level in levels)).encode(), 9)
        return block(levels.astype("<f4").tobytes(), 9)
