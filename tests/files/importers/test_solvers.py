import numpy as np
import pytest

from emiscope.analysis.errors import InputError
from emiscope.files.import_options import OpenQuestion

VECTORS = [1 + 2j, 3 + 4j, 5 + 6j, -1 - 2j, -3 - 4j, -5 - 6j]
ROWS = "0 0 5.0E-003  1 2 3 4 5 6\n2.0E-003 0 5.0E-003  -1 -2 -3 -4 -5 -6\n"
HFSS = (
    "Grid Output Min: [0mm 0mm 5mm] Max: [2mm 0mm 5mm] Grid Size: [2mm 2mm 1mm]\n"
    'X, Y, Z, Complex Vector data "Smooth(<Hx,Hy,Hz>)"\n'
)
FEKO = "##File Type: Magnetic near field\n##File Format: 4\n** A comment\n\n"


def feko_block(gigahertz, rows=ROWS, system="Cartesian"):
    labels = " ".join(f'"{part}(H{axis})"' for axis in "xyz" for part in ("Re", "Im"))
    return (
        f"#Frequency:   {gigahertz}E+009\n#Coordinate System: {system}\n#No. of X Samples: 2\n"
        f'#No. of Y Samples: 1\n#No. of Header Lines: 1\n#  "X" "Y" "Z" {labels}\n{rows}\n'
    )


def cst(labels, rows):
    header = "  ".join(
        ["x [mm]", "y [mm]", "z [mm]", *(f"{label} [A/m]" for label in labels.split())]
    )
    return f"  {header}\n{'-' * 80}\n{rows}"


@pytest.mark.parametrize(
    "text",
    [
        HFSS + ROWS,
        FEKO + feko_block(1.5),
        cst("HxRe HxIm HyRe HyIm HzRe HzIm", ROWS.replace("E-003", "")),
        cst("HxRe HyRe HzRe HxIm HyIm HzIm", "0 0 5 1 3 5 2 4 6\n2 0 5 -1 -3 -5 -2 -4 -6\n"),
    ],
)
def test_each_solver_gives_the_same_field(load, values, millimetres, text):
    scan = load(text, frequency_hz=1.5e9)
    assert scan.readings.components.tolist() == ["Hx", "Hy", "Hz"] * 2
    assert millimetres(scan) == [[0, 0, 5]] * 3 + [[2, 0, 5]] * 3
    assert values(scan)[:, 0].tolist() == VECTORS
    assert (scan.unit.linear_name, scan.frequencies_hz.tolist()) == ("A/m", [1.5e9])


def test_feko_blocks_join_over_frequency(load, values):
    scan = load(FEKO + feko_block(2.5, ROWS.replace(" 1 2 ", " 7 8 ")) + feko_block(1.5))
    assert scan.frequencies_hz.tolist() == [1.5e9, 2.5e9]
    assert values(scan).T.tolist() == [VECTORS, [7 + 8j, *VECTORS[1:]]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FEKO + feko_block(1, system="Spherical"), "Spherical coordinates"),
        (FEKO + feko_block(1, ROWS.splitlines()[0]), "1 rows .* announces 2"),
        (FEKO.replace("Magnetic near", "Far") + feko_block(1), "Far field"),
    ],
)
def test_feko_refusals(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


def test_a_plane_normal_to_x_is_laid_flat_with_its_components(load):
    rows = "".join(f"0.007 {y}e-3 {z}e-3 1 0 {y} 0 {z} 0\n" for y in (1, 2, 3) for z in (4, 5))
    field = load(HFSS + rows).measured(0)
    assert field.height_m == 0.007
    x_m, y_m = field.grid.mesh()
    assert field.components["Hx"] == pytest.approx(1e3 * x_m)
    assert field.components["Hy"] == pytest.approx(1e3 * y_m)
    assert field.components["Hz"] == pytest.approx(np.ones((2, 3)))


def test_hfss_scalars_holes_and_unnamed_vectors(load):
    scan = load('X, Y, Z, Scalar data "ComplexMag_E"\n0 0 0 2.5\n1e-3 0 0 Nan\n')
    np.testing.assert_array_equal(scan.measured(0).total(), [[2.5, np.nan]])
    assert scan.unit.linear_name == "V/m"
    unnamed = HFSS.replace("<Hx,Hy,Hz>", "Mine") + ROWS
    with pytest.raises(OpenQuestion, match="--component"):
        load(unnamed)
    assert load(unnamed, component="E").component_names == ("Ex", "Ey", "Ez")
