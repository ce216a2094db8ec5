"""Calibration results in a few numbers, for the window, the command line and reports alike."""

import math
from typing import Any

import numpy as np

from ..corrections import TERM_KINDS, CorrectionChain, CorrectionTerm
from ..quantities import format_frequency
from .planner import ProbePlan
from .results import ContactlessCalibration, Diversity, ThreeAntennaResult

#: A header, and rows of text.
Rows = tuple[list[str], list[list[str]]]


def antenna_summaries(result: ThreeAntennaResult) -> list[dict[str, Any]]:
    """Return each antenna's median gain, delay and spread, and its largest uncertainty."""
    return [
        {
            "name": antenna.name,
            "gain_dbi": float(np.median(antenna.gain_dbi)),
            "delay_ns": float(np.median(antenna.group_delay_s) * 1e9),
            "uncertainty_deg": float(antenna.uncertainty_deg.max()),
            "spread_deg": float(np.median(antenna.spread_deg)),
        }
        for antenna in result.antennas
    ]


def antenna_rows(result: ThreeAntennaResult) -> Rows:
    rows = [
        [
            entry["name"],
            f"{entry['gain_dbi']:.2f} dBi",
            f"{entry['delay_ns']:.3f} ns",
            f"±{entry['uncertainty_deg']:.1f}°",
            _unless_nan("{:.3f}°", entry["spread_deg"], "no repeats"),
        ]
        for entry in antenna_summaries(result)
    ]
    return ["Antenna", "Median gain", "Median delay", "From distances", "Spread"], rows


def dynamics_summaries(calibration: ContactlessCalibration) -> list[dict[str, Any]]:
    """Return the re-measured load's error for each pair, then for each method."""
    curves = dict(zip(calibration.pair_names, calibration.pair_dynamics_db, strict=True))
    curves |= {str(method): solver.dynamics_db for method, solver in calibration.solvers.items()}
    return [
        {"name": name, "median_db": float(np.median(curve)), "worst_db": float(curve.max())}
        for name, curve in curves.items()
    ]


def dynamics_rows(calibration: ContactlessCalibration) -> Rows:
    rows = [
        [entry["name"]]
        + [_unless_nan("{:.1f} dB", entry[key], "unknown") for key in ("median_db", "worst_db")]
        for entry in dynamics_summaries(calibration)
    ]
    for cells in rows:
        # The smallest of several noisy values flatters the choice that it decides.
        cells[0] += " (optimistic)" * (cells[0] == Diversity.SELECTION)
    return ["Probes", "Median dynamics", "Worst"], rows


def critical_rows(plan: ProbePlan) -> Rows:
    rows = [
        [pair, ", ".join(format_frequency(float(f"{f:.4g}")) for f in hertz) or "none"]
        for pair, hertz in plan.critical_hz.items()
    ]
    return ["Pair", "Critical frequencies"], rows


def term_rows(chain: CorrectionChain, frequency_hz: float | None) -> Rows:
    """List each term with its sign, and at a frequency its signed value, then their sum."""

    def amounts(part: CorrectionTerm | CorrectionChain, has_phase: bool) -> list[str]:
        if frequency_hz is None:
            return ["", ""]
        return [
            _unless_nan("{:+.2f} dB", float(part.correction_db(frequency_hz)), "not covered"),
            _unless_nan("{:+.1f}°", float(part.correction_deg(frequency_hz))) if has_phase else "",
        ]

    rows = []
    for term in chain.terms:
        words, _, sign = TERM_KINDS[term.kind]
        role = f"{'+' if sign > 0 else '−'} {words}"
        rows.append([term.name, role, term.band_text, *amounts(term, term.phase_deg is not None)])
    if rows and frequency_hz is not None:
        has_phase = any(term.phase_deg is not None for term in chain.terms)
        rows.append(["Total", "", "", *amounts(chain, has_phase)])
    return ["Term", "Enters as", "Covers", "Level", "Phase"], rows


def _unless_nan(template: str, value: float, otherwise: str = "") -> str:
    return otherwise if math.isnan(value) else template.format(value)
