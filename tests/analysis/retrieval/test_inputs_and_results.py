from dataclasses import replace

import numpy as np
import pytest

from emiscope.analysis.corrections import CorrectionChain, CorrectionTerm
from emiscope.analysis.errors import InputError
from emiscope.analysis.recovery import recover_field
from emiscope.analysis.retrieval.exposure import Scale, clear_height_m
from emiscope.analysis.retrieval.measurements import gather
from emiscope.analysis.retrieval.quality import compare_planes
from emiscope.analysis.retrieval.retrieve import retrieve
from emiscope.analysis.retrieval.settings import RetrievalSettings, Start
from emiscope.analysis.scan import Method
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import DBM, DBUV, DBUV_PER_METRE, TESLA, parse_unit


def scaled(scan, height_m, factor):
    factors = np.where(scan.readings.positions_m[:, 2] == height_m, factor, 1)
    return replace(scan, traces=ArrayTraces((scan.values(0) * factors)[:, None]))


def renamed(scan, old, new):
    names = np.where(scan.readings.components == old, new, scan.readings.components)
    return replace(scan, readings=replace(scan.readings, components=names))


def test_bad_scans_name_their_cause(book, wire, planes, wire_scan):
    near, far = (scaled(wire_scan, 0.1, np.nan).values(0), wire_scan.values(0))
    two_tones = ArrayTraces(np.c_[near, np.where(np.isnan(near), far, np.nan)])
    scans = {
        "one plane only": book.scan(wire, planes[:1], ["Ex"]),
        "do not overlap": book.scan(wire, [planes[0], book.plane(5, 0.02, 0.1, 0.4)], ["Ex"]),
        "a line or a point": book.scan(wire, [book.plane(2, 0.02, 0.05), planes[1]], ["Ex"]),
        "another frequency": replace(wire_scan, frequencies_hz=np.r_[50.0, 60], traces=two_tones),
        "states no frequency": replace(wire_scan, frequencies_hz=np.r_[np.nan]),
        "different units": renamed(wire_scan, "Ez", "Hz"),
        "same unit": scaled(wire_scan, 0.1, 1000),
        "of test is zero": replace(wire_scan, traces=ArrayTraces(0 * far[:, None])),
        "at 100 mm is zero": scaled(wire_scan, 0.1, 0),
        "no usable readings": replace(wire_scan, traces=ArrayTraces(np.nan * far[:, None])),
        "reference signal": replace(wire_scan, method=Method.HOLOGRAPHY),
    }
    for cause, scan in scans.items():
        with pytest.raises(InputError, match=cause):
            retrieve(scan)


def test_bad_requests_name_their_cause(book, wire, planes, wire_scan):
    pair, single = (
        book.scan(wire, planes[:2], ["Ex"]),
        book.scan(wire, planes[:1], ["Ex"], phase=True),
    )
    for cause, scan, method, choices in (
        ("leave only one", pair, None, {"hold_out_height_m": 0.1}),
        ("beyond the nearest", wire_scan, None, {"hold_out_height_m": 0.05}),
        ("No plane at 80 mm", wire_scan, None, {"hold_out_height_m": 0.08}),
        ("between 0 and 50%", wire_scan, None, {"hold_out_share": 0.9}),
        ("no earlier result", wire_scan, None, {"start": Start.LAST}),
        ("two planes or more", single, "pagm", {}),
        ("which component", renamed(pair, "Ex", ""), "dipoles", {}),
    ):
        with pytest.raises(InputError, match=cause):
            retrieve(scan, 0, method, RetrievalSettings(**choices))


def test_an_unnamed_component_on_two_planes_is_retrieved_with_its_doubts(book, wire, planes):
    result = retrieve(renamed(book.scan(wire, planes[:2], ["Ey"]), "Ey", ""))
    assert {"unknown-component", "two-planes"} <= {finding.code for finding in result.findings}


