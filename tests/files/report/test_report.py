import html
import io
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader

from emiscope.analysis.calibration.contactless import calibrate_contactless, measure_reflection
from emiscope.analysis.calibration.results import AntennaResult, PairResult, ThreeAntennaResult
from emiscope.analysis.calibration.standards import Voltages
from emiscope.analysis.corrections import CorrectionChain, CorrectionTerm
from emiscope.analysis.errors import Cancelled, InputError
from emiscope.analysis.far_field import FarFieldOptions, estimate_far_field
from emiscope.analysis.far_field_sweep import FarFieldSweep, LimitLine
from emiscope.analysis.imaging.comparison import Region, compare_images
from emiscope.analysis.imaging.image import form_image
from emiscope.analysis.masking import Mask
from emiscope.analysis.photo import Photo
from emiscope.analysis.progress import Progress
from emiscope.analysis.quantities import wavenumber
from emiscope.analysis.recovery import Recovery
from emiscope.analysis.retrieval.retrieve import retrieve
from emiscope.analysis.scan import Method, Notes, Provenance, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import DBUV, VOLT_PER_METRE
from emiscope.files import panels
from emiscope.files.report.build import build_report, write_report
from emiscope.files.report.document import Illustration, Paragraph, Report, Section, Table
from emiscope.files.report.html import as_html
from emiscope.files.report.inputs import ReportInputs


@pytest.fixture(autouse=True)
def coarse_figures(monkeypatch):
    monkeypatch.setattr(panels, "DOTS_PER_INCH", 30)


def point_scan(name="before", gain=1.0, heights_m=(0.1,)):
    """The wave of a point source at (12, -18) mm, at 24 GHz."""
    axis = np.arange(-72, 73, 6) / 1e3
    x, y, z = (part.ravel() for part in np.meshgrid(axis, axis, heights_m))
    r = np.sqrt((x - 0.012) ** 2 + (y + 0.018) ** 2 + z**2)
    wave = gain * z / r**2 * np.exp(-1j * wavenumber(24e9) * r)
    readings = Readings.at(np.column_stack([x, y, z]), "Ex")
    traces = ArrayTraces(wave[:, None])
    return Scan(name, Method.ESM, np.array([24e9]), readings, traces, VOLT_PER_METRE)


def swept_scan(name="board", line_uv=1000.0):
    """A floor of 10 µV, and a line at 300 MHz that is strongest at (20, 10) mm."""
    x, y = (part.ravel() for part in np.meshgrid(np.arange(7), np.arange(5)))
    values = np.full((len(x), 101), 10.0)
    values[:, 20] = np.maximum(line_uv / (1 + (x - 4) ** 2 + (y - 2) ** 2), 10)
    readings = Readings.at(np.column_stack([x, y, np.ones_like(x)]) * 0.005, "Hz")
    tones_hz = np.linspace(1e8, 1.1e9, 101)
    return Scan(name, Method.MAGNITUDE, tones_hz, readings, ArrayTraces(values), DBUV)


def words(report):
    body = re.sub(r"<[^>]*>", " ", as_html(report).split("<body>")[1])
    return " ".join(html.unescape(body).split())


def told(*scans, **options):
    return words(build_report(ReportInputs(scans, **options)))


def pdf_pages(report, path):
    write_report(report, path)
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def test_the_finding_comes_first_and_the_record_says_how_it_was_made():
    provenance = Provenance(
        setup={"signal": {"bandwidth": "30 Hz", "sweep": {"points": 5}}},
        instruments={"receiver": {"identity": "Acme VNA", "sweep_time_s": 0.25}},
        events=("Paused",),
    )
    text = told(replace(point_scan(), provenance=provenance), far_field=FarFieldOptions(step_deg=5))
    found = re.search(r"1\. Finding At 24 GHz, .* x = (\S+) mm, y = −(\S+) mm", text)
    assert (float(found[1]), float(found[2])) == pytest.approx((12, 18), abs=0.5)
    pattern = estimate_far_field(point_scan().measured(0), FarFieldOptions(step_deg=5))
    assert f"up to {pattern.strongest.level_dbuv_per_m:.1f} dBµV/m RMS at 3 m" in text
    for fact in (
        "Acme VNA",
        "sweep time: 250 ms",
        "points: 5",
        "Paused",
        "from 100 mm",
        "emiscope 0.",
    ):
        assert fact in text
    assert "Uncalibrated" not in text
    assert "Virtual" not in text


