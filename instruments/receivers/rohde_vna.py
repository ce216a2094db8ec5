"""The Rohde & Schwarz ZNB and ZVA network analyzers."""

from ...analysis.arrays import FloatArray
from ...analysis.progress import Progress
from .rohde import ROHDE
from .traces import amplitudes_from_dbm
from .vna import TRACE_PREFIX, ScpiVna, VnaDialect


class RohdeVna(ScpiVna):
    makers = ROHDE
    models = "ZNB|ZVA"
    dialect = VnaDialect(
        output=":OUTP1",
        hold=(":INIT1:CONT", "OFF"),
        tidying=(":SENS1:AVER OFF", ":SENS1:SWE:COUN 1"),
        cw_type="POIN",  # their type CW is a sweep over time
        start=":INIT1:IMM",
        catalog=":CALC1:PAR:CAT?",
        define=":CALC1:PAR:SDEF",
        # Here b is a wave coming in; a would be the source's own reference receiver.
        ratio="B2D1/B1D1",
        level="B2D1SAM",
    )

    def define(self, traces: dict[str, str], progress: Progress) -> None:
        super().define(traces, progress)
        if "level" in traces:
            self.scpi.command(f":CALC1:PAR:SEL '{TRACE_PREFIX}level';:CALC1:FORM MLOG", progress)

    def read_level(self, points: int, progress: Progress) -> FloatArray:
        # A wave's complex data is believed to be in volts; its formatted data is surely in dBm.
        return amplitudes_from_dbm(self.read_trace("level", "FDATA", points, progress), points)
