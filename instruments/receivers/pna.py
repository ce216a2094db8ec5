"""The Keysight PNA network analyzers."""

import numpy as np

from ...analysis.arrays import FloatArray
from ...analysis.progress import Progress
from .keysight import KEYSIGHT
from .vna import ScpiVna, VnaDialect


class KeysightPna(ScpiVna):
    makers = KEYSIGHT
    models = r"N52\d\d[ABC]|E836\d[ABC]"
    abort_command = ":ABOR"
    dialect = VnaDialect(
        output=":OUTP",
        hold=(":SENS1:SWE:MODE", "HOLD"),
        tidying=(":TRIG:SOUR IMM", ":SENS1:AVER OFF"),
        cw_type="CW",
        start=":SENS1:SWE:MODE SING",
        catalog=":CALC1:PAR:CAT:EXT?",
        define=":CALC1:PAR:DEF:EXT",
        # A and B receive at ports 1 and 2. The number names a source port, which stays off.
        ratio="B/A,1",
        level="B,1",
    )

    def read_level(self, points: int, progress: Progress) -> FloatArray:
        return np.abs(self.read_complex("level", points, progress))
