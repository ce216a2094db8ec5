"""The Siglent SSA3000X spectrum analyzers."""

from ...analysis.arrays import FloatArray
from ...analysis.progress import Progress
from ..link import Link
from ..roles import AppliedSettings, Identity, ReceiverSettings
from .analyzer import ScpiAnalyzer
from .dialect import Dialect, Plan

# Nothing tells for certain that a sweep has ended, so its time is waited out with a margin.
_MARGIN = 1.1
_MARGIN_S = 0.02


class SiglentSsa3000x(ScpiAnalyzer):
    """Traces come as text, because the width of binary numbers varies between models."""

    makers = "Siglent"
    models = r"SSA30\d\dX"
    abort_command = None
    dialect = Dialect(
        preamble=(":UNIT:POW DBM", ":FORM ASC"),
        tidying=(":TRAC1:MODE WRIT",),
        bandwidth=":BWID",
        video_bandwidth=":BWID:VID",
        detector=":DET:TRAC1",
        detectors={
            "peak": "POS", "average": "AVER", "rms": "AVER", "sample": "SAMP", "quasi-peak": "QUAS",
        },
        average_type=":AVER:TYPE",
        average_types=("VOLT", "POW"),
        reference_level=":DISP:WIND:TRAC:Y:RLEV",
        attenuation=":POW:ATT",
        preamplifier=":POW:GAIN",
        alignment=":CAL:STAT",
        points=(751, 751),
        zero_span_points=751,
        trace=":TRAC:DATA? 1",
    )  # fmt: skip

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        self.range_hz = (9e3, int(identity.model[5:7]) * 1e8)
        self._queue_is_known = False

    def apply(self, settings: ReceiverSettings, progress: Progress) -> AppliedSettings:
        if not self._queue_is_known:
            self.scpi.has_error_queue = False
            # Old firmware has no queue. Asking twice tells that from one lost reply.
            answers = (self.scpi.try_ask(":SYST:ERR?", progress) for _ in range(2))
            self.scpi.has_error_queue = any(answers)
            self.resynchronise(progress)
            self._queue_is_known = True
        return super().apply(settings, progress)

    def set_points(self, wanted: int, progress: Progress) -> int:
        return self.dialect.points[0]

    def sweep(self, plan: Plan, tuning: list[str], progress: Progress) -> tuple[int, FloatArray]:
        for command in (*tuning, ":INIT:IMM"):
            self.scpi.send(command)
        sweep_s = self.scpi.ask_number(":SWE:TIME?", progress)
        self.wait(_MARGIN * min(sweep_s, 2 * plan.sweep_s) + _MARGIN_S, progress)
        if (done := self.scpi.ask("*OPC?", progress, plan.sweep_s)) != "1":
            raise self.scpi.garbled("*OPC?", done)
        return 0, self.scpi.ask_numbers(self.dialect.trace, progress)
