"""MATLAB version 5 files, which Octave and scipy read too."""

from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.errors import InputError
from ...analysis.units import component_unit
from ..atomic import written_whole
from .layout import Layout, lay_out, reference_phases_deg
from .samples import Export

# MATLAB's own limit on a version 5 variable. The whole file is held in memory, so it bounds all.
_MOST_BYTES = 2**31
# The order in which MATLAB users index, so that imagesc(x_m, y_m, abs(Ex(:, :, 1))) is a map.
_ORDER = ("y", "x", "reading", "frequency", "z", "state")


def write_matlab(export: Export, path: Path) -> None:
    """Write linear amplitudes, `Ex(y, x, frequency, z, state)` or `value(reading, frequency)`."""
    from scipy.io import savemat

    scan, layout = export.scan, lay_out(export.scan)
    dimensions = ["frequency", *layout.dimensions]
    order = [name for name in _ORDER if name in dimensions]
    axes = [dimensions.index(name) for name in order]
    arrays = _arrays(export, layout)
    variables: dict[str, Any] = {name: values.transpose(axes) for name, values in arrays.items()}
    variables["frequency_hz"] = scan.frequencies_hz
    for name, coordinate in layout.coordinates.items():
        if coordinate.unit:
            variables[f"{name}_{coordinate.unit}"] = coordinate.values
        else:
            variables[name] = coordinate.values.astype(object)
    if (phases_deg := reference_phases_deg(scan, layout)) is not None:
        variables["reference_phase_deg"] = phases_deg
    variables["units"] = {name: component_unit(scan.unit, name).linear_name for name in arrays}
    variables["info"] = {**export.description(), "dimensions": ", ".join(order)}
    with written_whole(path) as scratch, scratch.open("wb") as file:
        savemat(file, variables, oned_as="column")
        export.progress.check()


def _arrays(export: Export, layout: Layout) -> dict[str, Any]:
    kind = np.dtype(complex if export.scan.traces.is_complex else float)
    tones = len(export.scan.frequencies_hz)
    size = tones * layout.size * len(layout.arrays) * kind.itemsize
    if size > _MOST_BYTES:
        raise InputError(
            f"This is {size / 2**30:.1f} GB, and a MATLAB file holds 2 GB. Export one frequency, "
            "or write netCDF (.nc), which MATLAB opens with ncread."
        )
    arrays = {name: np.empty((tones, *layout.shape), kind) for name in layout.arrays}
    for some_tones, name, values in layout.slabs(export):
        arrays[name][some_tones] = values
    return arrays
