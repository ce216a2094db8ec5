from dataclasses import replace

import numpy as np
import pytest

from emiscope.analysis import spectrum
from emiscope.analysis.errors import InputError
from emiscope.analysis.scan import Method, Provenance, Readings, Scan
from emiscope.analysis.spectrum import (
    Band,
    band_map,
    band_values,
    compare_background,
    find_emissions,
    point_spectrum,
    subtract_background,
)
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import DBM, DBUV, VOLT_PER_METRE

SWEEP_HZ = np.linspace(1e8, 2e8, 2001)
RBW_HZ = 3e5


def line(frequency_hz, amplitude):
    """A tone as a Gaussian filter of `RBW_HZ` shows it."""
    return amplitude * 2 ** (-2 * ((SWEEP_HZ - frequency_hz) / RBW_HZ) ** 2)


def scan_of(level_at, xs_mm=(0, 10, 20), ys_mm=(0, 10), frequencies_hz=SWEEP_HZ, unit=DBM):
    places = np.array([(x, y, 3) for y in ys_mm for x in xs_mm])
    traces = np.array([level_at(x, y) * np.ones(len(frequencies_hz)) for x, y, _ in places])
    taken = Readings.at(places * 1e-3, "Hx")
    return Scan("scan", Method.MAGNITUDE, frequencies_hz, taken, ArrayTraces(traces), unit)


@pytest.mark.parametrize("held_sweeps", [1, 30])
def test_emissions_are_found_in_sloping_noise_and_nothing_else(held_sweeps):
    noise = np.random.default_rng(0).rayleigh(1e-5, (held_sweeps, len(SWEEP_HZ))).max(axis=0)
    noise *= np.linspace(1, 3, len(SWEEP_HZ))
    assert not find_emissions(SWEEP_HZ, noise)
    trace = np.hypot(noise, line(1.2e8, 1e-3) + line(1.75e8, 1e-2) + line(2e8, 3e-3))
    trace[5] = np.nan
    found = find_emissions(SWEEP_HZ, trace)
    assert [emission.frequency_hz for emission in found] == pytest.approx([1.75e8, 2e8, 1.2e8])
    assert found[0].level_db == pytest.approx(-40, abs=0.01)


def test_band_power_allows_for_the_bandwidth_in_any_chunks(monkeypatch):
    monkeypatch.setattr(spectrum, "_CHUNK_VALUES", 100)
    scan = scan_of(lambda x, y: line(1.2e8, 3 + x) + line(1.3e8, 4) + line(1.9e8, 99))
    assert band_values(scan, Band(1.1e8, 1.4e8))[:2] == pytest.approx([4, 13])
    power = Band(1.1e8, 1.4e8, "power")
    assert band_map(scan, power).findings[0].code == "unknown-bandwidth"
    known = replace(scan, provenance=Provenance(instruments={"receiver": {"bandwidth_hz": RBW_HZ}}))
    assert band_map(known, power).components["Hx"][0, 0] == pytest.approx(5, rel=1e-3)
    with pytest.raises(InputError, match="no frequency from 3 GHz"):
        band_values(scan, Band(3e9, 4e9))


def test_listed_tones_add_in_full():
    scan = scan_of(
        lambda x, y: np.array([3.0, 4, np.nan]), frequencies_hz=np.array([1e8, 2e8, 3e8])
    )
    assert band_values(scan, Band(0, 1e9, "power"), RBW_HZ) == pytest.approx(5)


def test_point_spectrum_adds_the_components_of_the_nearest_point():
    taken = Readings.at([(0, 0, 0), (0.01, 0, 0), (0.01, 0, 0)], ["Hx", "Hx", "Hy"])
    traces = ArrayTraces(np.array([[9.0, 9], [3, 1], [4, 0]]))
    scan = Scan("scan", Method.MAGNITUDE, np.array([1e8, 2e8]), taken, traces, DBM)
    assert point_spectrum(scan, 0.008, 0.001) == pytest.approx([5, 1])
    assert point_spectrum(scan, 0.008, 0.001, component="Hy") == pytest.approx([4, 0])


def test_background_on_another_grid_sweep_and_unit():
    field = scan_of(lambda x, y: np.sqrt(16 + (9 + x))).measured(1000)
    in_microvolts = np.sqrt(0.05) * 1e6
    background = scan_of(
        lambda x, y: in_microvolts * np.sqrt(9 + x), (-5, 25), (0, 30), SWEEP_HZ[::4], DBUV
    )
    assert subtract_background(field, background).components["Hx"] == pytest.approx(
        np.full((2, 3), 4)
    )
    assert compare_background(field, background).total()[0, 0] == pytest.approx(5 / 3)


def test_partial_and_single_point_backgrounds():
    field = scan_of(lambda x, y: 5).measured(0)
    partial = subtract_background(field, scan_of(lambda x, y: 3, (0, 10)))
    assert partial.total()[0] == pytest.approx([4, 4, np.nan], nan_ok=True)
    assert partial.findings[0].code == "background-partial"
    louder = subtract_background(field, scan_of(lambda x, y: 6, (50,), (50,)))
    assert louder.total() == pytest.approx(np.full((2, 3), 0.6))


def test_unsuitable_backgrounds_are_refused():
    scan = scan_of(lambda x, y: 5)
    for background, band, cause in (
        (replace(scan, unit=VOLT_PER_METRE), None, "same kind of unit"),
        (replace(scan, frequencies_hz=SWEEP_HZ * 10), None, "was not measured"),
        (replace(scan, frequencies_hz=SWEEP_HZ * 1.5), Band(1e8, 2e8), "not all of the band"),
        (scan_of(lambda x, y: 1, (100, 110)), None, "covers none"),
        (replace(scan, readings=Readings.at(scan.readings.positions_m, "Ez")), None, "no Hx"),
    ):
        with pytest.raises(InputError, match=cause):
            subtract_background(scan.measured(0), background, band)
