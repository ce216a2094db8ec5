from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emiscope.analysis.errors import Cancelled
from emiscope.analysis.progress import Progress
from emiscope.analysis.retrieval.gradient_method import Functional, descend
from emiscope.analysis.retrieval.measurements import gather
from emiscope.analysis.retrieval.plane_sums import PlaneSums
from emiscope.analysis.retrieval.retrieve import retrieve
from emiscope.analysis.retrieval.settings import Optimiser, RetrievalSettings, Start
from emiscope.analysis.traces import ArrayTraces


def codes(result):
    return {finding.code for finding in result.findings}


def with_gaps(scan, share):
    values = scan.values(0)
    values[np.random.default_rng(3).random(len(values)) < share] = np.nan
    return replace(scan, traces=ArrayTraces(values[:, None]))


def complex_noise(random, shape):
    return random.normal(size=shape) + 1j * random.normal(size=shape)


def test_the_transforms_equal_the_papers_sums(book):
    source, target, k = book.plane(7, 0.01, 0.05), book.plane(4, 0.01, 0.08, shift_m=0.013), 90.0
    values = complex_noise(np.random.default_rng(0), (2, 7, 7))
    d = book.points(target)[:, None] - book.points(source)
    r = np.linalg.norm(d, axis=2)
    dx, dy, dz = d.transpose(2, 0, 1) * -(1 + 1j * k * r) * np.exp(-1j * k * r) / r**3
    ex, ey = values.reshape(2, -1) * 0.01**2 / (2 * np.pi)
    got = PlaneSums(source, [target], k, True).forward(values)[0].reshape(3, -1)
    assert got == pytest.approx(np.array([-dz @ ex, -dz @ ey, dx @ ex + dy @ ey]))


@pytest.mark.parametrize("gap_m", [0, 0.002, 0.014, 0.03])
@pytest.mark.parametrize("step_m", [0.01, 0.007, 0.023])
def test_a_dipoles_field_is_carried_to_any_gap_and_step(book, wire, gap_m, step_m):
    source, target = book.plane(81, 0.01, 0.04), book.plane(5, step_m, 0.04 + gap_m, 0.003)
    values = wire(book.points(source)).T.reshape(3, 81, 81)[:2]
    got = PlaneSums(source, [target], 1e-6, True).forward(values)[0].reshape(3, -1)
    true = wire(book.points(target)).T
    assert abs(got - true).max() < 0.005 * abs(true).max()


@given(st.integers(1, 6), st.floats(0.004, 0.03), st.floats(0, 0.05), st.booleans())
def test_the_adjoint_is_the_conjugate_transpose(book, count, step_m, gap_m, normal):
    targets = [book.plane(count, step_m, 0.05 + gap_m, 0.004), book.plane(3, 0.01, 0.2)]
    sums, random = (
        PlaneSums(book.plane(5, 0.01, 0.05), targets, 70, normal),
        np.random.default_rng(0),
    )
    values = complex_noise(random, (2, 5, 5))
    fields = sums.forward(values)
    others = [complex_noise(random, field.shape) for field in fields]
    assert sum(map(np.vdot, others, fields)) == pytest.approx(np.vdot(sums.adjoint(others), values))


@pytest.mark.parametrize("names", [["Ex", "Ey", "Ez"], ["Ey", "Ez"], ["Ey"]])
def test_the_gradient_matches_finite_differences(book, wire, names):
    planes = [book.plane(9, 0.02, 0.05), book.plane(6, 0.015, 0.1), book.plane(5, 0.02, 0.125)]
    scan = with_gaps(book.scan(wire, planes, names, 2e9), 0.1)
    functional, random = Functional(gather(scan, 0, RetrievalSettings())), np.random.default_rng(0)
    size = len(functional.point(functional.magnitudes))
    assert size > functional.magnitudes.size
    point = random.uniform(-0.9, 0.9, size)
    gradient = functional(point)[1]
    for index in [*random.choice(size, 10), size - 1]:
        step = 1e-5 * np.eye(size)[index]
        difference = (functional(point + step)[0] - functional(point - step)[0]) / 2e-5
        assert gradient[index] == pytest.approx(difference, rel=1e-4, abs=1e-10)


def test_the_papers_seven_starts_reach_the_same_phases(book, wire, planes, wire_scan):
    first = retrieve(wire_scan, 0, "pagm")
    functional, random = Functional(first.measurements), np.random.default_rng(0)
    found = np.angle(first.model.values)
    ends = [first.history[-1]]
    errors = [book.errors(first, wire, planes[1])[0]]
    for centre, spread in ((0, 0.04), (0, 0.2), (0, 1), (0, 1), (found, 0.1), (found, 0.5)):
        start = functional.point(centre + np.pi * random.uniform(-spread, spread, found.shape))
        end = descend(functional, start, Optimiser.LBFGS, 300, lambda *_: None)
        ends.append(functional(end)[0])
        errors.append(
            book.errors(replace(first, model=functional.aperture(end)), wire, planes[1])[0]
        )
    assert max(ends) < 1.1 * min(ends) < 1e-3
    assert max(errors) < 0.07
    assert "conjugate-ambiguity" in codes(first)


def test_steepest_descent_falls_at_every_step_to_the_right_phases(book, wire, planes, wire_scan):
    result = retrieve(wire_scan, 0, "pagm", RetrievalSettings(Optimiser.STEEPEST, iterations=400))
    assert (np.diff(result.history) < 0).all()
    assert book.errors(result, wire, planes[1])[0] < 0.1


def test_an_antennas_phase_comes_from_one_component(book):
    places = book.points(book.plane(9, 0.012, 0))
    drives = np.exp(-(places**2).sum(axis=1) * (1 / 0.04**2 + 300j) - 15j * places[:, 0])

    def array(points):
        parts = zip(places, drives, strict=True)
        return sum(book.current_element(points, p, [d, 0, 0], 10e9)[0] for p, d in parts)

    planes = [book.plane(21, 0.012, 0.05), book.plane(17, 0.014, 0.11), book.plane(19, 0.012, 0.22)]
    result = retrieve(book.scan(array, planes, ["Ex"], 10e9), 0, "pagm")
    phase_error, level_error = book.errors(result, array, book.plane(15, 0.012, 0.16))
    assert phase_error < 0.04
    assert level_error < 0.02
    assert codes(result) == {"missing-components"}
    assert "far-prediction" in codes(result.predict(0.5))


def test_missing_points_are_not_read_as_zero(book, wire, planes, wire_scan):
    result = retrieve(with_gaps(wire_scan, 0.15), 0, "pagm")
    phase_error, level_error = book.errors(result, wire, planes[1])
    assert phase_error < 0.1
    assert level_error < 0.04


def test_a_stopped_run_continues_where_it_was(wire_scan):
    updates = []

    def stop_at_five(update):
        updates.append(update)
        if len(updates) % 5 == 0:
            progress.cancel()

    progress = Progress(stop_at_five)
    stopped = retrieve(wire_scan, 0, "pagm", live=True, progress=progress)
    assert updates[0].partial.planes[1].errors["Ey"].largest > 0
    assert not stopped.is_finished
    assert "stopped" in codes(stopped)
    settings = RetrievalSettings(start=Start.LAST, iterations=30)
    continued = retrieve(wire_scan, 0, "pagm", settings, previous=stopped)
    assert continued.history[: len(stopped.history)] == stopped.history
    assert (np.diff(continued.history) < 0).all()
    assert "stopped" not in codes(continued)
    progress = Progress(stop_at_five)
    with pytest.raises(Cancelled):
        retrieve(wire_scan, 0, "pagm", progress=progress)
