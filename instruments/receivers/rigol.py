"""The Rigol DSA800 spectrum analyzers."""

import time

from ...analysis.arrays import FloatArray
from ...analysis.progress import Progress
from ..errors import LinkError
from ..link import Link
from ..roles import Identity
from .analyzer import ScpiAnalyzer
from .dialect import Dialect, Plan

_HIGHEST_HZ = {"DSA815": 1.5e9, "DSA832": 3.2e9, "DSA875": 7.5e9}
_FIXED_POINTS = 601
_SWEEPING_BIT = 1 << 3
_POLL_S = 0.01


class RigolDsa800(ScpiAnalyzer):
    """One command a line, and the status is polled: `*OPC?` may not wait for the sweep."""

    makers = "Rigol"
    models = "|".join(_HIGHEST_HZ)
    clearing_s = 1.0
    dialect = Dialect(
        preamble=(":UNIT:POW DBM", ":FORM:TRAC:DATA REAL,32"),
        tidying=(":TRAC1:MODE WRIT", ":SWE:COUN 1"),
        detector=":DET:FUNC",
        detectors={
            "peak": "POS", "average": "VAV", "rms": "RMS", "sample": "SAMP", "quasi-peak": "QPE",
        },
        reference_level=":DISP:WIN:TRAC:Y:SCAL:RLEV",
        attenuation=":POW:RF:ATT",
        preamplifier=":POW:RF:GAIN:STAT",
        alignment=":CAL:AUTO",
        points=(101, 3001),
        zero_span_points=101,
    )  # fmt: skip

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        self.range_hz = (9e3, _HIGHEST_HZ[identity.model[:6].upper()])

    def set_points(self, wanted: int, progress: Progress) -> int:
        if self.scpi.try_command(f":SWE:POIN {wanted}", progress):
            return round(self.scpi.ask_number(":SWE:POIN?", progress))
        return _FIXED_POINTS

    def sweep(self, plan: Plan, tuning: list[str], progress: Progress) -> tuple[int, FloatArray]:
        for command in (*tuning, ":INIT"):
            self.scpi.send(command)
        deadline = time.monotonic() + 2 * plan.sweep_s + self.link.timeout_s
        # This first answer only shows that the sweep was taken up; its bit may not be set yet.
        self._is_sweeping(progress)
        self.wait(plan.sweep_s, progress)
        while self._is_sweeping(progress):
            if time.monotonic() > deadline:
                raise LinkError(f"The {self.identity.model} did not finish its sweep in time.")
            self.wait(_POLL_S, progress)
        return 0, self.scpi.ask_floats(self.dialect.trace, "<f4", progress)[1]

    def _is_sweeping(self, progress: Progress) -> bool:
        return bool(int(self.scpi.ask_number(":STAT:OPER:COND?", progress)) & _SWEEPING_BIT)