def test_further_scans_give_before_and_after():
    scans = point_scan(), point_scan("after", 0.5), swept_scan("elsewhere")
    text = told(*scans)
    assert "In “after” the peak is 6.0 dB lower and the power 6.0 dB lower than in “before”" in text
    assert "24 GHz was not measured" in text


def test_a_comparison_at_hand_brings_its_region_and_its_doubts():
    scans = point_scan(), point_scan("after", 2, heights_m=(0.12,))
    images = [form_image(scan.measured(0)) for scan in scans]
    comparison = compare_images(images, ["before", "after"], Region(0.024, -0.03, 0, -0.006))
    text = told(*scans, image=images[0], comparison=comparison)
    for fact in ("dB higher", "x 0.0 to 24.0 mm", "Different distances", "Where “after” differs"):
        assert fact in text


def test_a_map_that_holds_the_reference_says_so():
    assert "Includes reference" in told(replace(swept_scan(), method=Method.PHASE_RESOLVED))


def test_a_sweep_shows_its_lines_and_its_height_over_the_background():
    text = told(swept_scan(), background=swept_scan("off", 0))
    assert "x = 20.0 mm, y = 10.0 mm, with 60.0 dBµV" in text
    assert "40.0 dB above the background" in text
    assert "1 300 MHz 60.0 20.0 10.0" in text
    assert "Uncalibrated" in text


@pytest.mark.parametrize(
    ("top_hz", "expected"), [(2e9, "with 80.0 dBµA/m"), (2e8, "no correction at")]
)
def test_corrections_are_applied_and_listed_or_their_gap_is_named(top_hz, expected):
    term = CorrectionTerm("loop", "magnetic-factor", np.array([1e8, top_hz]), np.full(2, 20.0))
    text = told(replace(swept_scan(), corrections=CorrectionChain("probe", (term,))))
    assert expected in text
    assert "loop + magnetic probe factor" in text
    assert ("Uncalibrated" in text) == (top_hz < 3e8)


def test_steps_that_the_data_does_not_allow_are_said():
    scan = swept_scan()
    bare = replace(
        scan, frequencies_hz=np.array([np.nan]), traces=ArrayTraces(scan.traces.columns(20, 21))
    )
    text = told(bare, recovery=Recovery.ESM, far_field=FarFieldOptions())
    assert "At an unstated frequency, the strongest hot spot" in text
    assert "emission source microscopy could not be done" in text
    assert "far-field estimate could not be done" in text


def test_a_lone_trace_and_an_empty_scan_still_give_reports():
    scan = swept_scan()
    trace = replace(
        scan, readings=Readings.at([0, 0, 0], ""), traces=ArrayTraces(scan.traces.row(18)[None])
    )
    assert "The level at 300 MHz is 60.0 dBµV" in told(trace)
    empty = replace(scan, readings=Readings.at([], ""), traces=ArrayTraces(np.empty((0, 101))))
    stopped = Provenance(outcome="stopped", readings_planned=35)
    assert "stopped: it has 0 of 35" in told(replace(empty, provenance=stopped))
    with pytest.raises(InputError, match="nothing to report"):
        told()


def test_a_retrieval_reports_its_errors_on_each_plane():
    scan = point_scan(heights_m=(0.06, 0.1))
    magnitudes = ArrayTraces(np.abs(scan.traces.columns(0, 1)))
    scan = replace(scan, method=Method.MULTI_PLANE, traces=magnitudes)
    retrieval = retrieve(scan, 0, "pagm")
    largest = 100 * retrieval.planes[1].errors["Ex"].largest
    assert re.search(rf"100\.0 Ex fitted \S+ {largest:.2f}", told(scan, retrieval=retrieval))


def test_calibrations_make_a_report_without_a_scan():
    tones_hz, ones = np.array([1e9, 2e9]), np.ones(2)
    antennas = tuple(
        AntennaResult(n, -ones, ones / 1e9, 12 * ones, ones, ones) for n in ("$a$", "天线")
    )
    pairs = (PairResult(("$a$", "天线"), 1.5, 3, ones, ones),)
    antennas = ThreeAntennaResult(tones_hz, antennas, pairs, is_virtual=True)
    reflections = {"short": -1, "open": 1, "load": 0, "dut": 0.5}
    sweeps = {name: np.tile([1 + g + 0j, 1 - g], (2, 1)) for name, g in reflections.items()}
    voltages = Voltages(tones_hz, ("C", "L"), sweeps)
    contactless = measure_reflection(calibrate_contactless(voltages), voltages)
    text = told(calibrations=[antennas, contactless])
    for fact in ("天线 12.00 dBi 1.000 ns", "1500.0", "Virtual data", "probes C and L"):
        assert fact in text


