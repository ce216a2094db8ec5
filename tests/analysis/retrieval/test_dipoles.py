from dataclasses import replace

import numpy as np
import pytest

from emiscope.analysis.retrieval.dipoles import Coupling, Dipoles
from emiscope.analysis.retrieval.retrieve import retrieve
from emiscope.analysis.retrieval.settings import (
    DipoleKind,
    RetrievalMethod,
    RetrievalSettings,
    Start,
)
from emiscope.analysis.traces import ArrayTraces

PLACE = np.array([0.02, -0.01, 0.004])


def codes(result):
    return {finding.code for finding in result.findings}


def test_readings_and_their_slopes_match_the_field_and_finite_differences():
    random = np.random.default_rng(0)
    points, directions = random.normal(size=(3, 5)), np.eye(3)[:, [0, 1, 2, 0, 2]]
    places, crossed = random.normal(size=(2, 3)), np.array([False, True])
    strengths = random.normal(size=(2, 3)) + 1j * random.normal(size=(2, 3))

    def readings(places):
        field = Dipoles("H", 2.0, places, strengths, crossed).field_at(points.T)
        return (field * directions.T).sum(axis=1)

    coupling = Coupling(points, directions, places, crossed, 2.0)
    assert coupling.readings(strengths) == pytest.approx(readings(places))
    steps = 1e-6 * np.eye(6).reshape(6, 2, 3)
    differences = np.array([(readings(places + s) - readings(places - s)) / 2e-6 for s in steps])
    assert coupling.slopes(strengths).reshape(6, 5) == pytest.approx(differences, rel=1e-5)


@pytest.mark.parametrize("letter", "EHB")
@pytest.mark.parametrize("kind", DipoleKind)
def test_one_complex_plane_gives_a_sources_kind_place_and_moment(book, letter, kind):
    moment = np.array([0.6, 0.0, 0.8]) * 1e-3j

    def source(points):
        if kind is DipoleKind.ELECTRIC:
            e, h = book.current_element(points, PLACE, moment, 1e9)
        else:
            e, h = book.loop(points, PLACE, moment.imag, 1e-4, 1e-3j / (np.pi * 1e-8), 1e9)
        return {"E": e, "H": h, "B": 4e-7 * np.pi * h}[letter]

    names = [letter + "x", letter + "y"]
    result = retrieve(book.scan(source, [book.plane(9, 0.02, 0.05)], names, 1e9, phase=True))
    assert result.dipoles.kinds == [kind]
    assert result.dipoles.positions_m[0] == pytest.approx(PLACE, abs=2e-5)
    assert result.dipoles.moments(result.unit)[0] == pytest.approx(moment, abs=2e-6)
    assert codes(result) - {"small-plane"} == {"unmeasured-components"}


def test_the_default_takes_dipoles_for_the_papers_case(book, wire, wire_scan):
    result = retrieve(wire_scan)
    assert (result.method, result.description) == (RetrievalMethod.DIPOLES, "1 electric dipole")
    assert max(book.errors(result, wire, book.plane(12, 0.02, 0.2))) < 1e-3
    assert codes(result) == {"conjugate-ambiguity"}


@pytest.fixture(scope="module")
def coils(book):
    parts = [
        ([-0.06, 0.02, 0], [0, 0, 1], 0.015, 1),
        ([0.05, 0.04, -0.01], [1, 0.2, 0], 0.02, 0.6 * np.exp(2.1j)),
        ([0.02, -0.05, 0], [0, 1, 1], 0.01, 2 * np.exp(-2j)),
    ]
    return lambda points: sum(book.loop(points, *part)[1] for part in parts)


@pytest.fixture(scope="module")
def small_planes(book):
    return [book.plane(count, 0.02, z) for count, z in ((15, 0.05), (9, 0.1), (9, 0.125))]


def test_noisy_coils_are_predicted_on_a_plane_that_was_not_measured(book, coils, small_planes):
    scan = book.scan(coils, small_planes, ["Hx", "Hy", "Hz"], noise=0.02)
    result = retrieve(scan, 0, "dipoles", RetrievalSettings(hold_out_share=0.2))
    assert max(book.errors(result, coils, book.plane(11, 0.02, 0.15))) < 0.02
    assert 0.01 < result.held_out_error < 0.08
    assert not result.is_poor
    settings = RetrievalSettings(start=Start.LAST, hold_out_height_m=0.125, iterations=1)
    assert "hold-out-seen" in codes(retrieve(scan, 0, "pagm", settings, previous=result))


def test_a_plane_at_the_wrong_level_is_a_poor_fit(book, wire):
    planes = [book.plane(count, 0.03, z) for count, z in ((7, 0.05), (5, 0.1), (5, 0.125))]
    scan = book.scan(wire, planes, ["Ex", "Ey", "Ez"])
    gains = np.where(scan.readings.positions_m[:, 2] == 0.1, 1.5, 1)
    spoiled = replace(scan, traces=ArrayTraces((scan.values(0) * gains)[:, None]))
    assert retrieve(
        spoiled, 0, "dipoles", RetrievalSettings(dipole_kind=DipoleKind.ELECTRIC)
    ).is_poor


def test_an_extended_source_gets_a_layer_of_dipoles(book):
    places, random = book.points(book.plane(6, 0.016, 0)), np.random.default_rng(0)
    drives = np.exp(2j * np.pi * random.random(len(places)))

    def array(points):
        parts = zip(places, drives, strict=True)
        return sum(book.current_element(points, p, [d, 0, 0], 10e9)[0] for p, d in parts)

    scan = book.scan(array, [book.plane(15, 0.008, 0.03)], ["Ex"], 10e9, phase=True)
    result = retrieve(scan, settings=RetrievalSettings(dipole_kind=DipoleKind.ELECTRIC))
    plane = book.plane(5, 0.01, 0.04)
    true = array(book.points(plane))[:, 0]
    got = result.predict(0.04, plane.grid).components["Ex"].ravel()
    assert len(result.dipoles) > 50
    assert abs(got - true).max() < 0.03 * abs(true).max()


@pytest.mark.parametrize(("size", "level"), [(0.01, 1e-12), (100, 1e9)])
def test_the_fit_holds_from_a_chip_to_a_substation(book, wire, size, level):
    planes = [book.plane(9, 0.02 * size, z * size) for z in (0.05, 0.1, 0.125)]
    scan = book.scan(lambda points: level * wire(points / size - PLACE), planes, ["Ey", "Ez"])
    assert retrieve(scan, 0, "dipoles").dipoles.positions_m / size == pytest.approx(
        PLACE[None], abs=1e-4
    )


def test_heights_may_count_from_the_nearest_plane(book, wire, small_planes):
    planes = [replace(plane, height_m=plane.height_m - 0.05) for plane in small_planes]
    scan = book.scan(lambda points: wire(points + np.array([0, 0, 0.05])), planes, ["Ey"])
    place_m = retrieve(scan, 0, "dipoles").dipoles.positions_m[0]
    assert place_m == pytest.approx([0, 0, -0.05], abs=1e-4)
