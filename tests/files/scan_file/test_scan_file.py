import os
import shutil
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emiscope.analysis.corrections import CorrectionChain, CorrectionTerm
from emiscope.analysis.errors import EmiscopeError, InputError
from emiscope.analysis.network import Network, NetworkState, PathSetting
from emiscope.analysis.photo import Photo
from emiscope.analysis.scan import Method, Notes, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import DBM, DBUV
from emiscope.files.scan_file import reader, recorder
from emiscope.files.scan_file.reader import read_scan
from emiscope.files.scan_file.recorder import ScanRecorder
from emiscope.files.scan_file.stored_traces import StoredTraces
from emiscope.files.scan_file.writer import update_scan, write_scan

FIXTURES = Path(__file__).parents[2] / "fixtures"


def scan_of(values):
    count, frequencies = values.shape
    positions = np.column_stack([np.arange(count) * 1e-3, np.zeros(count), np.full(count, 0.01)])
    return Scan(
        "trial",
        Method.MAGNITUDE,
        1e6 * np.arange(1.0, frequencies + 1),
        Readings.at(positions, "Hx"),
        ArrayTraces(values),
        DBUV,
    )


@pytest.fixture
def stored(tmp_path):
    path = tmp_path / "a scan #1 100%.emiscan"
    write_scan(scan_of(np.random.default_rng(0).random((400, 30))), path)
    return path


@pytest.fixture
def empty(tmp_path):
    path = tmp_path / "empty.emiscan"
    write_scan(scan_of(np.empty((0, 1500), np.float32)), path)
    return path


@given(
    frequencies=st.sampled_from([1, 249, 250, 251, 1000, 1001, 2300]),
    kind=st.sampled_from(["f4", "f8", "c8", "c16"]),
    ends=st.tuples(st.floats(0, 1), st.floats(0, 1)),
    on_disk=st.booleans(),
)
def test_any_slice_comes_back_bit_for_bit(tmp_path_factory, frequencies, kind, ends, on_disk):
    numbers = np.random.default_rng(frequencies).normal(size=(2, 5, frequencies))
    values = (numbers[0] + 1j * numbers[1] if "c" in kind else numbers[0]).astype(kind)
    values[2, 0] = np.nan
    path = tmp_path_factory.mktemp("scan") / "a.emiscan"
    write_scan(scan_of(values), path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reader, "MOST_BYTES_IN_MEMORY", 0 if on_disk else 1e9)
        traces = read_scan(path).traces
    start, stop = sorted(round(end * frequencies) for end in ends)
    assert isinstance(traces, StoredTraces) == on_disk
    assert traces.columns(start, stop).tobytes() == values[:, start:stop].tobytes()
    assert traces.row(2).tobytes() == values[2].tobytes()
    np.testing.assert_allclose(traces.envelope(), np.nanmax(np.abs(values), axis=0), rtol=1e-6)


def test_everything_said_about_a_scan_comes_back(tmp_path):
    tones = np.array([1e6, 2e6])
    state = NetworkState(tones, np.array([1j, -0.5]), np.array([0.3, 2j]), PathSetting({"A": 2}, 5))
    term = CorrectionTerm("cable", "loss", tones, np.array([1.0, 2.0]), np.array([-10.0, -20.0]))
    scan = replace(
        scan_of(np.ones((3, 2))),
        network=Network({"long": state}, tones, np.array([-30.0, -31.0])),
        reference_factors={"long": np.array([1j, -1j])},
    )
    write_scan(scan, tmp_path / "a.emiscan")
    photo = Photo(b"\x89PNG", ((0, 0), (10, 0)), ((0, 0), (0.1, 0)))
    edits = {"photo": photo, "notes": Notes("Grüße", text="'; DROP"), "conjugate": True}
    edited = replace(scan, corrections=CorrectionChain("mine", (term,)), **edits)
    update_scan(edited, tmp_path / "a.emiscan")
    back = read_scan(tmp_path / "a.emiscan")
    assert {name: getattr(back, name) for name in edits} == edits
    assert back.network.states["long"].setting == PathSetting({"A": 2}, 5)
    assert back.network.states["long"].s32.tolist() == [0.3, 2j]
    assert back.network.reference_dbm.tolist() == [-30, -31]
    assert back.reference_factors["long"].tolist() == [1j, -1j]
    assert back.corrections.terms[0].phase_deg.tolist() == [-10, -20]
    assert np.isnan(back.readings.times_s).all()
    assert os.listdir(tmp_path) == ["a.emiscan"]  # noqa: PTH208


