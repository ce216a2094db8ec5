import shutil

import pytest

from emiscope.analysis.errors import Cancelled, InputError
from emiscope.analysis.progress import Progress
from emiscope.analysis.scan import Method
from emiscope.files.import_options import ImportOptions
from emiscope.files.loading import join_scans, load_scan, load_scans
from emiscope.files.scan_file.writer import write_scan


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "Größe 板"
    path.mkdir()
    return path


def trace(level, top="2e6", unit="dBm"):
    return f"# f[Hz], a[{unit}]\n1e6,{level}\n{top},-99\n"


def plane(level, header="x_mm,y_mm,level_dbm"):
    return f"{header}\n0,0,{level}\n1,0,-99\n"


@pytest.mark.parametrize(
    "pattern",
    ["x{}_y{}.csv", "scan X={}mm Y={}mm.txt", "x{}y{}", "Run2_x_{}_y_{}_max.dat", "{}_{}.csv"],
)
def test_positions_come_from_the_names(folder, pattern):
    for x in (-2.5, 0.0, 2.5):
        for y in (-1, 10):
            (folder / pattern.format(x, y)).write_text(trace(20 + x + y))
    (folder / "photo.png").write_bytes(bytes(range(256)))
    (folder / "README").write_text("1 2\n3 4\n")
    scan = load_scan(folder)
    field = scan.measured(0)
    x_m, y_m = field.grid.mesh()
    assert field.grid.shape == (2, 3)
    assert field.total() == pytest.approx(10 ** ((20 + 1e3 * (x_m + y_m)) / 20))
    assert "Files left out (1): photo.png." in scan.provenance.events


def test_names_may_give_units_height_and_component(folder, millimetres):
    for name in ("Hx_x1p5cm_ym2cm_z3mm.csv", "Hy_x2cm_y0cm_z3mm.csv"):
        (folder / name).write_text(trace(0))
    scan = load_scan(folder)
    assert millimetres(scan) == [[15, -20, 3], [20, 0, 3]]
    assert scan.readings.components.tolist() == ["Hx", "Hy"]


def test_the_unit_of_names_can_be_given_and_a_zipped_folder_reads_alike(folder, millimetres):
    for x in (1, 2):
        (folder / f"x{x}_y0.csv").write_text(trace(x))
    archive = shutil.make_archive(str(folder), "zip", folder)
    assert millimetres(load_scan(archive, ImportOptions(length_unit="cm"))) == [
        [10, 0, 0],
        [20, 0, 0],
    ]


def test_planes_join_from_a_folder_a_list_or_scan_files(folder, tmp_path, levels):
    paths = [folder / f"plane {height}mm.csv" for height in (5, 10)]
    scans = []
    for path, height in zip(paths, (5, 10), strict=True):
        path.write_text(plane(-height))
        scans.append(load_scan(path, ImportOptions(height_m=height / 1e3)))
        write_scan(scans[-1], tmp_path / f"{height}.emiscan")
    stored = [tmp_path / "5.emiscan", tmp_path / "10.emiscan"]
    for scan in (load_scan(folder), load_scans(paths), join_scans(scans), load_scans(stored)):
        assert scan.method is Method.MULTI_PLANE
        assert [p.height_m for p in scan.planes] == [0.005, 0.01]
        assert [level for (level,) in levels(scan)] == pytest.approx([-5, -99, -10, -99], abs=1e-4)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"x0_y0": trace(0), "x1_y0": trace(0, top="3e6")}, "frequencies differ.*x1_y0.*3 MHz"),
        ({"x0_y0": trace(0), "x1_y0": trace(0, unit="dBuV")}, "units differ.*x1_y0 is in dBµV"),
        ({"x0_y0": trace(0), "x1_y0": trace("1O")}, "x1_y0.*'1O'"),
        ({"first": trace(0), "second": trace(0)}, "first has no position"),
        ({"before": plane(0), "after": plane(1)}, "after and before both hold"),
        ({"z5": plane(0), "other": plane(1)}, "Only one of .* states its height"),
        ({"z5": plane(0, "f: 1 GHz\nx_mm,y_mm,dBm"), "z6": plane(0)}, "frequencies differ"),
        ({"notes": "words"}, "No file in"),
        ({}, "no data files"),
    ],
)
def test_files_that_do_not_go_together_name_the_cause(folder, files, cause):
    for name, text in files.items():
        (folder / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        load_scan(folder)


def test_reading_reports_progress_and_can_be_stopped(folder):
    for x in range(4):
        (folder / f"x{x}_y0.csv").write_text(trace(x))
    fractions = []

    def stop_halfway(update):
        fractions.append(update.fraction)
        if update.fraction >= 0.5:
            progress.cancel()

    progress = Progress(stop_halfway)
    with pytest.raises(Cancelled):
        load_scan(folder, progress=progress)
    assert fractions == [0, 0.25, 0.5]
