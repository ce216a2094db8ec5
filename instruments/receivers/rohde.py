"""Rohde & Schwarz spectrum analyzers: FSV, FSW and FPL."""

from ...analysis.progress import Progress
from ..scpi import number_text
from .analyzer import ScpiAnalyzer
from .dialect import Dialect, Plan

ROHDE = "Rohde.Schwarz"

_LONGEST_LIST = 200
_LIST_DETECTORS = {"peak": "ON,OFF,OFF", "rms": "OFF,ON,OFF", "average": "OFF,OFF,ON"}


class RohdeAnalyzer(ScpiAnalyzer):
    makers = ROHDE
    models = "FSV|FSW|FPL"
    dialect = Dialect(
        # Traces are little endian, and an FSV may refuse the command for the byte order.
        preamble=(":CALC:UNIT:POW DBM", ":FORM:DATA REAL,32"),
        tidying=(":DISP:TRAC1:MODE WRIT", ":SWE:COUN 1", ":TRIG:SOUR IMM"),
        detector=":SENS:WIND1:DET",
        detectors={
            "peak": "POS", "average": "AVER", "rms": "RMS", "sample": "SAMP", "quasi-peak": "QPE",
        },
        reference_level=":DISP:WIND:TRAC:Y:SCAL:RLEV",
        attenuation=":INP:ATT",
        preamplifier=":INP:GAIN:STAT",
        overload=(":STAT:QUES:POW:COND?", 0b101),
        points=(101, 100_001),
        zero_span_points=101,
        trace=":TRAC? TRACE1",
    )  # fmt: skip

    def set_points(self, wanted: int, progress: Progress) -> int:
        is_fsv = self.identity.model.upper().startswith("FSV-")
        return super().set_points(min(wanted, 32_001) if is_fsv else wanted, progress)

    def list_commands(self, plan: Plan) -> list[str] | None:
        if plan.detector not in _LIST_DETECTORS or len(plan.centres_hz) > _LONGEST_LIST:
            return None
        level, attenuation, bandwidth, dwell = map(
            number_text,
            (plan.reference_level_dbm, plan.attenuation_db, plan.bandwidth_hz, plan.sweep_s),
        )
        rest = f"{level},{attenuation},OFF,NORM,{bandwidth},{bandwidth},{dwell},0"
        return [
            f":LIST:POW:SET {_LIST_DETECTORS[plan.detector]},IMM,POS,0,0",
            ":FORM:DATA ASC",
            ":LIST:POW? " + ",".join(f"{number_text(hz)},{rest}" for hz in plan.centres_hz),
        ]

    def leave_list(self, progress: Progress) -> None:
        self.scpi.try_command(":LIST:POW:STAT OFF", progress)
