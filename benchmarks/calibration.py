"""The calibrations against the truth, on the virtual fixtures and through the real VNA driver."""

from collections.abc import Iterator

import numpy as np
from figures import Figure, best_seconds, print_figures

from emiscope.analysis.calibration.antenna_range import PairMeasurement, RangeMeasurement
from emiscope.analysis.calibration.contactless import calibrate_contactless, measure_reflection
from emiscope.analysis.calibration.planner import plan_probes, propose_spacings
from emiscope.analysis.calibration.results import Diversity
from emiscope.analysis.calibration.standards import Voltages, voltages_from_networks
from emiscope.analysis.calibration.three_antenna import solve_three_antennas
from emiscope.analysis.corrections import correct_spectrum
from emiscope.analysis.progress import Progress
from emiscope.analysis.sparameters import SParameters
from emiscope.analysis.units import to_level_db
from emiscope.instruments.network_measurement import connected_vna, measure_network
from emiscope.instruments.roles import ReceiverSettings, Sweep
from emiscope.instruments.virtual.bench import VirtualBench, VirtualOptions, virtual_chain
from emiscope.instruments.virtual.fixtures import RANGE_ANTENNAS, AntennaRange, ProbedLine

BAND_HZ = (0.3e9, 14e9)
TABLE_1_GHZ = ((1.85, 5.54, 9.23, 12.92), (0.92, 2.77, 4.62, 6.46), (0.0, 3.69, 7.39, 11.08))


def measure() -> Iterator[Figure]:
    yield from correction_chain()
    yield from three_antennas()
    yield from contactless()


def correction_chain() -> Iterator[Figure]:
    options, progress = VirtualOptions(receiver="N5245A", lossy_chain=True), Progress()
    with (
        VirtualBench(options) as bench,
        connected_vna(bench.addresses["receiver"], progress) as vna,
    ):
        frequency_hz, points_m = bench.device.main_frequency_hz, bench.device.scan_points_m()
        applied = vna.configure(ReceiverSettings((frequency_hz,), bandwidth_hz=100), progress)
        true, read = [], []
        for x_mm, y_mm, z_mm in points_m.reshape(-1, 3)[::37] * 1e3:
            bench.gantry.place = (x_mm, y_mm, z_mm, 0.0)
            true.append(bench.world.field_vector("E", frequency_hz)[0])
            read.append(vna.read(progress).values)
    chain = virtual_chain(True, "E")
    field = correct_spectrum(applied.frequencies_hz, np.array(read), applied.unit, chain)
    ratio = (field.values[:, 0] * field.unit.si_scale / true)[
        np.abs(true) > 0.1 * np.abs(true).max()
    ]
    what = "Corrected field behind a lossy cable and amplifier, top 20 dB of the router: worst"
    yield Figure(f"{what} level error", float(np.abs(to_level_db(ratio)).max()), "dB", at_most=0.2)
    yield Figure(f"{what} phase error", float(np.abs(np.angle(ratio, deg=True)).max()), "°", 2)


def three_antennas() -> Iterator[Figure]:
    bench = AntennaRange(seed=0)

    def sweeps() -> list[SParameters]:
        return measure_network(bench, Sweep(2.5e9, 3.5e9, 101), ["S21", "S12"], Progress(), 5)

    through, pairs = sweeps(), []
    for first, second, distance_m in ((0, 1, 5.323), (0, 2, 5.323), (1, 2, 5.8825)):
        bench.connect_pair(first, second, distance_m)
        pairs.append(PairMeasurement((str(first), str(second)), sweeps(), distance_m))
    bench.connect_cable_alone()
    result = solve_three_antennas(RangeMeasurement(pairs, through, sweeps()))
    errors_deg = np.array(
        [
            found.phase_deg - true.phase_deg(result.frequencies_hz)
            for found, true in zip(result.antennas, RANGE_ANTENNAS, strict=False)
        ]
    )
    worst_deg = float(np.abs(errors_deg - 180 * np.round(errors_deg[:, :1] / 180)).max())
    what = "Three antennas at exact distances, five sweeps: worst phase error after half turns"
    yield Figure(what, worst_deg, "°", at_most=0.15)


def contactless() -> Iterator[Figure]:
    plan = plan_probes("LCC", [ProbedLine.SPACING_M], ProbedLine.PERMITTIVITY, BAND_HZ)
    miss_ghz = np.abs(np.array([hz[:4] / 1e9 for hz in plan.critical_hz.values()]) - TABLE_1_GHZ)
    yield Figure("Critical frequencies against the paper's Table 1", miss_ghz.max(), "GHz", 0.01)

    voltages = line_voltages(Sweep(*BAND_HZ, 1371))
    calibration, hertz = calibrate_contactless(voltages), voltages.frequencies_hz
    for method in Diversity:
        found = measure_reflection(calibration, voltages, method).reflection
        error_db = to_level_db(found - ProbedLine.reflection("dut", hertz))
        yield Figure(f"Contactless, {method}: median reflection error", np.median(error_db), "dB")
        yield Figure(f"Contactless, {method}: worst reflection error", error_db.max(), "dB")
    selection_db, gains_db = calibration.solvers[Diversity.SELECTION].dynamics_db, []
    for pair_db, critical in zip(
        calibration.pair_dynamics_db, plan.critical_hz.values(), strict=True
    ):
        nearest = np.abs(hertz[:, None] - critical[critical > 0]).argmin(axis=0)
        gains_db.extend((pair_db - selection_db)[nearest])
    what = "Selection over one pair, at the 10 MHz steps nearest its critical frequencies: median"
    yield Figure(what, float(np.median(gains_db)), "dB", at_least=30)
    seconds = best_seconds(lambda: calibrate_contactless(voltages))
    yield Figure("Contactless calibration of three probes at 1371 frequencies", seconds, "s")
    proposed = propose_spacings("LCC", ProbedLine.PERMITTIVITY, BAND_HZ)
    yield Figure("Planner: worst extra noise with the paper's spacings", plan.worst[1], "dB")
    yield Figure("Planner: worst extra noise with the proposed spacings", proposed.worst[1], "dB")


def line_voltages(sweep: Sweep) -> Voltages:
    line, networks = ProbedLine(seed=0), {}
    for name in ("short", "open", "load", "load-repeat", "dut"):
        line.connect(name.removesuffix("-repeat"))
        networks[name] = measure_network(line, sweep, ["S21", "S31", "S41"], Progress())
    return voltages_from_networks(networks, line.PROBES)


if __name__ == "__main__":
    print_figures(measure())