def test_html_needs_no_other_file_and_keeps_text_as_text():
    picture = io.BytesIO()
    Image.new("RGB", (8, 8)).save(picture, "PNG")
    photo = Photo(picture.getvalue(), ((0, 8), (8, 0)), ((0, 0), (0.03, 0.03)))
    markup = '<script>alert("{{ 7*7 }}")</script>'
    scan = replace(swept_scan(markup), photo=photo, notes=Notes(markup, markup, markup, markup))
    report = build_report(ReportInputs([scan]))
    assert "<script" not in as_html(report)
    assert words(report).count(markup) >= 5
    assert set(re.findall(r'(?:src|href)="([^,"]*)', as_html(report))) == {"data:image/png;base64"}


def plain_report(*blocks, notes=""):
    label = Paragraph("Simulated.", "warning", "Virtual data")
    return Report(Notes(text=notes), "Title", [], [label], [Section("First", blocks)], "Made")


def test_tables_and_figures_are_never_split_and_pages_are_numbered(qapp, tmp_path):
    png = io.BytesIO()
    Image.new("RGB", (8, 4)).save(png, "PNG")
    blocks = []
    for name in "ABCD":
        rows = [[f"{name}-row{n}", "field"] for n in range(22)]
        blocks += [
            Table(rows, ["Name", "Kind"], f"{name}-top"),
            Illustration(png.getvalue(), 0.5, "F"),
        ]
    pages = pdf_pages(plain_report(*blocks), tmp_path / "a.pdf")
    assert len(pages) > 2
    for number, page in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in page
        assert page.count("Virtual data") == (2 if number == 1 else 1)
        assert re.findall(r"(\w)-top", page) == re.findall(r"(\w)-row21 field", page)


def test_what_no_page_can_hold_is_continued_and_nothing_is_lost(qapp, tmp_path):
    table = Table([[f"row{n}", "x" * 300 * (n == 3)] for n in range(90)], ["Name", "Kind"])
    notes = "<b>bold</b> 😀\x00 " + " ".join(f"word{n}" for n in range(1500))
    pages = pdf_pages(plain_report(table, notes=notes), tmp_path / "a.pdf")
    text = " ".join(pages)
    assert all("Name Kind" in page for page in pages if "row" in page)
    assert (len(set(re.findall(r"row\d+", text))), text.count("x")) == (90, 300)
    assert re.findall(r"word(\d+)", text) == [str(n) for n in range(1500)]
    assert "<b>bold</b>" in text


def test_a_cancelled_report_leaves_the_old_file(qapp, tmp_path):
    (tmp_path / "a.pdf").write_text("old")
    progress = Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        write_report(plain_report(Paragraph("Text")), tmp_path / "a.pdf", progress)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_finding_gives_the_unmasked_far_field_first_and_the_margin_to_a_limit():
    whole = estimate_far_field(point_scan().measured(0), FarFieldOptions(step_deg=5))
    options = replace(whole.options, masks=(Mask(0.012, -0.018, 0.01),))
    tones = tuple(replace(whole.strongest, level_dbuv_per_m=db) for db in (57.0, 50.0))
    masked = replace(whole, options=options, strongest=tones[1], unmasked=whole)
    text = told(
        point_scan(),
        far_field=masked,
        far_field_sweep=FarFieldSweep(options, np.array([20e9, 24e9]), tones),
        limit=LimitLine("Class B", np.array([1e9, 40e9]), np.array([54.0, 54.0]), 3.0),
    )
    whole_db = whole.strongest.level_dbuv_per_m
    assert f"up to {whole_db:.1f} dBµV/m RMS at 3 m, or 50.0 with 1 source masked" in text
    assert "With that masking, at worst the estimate is 3.0 dB above Class B, at 20 GHz" in text
    assert "The estimate is in doubt: one component" in text
    assert "The strongest valid level at each frequency" in text