def test_a_file_of_format_1_opens_whole():
    scan = read_scan(FIXTURES / "format-1.emiscan")
    assert (scan.method, scan.unit, len(scan.readings)) == (Method.STEPPED, DBM, 2 * 11 * 9 + 3)
    assert scan.frequencies_hz.tolist() == [25.78e9]
    assert scan.plane().grid.shape == (9, 11)
    assert scan.readings.positions_m[0].tolist() == [-0.025, -0.02, 0.06]
    assert scan.notes == Notes("Format 1", "Virtual router", "", "Must open in every version.")
    assert len(scan.reference_factors) == len(scan.network.states) == 3
    assert scan.photo.image.startswith(b"\x89PNG")
    assert scan.corrections.unit.level_name == "dBµV/m"
    assert scan.provenance.is_virtual
    assert scan.provenance.outcome == "completed"
    assert scan.provenance.setup["area"]["step"] == "5 mm"
    assert float(scan.values(0).sum()) == pytest.approx(0.2005677227571141, rel=1e-6)


def test_an_existing_file_is_never_overwritten(stored):
    before = stored.read_bytes()
    with pytest.raises(InputError, match="never overwritten"):
        write_scan(scan_of(np.ones((1, 1))), stored)
    assert stored.read_bytes() == before


@pytest.mark.parametrize("content", [b"", b"x,y\n1,2\n" * 100])
def test_a_file_that_is_no_scan_is_named_so(tmp_path, content):
    (tmp_path / "a.emiscan").write_bytes(content)
    for opener in (read_scan, ScanRecorder):
        with pytest.raises(InputError, match="not an emiscope scan file"):
            opener(tmp_path / "a.emiscan")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [content]


def test_a_newer_format_asks_for_an_update(stored):
    with closing(sqlite3.connect(stored)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match=r"newer emiscope.*Update"):
        read_scan(stored)


@pytest.mark.parametrize(
    "harm",
    [
        "DELETE FROM traces WHERE key = 7",
        "UPDATE traces SET data = zeroblob(240) WHERE key = 7",
        "UPDATE documents SET value = '{' WHERE name = 'layout'",
        "DELETE FROM documents WHERE name = 'notes'",
        "DROP TABLE readings",
        "cut short",
    ],
)
def test_damage_is_noticed(stored, harm):
    if harm == "cut short":
        stored.write_bytes(stored.read_bytes()[:50_000])
    else:
        with closing(sqlite3.connect(stored)) as database, database:
            database.execute(harm)
    with pytest.raises(InputError, match="damaged"):
        read_scan(stored)


