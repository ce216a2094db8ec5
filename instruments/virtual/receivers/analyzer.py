"""What the twins of SCPI spectrum analyzers share. Each family adds its own spellings."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from ....analysis.arrays import FloatArray
from ..scpi import ScpiError, parse_choice
from ..signal import Signal
from .front_end import Detection, FrontEnd
from .sweeping import SweepingTwin, nearest_of

_ALIGNMENT_INTERVAL_S = 300.0
_ALIGNMENT_JUMP_DB = 0.25
_UNIT_OFFSETS_DB = {"DBM": 0.0, "DBMV": 46.9897, "DBUV": 106.9897}
_SWEEPING_BIT = 1 << 3


class AnalyzerTwin(SweepingTwin):
    noise_dbm_per_hz = -150.0
    narrowest_span_hz = 10.0
    shortest_sweep_s = 1e-3
    #: How many RBWs one FFT covers; 0 for a model that only sweeps.
    fft_width = 1000
    #: What the trace query takes.
    trace_name = "TRACE1"

    def __init__(self, identity: str, signal: Signal, range_hz: tuple[float, float]) -> None:
        super().__init__(identity, signal)
        self.range_hz = range_hz
        self.gain_error_db = 0.0
        self._aligned_s = self.clock.now_s()
        self._overloaded = False
        self._trace: FloatArray | None = None
        self._coupled: dict[str, Callable[[], float]] = {}
        self.state.update(trace_mode="WRIT", alignment="OFF", preamplifier=False)
        self._declare_frequencies()
        self.coupled("[:SENSe]:SWEep:TIME", "sweep_s", (1e-6, 4000), float, self._coupled_sweep_s)
        self.switch(":INITiate:CONTinuous", "continuous", True)
        self.choice(":TRIGger[:SEQuence]:SOURce", "trigger", "IMM", ("IMMediate", "EXTernal"))
        self.on(":INITiate[:IMMediate]", self._initiate)
        self.on(":STATus:OPERation:CONDition?", lambda _: str(_SWEEPING_BIT * self.is_sweeping()))
        self.on(":TRACe[1][:DATA]?", self._trace_query)

    @abstractmethod
    def detection(self) -> Detection: ...

    def trace_reply(self, levels: FloatArray) -> str | bytes:
        return self.array_reply(levels)

    def coupled(
        self,
        spelling: str,
        name: str,
        limits: tuple[float, float],
        rounded: Callable[[float], float],
        automatic: Callable[[], float],
    ) -> None:
        """Declare a number that follows other settings until it is set by hand."""

        def set_by_hand(text: str) -> None:
            self.state.update({name: rounded(self.limited(text, limits)), f"{name}_auto": False})

        self._coupled[name] = lambda: rounded(min(max(automatic(), limits[0]), limits[1]))
        self.number(spelling, name, limits[1], limits)
        self.switch(f"{spelling}:AUTO", f"{name}_auto", True)
        self.on(spelling, set_by_hand)
        self.on(f"{spelling}?", lambda _: self.number_text(self.value(name)))

    def value(self, name: str) -> float:
        return self._coupled[name]() if self.state[f"{name}_auto"] else self.state[name]

    def declare_bandwidths(self, resolution: str, video: str, steps: Sequence[float]) -> None:
        def automatic() -> float:
            return self.state["span_hz"] / 106 or min(steps[-1], 3e6)

        limits, nearest = (steps[0], steps[-1]), nearest_of(steps)
        self.coupled(resolution, "rbw_hz", limits, nearest, automatic)
        self.coupled(video, "vbw_hz", limits, nearest, lambda: self.value("rbw_hz"))

    def declare_levels(
        self, reference: str, attenuation: str, most_db: float, step_db: float
    ) -> None:
        self.number(reference, "reference_dbm", 0.0, (-170 if most_db > 60 else -100, 30))
        self.coupled(
            attenuation,
            "attenuation_db",
            (0, most_db),
            lambda value: float(step_db * math.ceil(value / step_db)),
            lambda: max(self.state["reference_dbm"] + 10, 10),
        )

    def declare_unit(self, spelling: str) -> None:
        self.choice(spelling, "unit", "DBM", tuple(_UNIT_OFFSETS_DB))

    def declare_overload(self, spelling: str, bit: int) -> None:
        self.on(f"{spelling}:CONDition?", lambda _: str(self._overloaded << bit))

    def front_end(self) -> FrontEnd:
        return FrontEnd(
            self.noise_dbm_per_hz,
            self.value("rbw_hz"),
            self.value("attenuation_db"),
            self.state["preamplifier"],
            self.detection(),
        )

    def levels_dbm(
        self, front_end: FrontEnd, centres_hz: FloatArray, bucket_hz: float, dwell_s: float
    ) -> FloatArray:
        self._align_if_due()
        levels, self._overloaded = front_end.levels_dbm(self.signal, centres_hz, bucket_hz, dwell_s)
        return levels + self.gain_error_db

    def capture(self) -> None:
        points, span_hz = self.state["points"], self.state["span_hz"]
        bucket_hz = span_hz / max(points - 1, 1)
        centres_hz = self.state["centre_hz"] + bucket_hz * (np.arange(points) - (points - 1) / 2)
        sweep_s = self.value("sweep_s")
        levels = self.levels_dbm(self.front_end(), centres_hz, bucket_hz, sweep_s / points)
        if span_hz and (haste := self._coupled_sweep_s() / sweep_s) > 1.01:
            levels -= 5 * math.log10(haste)  # the filter has no time to settle
        if self.state["trace_mode"] == "MAXH" and self._trace is not None:
            levels = np.maximum(levels, self._trace) if self._trace.size == points else levels
        self._trace = levels

    def _align_if_due(self) -> None:
        is_due = self.clock.now_s() - self._aligned_s >= _ALIGNMENT_INTERVAL_S
        if is_due and self.state["alignment"] in ("ON", True) and self.signal.noise is not None:
            self._aligned_s = self.clock.now_s()
            self.gain_error_db = self.signal.noise.normal(0, _ALIGNMENT_JUMP_DB)

    def _coupled_sweep_s(self) -> float:
        span_hz, rbw_hz = self.state["span_hz"], self.value("rbw_hz")
        seconds = 2.5 * span_hz / rbw_hz**2
        if self.fft_width:
            seconds = min(seconds, 2 / rbw_hz * math.ceil(span_hz / rbw_hz / self.fft_width))
        return max(seconds, self.shortest_sweep_s)

    def _initiate(self, _: str) -> None:
        if not self.state["continuous"]:
            self.start(self.value("sweep_s"))

    def _trace_query(self, text: str) -> str | bytes:
        parse_choice(text, (self.trace_name,))
        if self.state["continuous"]:
            self.capture()
        self.is_sweeping()
        levels = self._trace
        if levels is None or levels.size != self.state["points"]:
            levels = np.full(self.state["points"], np.nan)
        return self.trace_reply(levels + _UNIT_OFFSETS_DB[self.state["unit"]])

    def _declare_frequencies(self) -> None:
        limits = (0.0, self.range_hz[1])
        root = "[:SENSe]:FREQuency"
        self.number(f"{root}:CENTer", "centre_hz", limits[1] / 2, limits)
        self.number(f"{root}:SPAN", "span_hz", limits[1], limits)
        self.on(f"{root}:CENTer", lambda text: self._set_centre(self.limited(text, limits)))
        self.on(f"{root}:SPAN", lambda text: self._set_span(self.limited(text, limits)))
        for node, side in (("STARt", -1), ("STOP", 1)):
            self.on(f"{root}:{node}", lambda t, s=side: self._set_edge(s, self.limited(t, limits)))
            self.on(f"{root}:{node}?", lambda _, s=side: self.number_text(self._edge_hz(s)))

    def _edge_hz(self, side: int) -> float:
        return self.state["centre_hz"] + side * self.state["span_hz"] / 2

    def _set_centre(self, centre_hz: float) -> None:
        room_hz = 2 * min(centre_hz, self.range_hz[1] - centre_hz)
        self.state.update(centre_hz=centre_hz, span_hz=min(self.state["span_hz"], room_hz))

    def _set_span(self, span_hz: float) -> None:
        if 0 < span_hz < self.narrowest_span_hz and not self.clips:
            raise ScpiError(-222, "Data out of range")
        self.state["span_hz"] = span_hz and max(span_hz, self.narrowest_span_hz)
        self._set_centre(self.state["centre_hz"])

    def _set_edge(self, side: int, edge_hz: float) -> None:
        span_hz = max(side * (edge_hz - self._edge_hz(-side)), self.narrowest_span_hz)
        self.state.update(centre_hz=edge_hz - side * span_hz / 2, span_hz=span_hz)
