"""Agilent and Keysight spectrum analyzers: the PSA and the X-series."""

from dataclasses import replace

from ...analysis.progress import Progress
from ..errors import InstrumentError
from ..link import Link
from ..roles import Identity, ReceiverSettings
from ..scpi import number_text
from .analyzer import ScpiAnalyzer
from .dialect import Dialect, Plan
from .settings import extent_hz

KEYSIGHT = "Agilent|Keysight"

_PSA_HIGHEST_HZ = {
    "E4440A": 26.5e9, "E4443A": 6.7e9, "E4445A": 13.2e9,
    "E4446A": 44e9, "E4447A": 42.98e9, "E4448A": 50e9,
}  # fmt: skip
_LOW_BAND_HZ = 3.6e9
_LIST_DETECTORS = {"peak": "POS", "average": "AVER", "rms": "RMS", "sample": "SAMP"}


class KeysightPsa(ScpiAnalyzer):
    makers = KEYSIGHT
    models = "|".join(_PSA_HIGHEST_HZ)
    dialect = Dialect(
        preamble=(":INST:SEL SA", ":UNIT:POW DBM", ":FORM:DATA REAL,32", ":FORM:BORD SWAP"),
        tidying=(":TRAC1:MODE WRIT", ":AVER OFF", ":TRIG:SOUR IMM"),
        detector=":DET:FUNC",
        detectors={
            "peak": "POS", "average": "AVER", "rms": "AVER", "sample": "SAMP", "quasi-peak": "QPE",
        },
        average_type=":AVER:TYPE",
        reference_level=":DISP:WIND:TRAC:Y:RLEV",
        attenuation=":POW:ATT",
        preamplifier=":POW:GAIN:STAT",
        alignment=":CAL:AUTO",
        overload=(":STAT:QUES:INT:COND?", 1 << 4),
        points=(101, 8192),
        zero_span_points=2,
    )  # fmt: skip

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        self.range_hz = (0.0, _PSA_HIGHEST_HZ[identity.model[:6].upper()])


class KeysightXSeries(ScpiAnalyzer):
    """The frequency range depends on the options, so only the read-back can tell it."""

    makers = KEYSIGHT
    models = r"N90\d\d[AB]"
    dialect = replace(
        KeysightPsa.dialect,
        tidying=(":TRAC1:TYPE WRIT", ":TRIG:SOUR IMM"),
        detector=":DET:TRAC1",
        points=(2, 100_001),
        zero_span_points=1,
    )

    def set_points(self, wanted: int, progress: Progress) -> int:
        most = self.scpi.ask_number(":SWE:POIN? MAX", progress)
        return super().set_points(min(wanted, round(most)), progress)

    def set_preamplifier(self, settings: ReceiverSettings, progress: Progress) -> bool:
        needs_full_band = settings.preamplifier and extent_hz(settings)[1] > _LOW_BAND_HZ
        if needs_full_band and not self.scpi.try_command(":POW:GAIN:BAND FULL", progress):
            raise InstrumentError(f"This {self.identity.model}'s preamplifier ends at 3.6 GHz.")
        return super().set_preamplifier(settings, progress)

    def list_commands(self, plan: Plan) -> list[str] | None:
        # The list keeps its own settings, and the preamplifier is not known to be among them.
        if plan.detector not in _LIST_DETECTORS or plan.preamplifier:
            return None
        return [
            ":CONF:LIST",
            f":LIST:FREQ {','.join(map(number_text, plan.centres_hz))}",
            f":LIST:BAND:RES {number_text(plan.bandwidth_hz)}",
            f":LIST:SWE:TIME {number_text(plan.sweep_s)}",
            f":LIST:ATT {number_text(plan.attenuation_db)}",
            f":LIST:DET {_LIST_DETECTORS[plan.detector]}",
            ":FORM:DATA ASC",
            ":READ:LIST?",
        ]

    def leave_list(self, progress: Progress) -> None:
        self.scpi.try_command(":CONF:SAN:NDEF", progress)