def test_a_snapshot_keeps_what_it_had_while_the_scan_outgrows_memory(empty, monkeypatch):
    monkeypatch.setattr(recorder, "MOST_BYTES_IN_MEMORY", 70 * 6000)
    with closing(ScanRecorder(empty)) as writer:
        snapshots = []
        for index in range(100):
            writer.add((index, 0, 0), "Ex", "s" * (index // 20), index, 0, np.full(1500, index))
            snapshots.append(writer.snapshot())
        for count in (1, 65, 71, 100):
            assert snapshots[count - 1].values(1200).tolist() == list(range(count))
            assert snapshots[count - 1].readings.states[-1] == "s" * ((count - 1) // 20)
        assert len(read_scan(empty).readings) == 100
    assert [path.name for path in empty.parent.iterdir()] == [empty.name]


def test_a_second_writer_is_refused(empty):
    with closing(ScanRecorder(empty)), pytest.raises(EmiscopeError, match="in use"):
        ScanRecorder(empty)
    ScanRecorder(empty).close()


def test_a_full_disk_is_named_and_costs_no_stored_reading(empty):
    with closing(ScanRecorder(empty)) as writer:
        writer._database.execute("PRAGMA max_page_count = 40")
        with pytest.raises(EmiscopeError, match="disk is full"):
            for index in range(100):
                writer.add((index, 0, 0), "Ex", "", index, 0, np.full(1500, index))
        assert 0 < len(writer.snapshot().readings) == index
    assert read_scan(empty).values(0).tolist() == list(range(index))


def test_a_killed_writer_loses_nothing(empty, monkeypatch):
    program = """
import os, sys, pathlib, numpy
from emiscope.files.scan_file.recorder import ScanRecorder
writer = ScanRecorder(pathlib.Path(sys.argv[1]))
for index in range(50):
    writer.add((index, 0, 0), "Ex", "", index, 0, numpy.full(1500, index))
os._exit(1)
"""
    subprocess.run([sys.executable, "-P", "-c", program, empty])
    monkeypatch.setattr(reader, "MOST_BYTES_IN_MEMORY", 0)
    scan = read_scan(empty)
    assert scan.values(1499).tolist() == list(range(50))
    assert scan.traces.envelope().max() == 49
    with closing(ScanRecorder(empty)) as writer:
        assert writer.count == 50


def test_reading_a_closed_file_writes_nothing_to_its_folder(empty):
    with closing(ScanRecorder(empty)) as writer:
        writer.add((0, 0, 0), "Ex", "", 0, 0, np.ones(1500))
    before = empty.parent.stat().st_mtime_ns, empty.read_bytes()
    assert len(read_scan(empty).readings) == 1
    assert (empty.parent.stat().st_mtime_ns, empty.read_bytes()) == before


def test_the_log_of_a_killed_scan_never_enters_a_new_one_of_its_name(empty):
    namesake = empty.with_name("namesake.emiscan")
    with closing(ScanRecorder(empty)) as killed:
        killed.add((0, 0, 0.01), "Hx", "", 0.0, 0, np.ones(1500))
        shutil.copy(f"{empty}-wal", f"{namesake}-wal")
    with pytest.raises(InputError, match=r"namesake\.emiscan-wal"):
        write_scan(scan_of(np.empty((0, 1500), np.float32)), namesake)


def test_a_change_that_was_cut_off_is_rolled_back(stored):
    cut_off = stored.with_name("cut-off.emiscan")
    with closing(sqlite3.connect(stored)) as database:
        database.execute("PRAGMA cache_size = 1")
        database.execute("UPDATE traces SET data = zeroblob(240)")
        shutil.copy(stored, cut_off)
        shutil.copy(f"{stored}-journal", f"{cut_off}-journal")
    assert len(read_scan(cut_off).readings) == 400


def test_recording_waits_for_notes_that_are_being_saved_and_keeps_later_ones(empty):
    with closing(sqlite3.connect(empty, check_same_thread=False)) as saving:
        saving.execute("BEGIN IMMEDIATE")
        done = threading.Timer(0.2, saving.commit)
        done.start()
        try:
            writer = ScanRecorder(empty)
        finally:
            done.join()
    with closing(writer):
        update_scan(replace(writer.snapshot(), notes=Notes(text="lid off")), empty)
        writer.add((0, 0, 0.01), "Hx", "", 0.0, 0, np.ones(1500))
    assert (read_scan(empty).notes.text, len(read_scan(empty).readings)) == ("lid off", 1)


def test_another_programs_notes_leave_the_log_of_a_running_scan_alone(empty):
    script = (
        "import pathlib, sys\n"
        "from emiscope.files.scan_file import reader, writer\n"
        "path = pathlib.Path(sys.argv[1])\n"
        "writer.update_scan(reader.read_scan(path), path)"
    )
    with closing(ScanRecorder(empty)) as writer:
        assert reader.is_scan_file(empty)
        subprocess.run([sys.executable, "-P", "-c", script, empty], check=True)
        writer.add((0, 0, 0.01), "Hx", "", 0.0, 0, np.ones(1500))
        assert Path(f"{empty}-wal").exists()
        assert len(read_scan(empty).readings) == 1
