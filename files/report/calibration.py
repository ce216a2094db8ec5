"""Sections on the three-antenna and the contactless calibration."""

import numpy as np

from ...analysis.arrays import FloatArray
from ...analysis.calibration.results import (
    ContactlessCalibration,
    ContactlessResult,
    ThreeAntennaResult,
)
from ...analysis.calibration.summaries import antenna_rows, dynamics_rows
from ...analysis.plot_axes import frequency_axis
from ...analysis.units import to_level_db
from ..panels import Chart, Curve
from .document import Block, Illustration, Paragraph, Section, Table
from .inputs import Calibration
from .wording import frequency, listed, millimetres, number, warning


def is_virtual(result: Calibration) -> bool:
    return (result.calibration if isinstance(result, ContactlessResult) else result).is_virtual


def calibration_section(result: Calibration) -> Section:
    if isinstance(result, ThreeAntennaResult):
        title, blocks = "Three-antenna calibration", _three_antennas(result)
    else:
        title, blocks = "Contactless network analysis", _contactless(result)
    return Section(title, [*blocks, *map(warning, result.findings)])


def _chart(
    title: str, y_label: str, frequencies_hz: FloatArray, curves: dict[str, FloatArray]
) -> Chart:
    divisor, x_label = frequency_axis(frequencies_hz)
    lines = [Curve(name, frequencies_hz / divisor, values) for name, values in curves.items()]
    return Chart(title, x_label, y_label, lines, is_dashed=len(curves) > 2)


def _band(frequencies_hz: FloatArray) -> str:
    first, last = frequency(frequencies_hz[0]), frequency(frequencies_hz[-1])
    return f"{len(frequencies_hz)} frequencies from {first} to {last}"


def _three_antennas(result: ThreeAntennaResult) -> list[Block]:
    tones_hz, antennas = result.frequencies_hz, result.antennas
    charts = [
        _chart(
            "Insertion phase", "Phase (degrees)", tones_hz, {a.name: a.phase_deg for a in antennas}
        ),
        _chart("Realised gain", "Gain (dBi)", tones_hz, {a.name: a.gain_dbi for a in antennas}),
    ]
    if balance := result.balance:
        ports = " over ".join(balance.ports)
        charts += [
            _chart(f"Balance, {ports}", "Phase (degrees)", tones_hz, {"": balance.phase_deg}),
            _chart(f"Balance, {ports}", "Level (dB)", tones_hz, {"": balance.level_db}),
        ]
    names = listed(antenna.name for antenna in antennas)
    text = f"The antennas {names} were measured in pairs at {_band(tones_hz)}."
    if result.normalised_at_hz is not None:
        text += f" Phases are set to zero at {frequency(result.normalised_at_hz)}."
    header, rows = antenna_rows(result)
    return [
        Paragraph(text),
        Illustration.of(charts, "Each antenna, from its connector to its aperture.", 2),
        Table(rows, header, "The antennas, with their phases' uncertainty and spread."),
        _pairs_table(result),
        Paragraph(" ".join(result.notes), "small"),
    ]


def _pairs_table(result: ThreeAntennaResult) -> Table:
    rows = [
        [
            " and ".join(pair.antennas),
            millimetres(pair.distance_m),
            str(pair.repeats),
            number(np.abs(pair.near_field_deg).max()),
        ]
        for pair in result.pairs
    ]
    header = ["Pair", "Distance (mm)", "Sweeps", "Largest near-field correction (°)"]
    return Table(rows, header, "The pairs that were measured.")


def _contactless(result: ContactlessResult | ContactlessCalibration) -> list[Block]:
    calibration = result.calibration if isinstance(result, ContactlessResult) else result
    tones_hz = calibration.frequencies_hz
    text = f"The probes {listed(calibration.probes)} were calibrated with short, open and load at "
    blocks: list[Block] = [Paragraph(f"{text}{_band(tones_hz)}.")]
    if isinstance(result, ContactlessResult):
        charts = [
            _chart("Magnitude", "|Γ| (dB)", tones_hz, {"": to_level_db(result.reflection)}),
            _chart("Phase", "Phase (degrees)", tones_hz, {"": np.angle(result.reflection, True)}),
        ]
        caption = f"The device's reflection coefficient, by the {result.method} method."
        blocks.append(Illustration.of(charts, caption, 2))
    dynamics = {way.capitalize(): solver.dynamics_db for way, solver in calibration.solvers.items()}
    if np.isfinite(list(dynamics.values())).any():
        header, rows = dynamics_rows(calibration)
        chart = _chart("", "Error (dB)", tones_hz, dynamics)
        blocks.append(Illustration.of([chart], "Dynamics: the error of the re-measured load."))
        blocks.append(Table(rows, header, "Dynamics of each pair of probes and of each method."))
    return blocks
