"""The virtual probe, cable and amplifier, and their data sheets."""

import math

import numpy as np

from ...analysis.arrays import ComplexArray, FloatArray
from ...analysis.corrections import CorrectionChain, CorrectionTerm

# Close enough for any way of interpolating, from mains hum to the highest tone.
_SHEET_HZ = np.r_[np.geomspace(10, 1e9, 161)[:-1], np.linspace(1e9, 40e9, 781)]
_VOLTS_PER_ROOT_MILLIWATT = math.sqrt(0.05)


def virtual_chain(lossy: bool, kind: str) -> CorrectionChain:
    """Return the data sheets of the probe for the field `E`, `H` or `B`, and of what follows it."""
    name = f"Virtual {'E' if kind.startswith('E') else 'H'} probe"
    return CorrectionChain(
        f"{name}, cable and amplifier" if lossy else name, _terms(lossy, kind, _SHEET_HZ)
    )


def probe_response(lossy: bool, kind: str, frequencies_hz: FloatArray) -> ComplexArray:
    """Return the wave in √mW that 1 V/m, or for a magnetic probe 1 A/m, sends out of the chain."""
    response = np.full(len(frequencies_hz), 1 / _VOLTS_PER_ROOT_MILLIWATT, dtype=complex)
    for term in _terms(lossy, kind, frequencies_hz):
        response *= 10 ** ((1 if term.kind == "gain" else -1) * term.values_db / 20)
        if term.phase_deg is not None:
            response *= np.exp(1j * np.radians(term.phase_deg))
    return response


def _terms(lossy: bool, kind: str, hertz: FloatArray) -> tuple[CorrectionTerm, ...]:
    factor, factor_db = ("electric-factor", 40) if kind.startswith("E") else ("magnetic-factor", 20)
    ghz = hertz / 1e9
    if not lossy:
        return (CorrectionTerm("Probe", factor, hertz, factor_db + 0 * ghz, 0 * ghz),)
    gain_db = 26 - 0.12 * ghz + 0.6 * np.sin(ghz / 1.3)
    return (
        CorrectionTerm("Probe", factor, hertz, factor_db + 3 + 0.25 * ghz, -20 - 54 * ghz),
        CorrectionTerm("Cable", "loss", hertz, 0.2 + 1.1 * np.sqrt(ghz) + 0.05 * ghz, -1700 * ghz),
        CorrectionTerm("Amplifier", "gain", hertz, gain_db, -180 - 130 * ghz),
    )
