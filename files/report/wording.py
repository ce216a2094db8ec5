"""How a report writes numbers and names."""

from collections.abc import Iterable

import numpy as np

from ...analysis.field import Finding
from ...analysis.quantities import format_frequency
from ...analysis.recovery import Recovery
from ...analysis.scan import Method
from .document import Paragraph

METHODS = {
    Method.MAGNITUDE: "Magnitudes",
    Method.HOLOGRAPHY: "Hologram with a fixed reference",
    Method.STEPPED: "Hologram with a stepped reference",
    Method.PHASE_RESOLVED: "Several reference states at each point",
    Method.ESM: "Magnitude and phase",
    Method.MULTI_PLANE: "Magnitudes at several heights",
}
RECOVERIES = {
    Recovery.MAGNITUDE: "magnitude map",
    Recovery.ESM: "emission source microscopy",
    Recovery.HOLOGRAPHY: "holography",
    Recovery.TWIN_FREE: "twin-free holography",
    Recovery.PHASE_RESOLVED: "phase-resolved imaging",
    Recovery.PHASE_RESOLVED_PAPER: "phase-resolved imaging with the published solver",
    Recovery.RETRIEVAL: "multi-plane phase retrieval",
}


def number(value: float, decimals: int = 1, sign: str = "") -> str:
    """Write a figure with a real minus sign, or a dash if it is unknown."""
    return f"{value:{sign}z.{decimals}f}".replace("-", "−") if np.isfinite(value) else "–"


def millimetres(length_m: float) -> str:
    return number(length_m * 1e3)


def place(x_m: float, y_m: float) -> str:
    return f"{unbroken(f'x = {millimetres(x_m)} mm')}, {unbroken(f'y = {millimetres(y_m)} mm')}"


def unbroken(text: str) -> str:
    """Keep a few words on one line."""
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def frequency(frequency_hz: float) -> str:
    return format_frequency(frequency_hz) if frequency_hz > 0 else "an unstated frequency"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def doubt_name(finding: Finding) -> str:
    return finding.code.replace("-", " ").capitalize().replace("snr", "signal to noise")


def warning(finding: Finding, about: str = "") -> Paragraph:
    return Paragraph(finding.message, "warning", doubt_name(finding) + f" ({about})" * bool(about))