@pytest.mark.parametrize("method", ["pagm", "dipoles"])
def test_a_held_out_plane_has_no_say_in_the_fit(wire_scan, method):
    settings = RetrievalSettings(hold_out_height_m=0.125, iterations=20)
    fair, spoiled = (retrieve(scaled(wire_scan, 0.125, f), 0, method, settings) for f in (1, 2))
    assert spoiled.predict(0.2).components["Ey"] == pytest.approx(
        fair.predict(0.2).components["Ey"]
    )
    assert spoiled.held_out_error > 0.45
    assert spoiled.is_poor


def test_the_error_measures_tell_a_pattern_from_noise(book, wire, planes, wire_scan):
    truth = retrieve(wire_scan, 0, "dipoles").model
    noisy = book.scan(wire, planes, ["Ex", "Ey", "Ez"], noise=0.04)
    fit = compare_planes(truth, gather(noisy, 0, RetrievalSettings()))[1]
    assert fit.misfit == pytest.approx(0.04, rel=0.2)
    assert fit.pattern < 0.01
    fit = compare_planes(truth, gather(scaled(wire_scan, 0.1, 1.25), 0, RetrievalSettings()))[1]
    sizes = abs(wire(book.points(planes[1]))[:, 1])
    assert fit.errors["Ey"].largest == pytest.approx(0.2, rel=0.01)
    assert fit.errors["Ey"].average == pytest.approx(0.2 * sizes.mean() / sizes.max(), rel=0.01)
    assert fit.pattern == pytest.approx(0.2, rel=0.2)


def test_a_plane_that_shows_little_of_the_field_is_doubted(book, wire):
    planes = [book.plane(4, 0.01, height_m) for height_m in (0.05, 0.1, 0.125)]
    result = retrieve(book.scan(wire, planes, ["Ey"]), 0, "dipoles")
    assert "small-plane" in {finding.code for finding in result.findings}


def test_the_correction_chain_is_applied_once(wire_scan):
    term = CorrectionTerm("probe", "electric-factor", np.r_[10.0, 100], np.r_[20.0, 20])
    scan = replace(wire_scan, unit=DBUV, corrections=CorrectionChain("probe", (term,)))
    result, read = retrieve(scan, 0, "dipoles"), scan.measured(0).components["Ey"]
    corrected, raw = result.predict(), result.predict_raw()
    recovered = recover_field(scan, 0).components["Ey"]
    assert abs(recovered).max() == pytest.approx(10 * read.max(), rel=1e-3)
    assert (corrected.unit, raw.unit) == (DBUV_PER_METRE, DBUV)
    assert abs(corrected.components["Ey"]).max() == pytest.approx(10 * read.max(), rel=1e-3)
    assert abs(raw.components["Ey"]).max() == pytest.approx(read.max(), rel=1e-3)


def test_the_field_against_distance_gives_the_height_that_meets_a_limit(wire, wire_scan):
    result = retrieve(wire_scan, 0, "dipoles")
    profile = result.profile(0, 0, result.heights_up_to(0.5, 40))
    limit = np.linalg.norm(wire(np.array([[0, 0, 0.21]])))
    assert clear_height_m(profile, limit) == pytest.approx(0.21, abs=1e-3)
    assert clear_height_m(profile, limit / 100) is None
    assert clear_height_m(profile, limit * 1000) == 0.05
    with pytest.raises(InputError, match="behind the nearest plane"):
        result.predict(0.03)


def test_limits_are_read_in_any_unit_of_the_field():
    scale = Scale(TESLA, parse_unit("uT")[0])
    for text in ("100", "100 µT", "0,1 mT", "40 dBuT", "79.5775 A/m"):
        assert scale.parse(text) == pytest.approx(1e-4, rel=1e-5)
    assert Scale(DBM, DBM).parse("-40") == pytest.approx(0.01)
    for text in ("high", "-3", "5 V/m", "9999 dBT", "1.2.3"):
        with pytest.raises(InputError):
            scale.parse(text)
