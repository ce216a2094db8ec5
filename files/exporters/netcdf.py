"""netCDF-4 files with coordinates and units, as xarray expects them."""

from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.arrays import Values
from ...analysis.scan import Scan
from ...analysis.units import component_unit, to_level_db
from ..atomic import written_whole
from .layout import Coordinate, Layout, lay_out, reference_phases_deg
from .samples import Export


def write_netcdf(export: Export, path: Path) -> None:
    """Write one variable for each component; netCDF has no complex type, so two where needed."""
    import h5netcdf

    scan, layout = export.scan, lay_out(export.scan)
    with written_whole(path) as scratch, h5netcdf.File(str(scratch), "w") as file:
        file.attrs.update(export.description())
        file.dimensions = {"frequency": len(scan.frequencies_hz), **layout.dimensions}
        _write_coordinate(file, "frequency", Coordinate("frequency", scan.frequencies_hz, "Hz"))
        for name, coordinate in layout.coordinates.items():
            _write_coordinate(file, name, coordinate)
        if (phases_deg := reference_phases_deg(scan, layout)) is not None:
            along = ("frequency", layout.coordinates["state"].dimension)
            file.create_variable("reference_phase", along, data=phases_deg).attrs["units"] = (
                "degree"
            )
        for tones, name, values in layout.slabs(export):
            for label, unit, part in _parts(scan, name, values):
                if label not in file.variables:
                    _create_variable(file, layout, label, unit)
                file.variables[label][tones] = part


def _write_coordinate(file: Any, name: str, coordinate: Coordinate) -> None:
    import h5py

    if coordinate.unit:
        variable = file.create_variable(name, (coordinate.dimension,), data=coordinate.values)
        variable.attrs["units"] = coordinate.unit
    else:
        variable = file.create_variable(name, (coordinate.dimension,), h5py.string_dtype())
        variable[:] = coordinate.values.astype(object)


def _create_variable(file: Any, layout: Layout, name: str, unit: str) -> None:
    variable = file.create_variable(
        name, ("frequency", *layout.dimensions), float, fillvalue=np.nan
    )
    variable.attrs["units"] = unit
    if labels := [label for label in layout.coordinates if label not in layout.dimensions]:
        variable.attrs["coordinates"] = " ".join(labels)


def _parts(scan: Scan, name: str, values: Values) -> list[tuple[str, str, Values]]:
    """Return the name, unit and values of the variables that hold one component."""
    unit = component_unit(scan.unit, name)
    if np.iscomplexobj(values):
        parts = (("real", np.real(values)), ("imag", np.imag(values)))
        return [(f"{name}_{part}", unit.linear_name, numbers) for part, numbers in parts]
    if unit.is_field and unit.si_scale == 1:
        return [(name, unit.linear_name, values)]
    return [(name, unit.level_name, to_level_db(values))]
