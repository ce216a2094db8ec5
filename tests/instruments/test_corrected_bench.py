"""The whole way from a field to its corrected reading, through the real VNA driver."""

import numpy as np
import pytest

from emiscope.analysis.corrections import apply_chain
from emiscope.analysis.progress import Progress
from emiscope.analysis.scan import Method, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.instruments.network_measurement import connected_vna
from emiscope.instruments.roles import ReceiverSettings
from emiscope.instruments.virtual.bench import VirtualBench, VirtualOptions, virtual_chain
from emiscope.instruments.virtual.device import field_of


@pytest.mark.parametrize(("device", "receiver"), [("router", "N5245A"), ("board", "ZNB")])
def test_the_corrected_field_is_within_0_2_db_and_2_degrees(device, receiver):
    options, progress = VirtualOptions(device, receiver=receiver, lossy_chain=True), Progress()
    with (
        VirtualBench(options) as bench,
        connected_vna(bench.addresses["receiver"], progress) as vna,
    ):
        component, hertz = bench.device.components[0], bench.device.frequencies_hz
        tone = int(np.abs(hertz - bench.device.main_frequency_hz).argmin())
        points_m = bench.device.scan_points_m().reshape(-1, 3)
        dipoles = bench.device.dipoles(bench.device.variant_named(""))
        true = field_of(dipoles, component[0], hertz, points_m)[:, tone, 0]
        applied = vna.configure(ReceiverSettings((hertz[tone],), bandwidth_hz=100), progress)
        for point in np.argsort(-np.abs(true))[:60:12]:
            bench.gantry.place = (*points_m[point] * 1e3, 0.0)
            traces = ArrayTraces(vna.read(progress).values[None])
            readings = Readings.at(points_m[point], component)
            scan = Scan("", Method.ESM, applied.frequencies_hz, readings, traces, applied.unit)
            field = apply_chain(scan.measured(0), virtual_chain(True, component))
            ratio = field.components[component][0, 0] * field.unit.si_scale / true[point]
            assert abs(20 * np.log10(abs(ratio))) < 0.2
            assert abs(np.angle(ratio, deg=True)) < 2
