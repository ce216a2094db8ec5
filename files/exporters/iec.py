"""Archives in the layout of IEC TR 61967-1-1, which CST and FEKO import as field sources."""

import io
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np

from ...analysis.arrays import IntArray, Values
from ...analysis.errors import InputError
from ...analysis.field import Finding
from ...analysis.photo import Area
from ...analysis.quantities import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT
from ...analysis.scan import Scan
from ...analysis.units import component_unit, to_level_db
from ..atomic import written_whole
from ..pictures import rectified
from .samples import MIXED_WITH_REFERENCE, Export
from .table import as_cell

_PICTURE = "device.png"
_PERMEABILITY = FREE_SPACE_IMPEDANCE / SPEED_OF_LIGHT


@dataclass(frozen=True)
class _Encoding:
    """How one component is written. `form` is `ri`, `ma`, or "" for magnitudes alone."""

    field: str
    unit: str
    form: str
    scale: float = 1.0
    in_db: bool = False

    def numbers(self, values: Values) -> Values:
        """Return `[reading, column]` for `[reading, frequency]` values."""
        values = values * self.scale
        size = to_level_db(values) if self.in_db else np.abs(values)
        if not self.form:
            return size
        polar = size, np.angle(values, deg=True)
        pair = (np.real(values), np.imag(values)) if self.form == "ri" else polar
        return np.stack(pair, axis=-1).reshape(len(values), 2 * values.shape[1])


def write_iec(export: Export, path: Path) -> tuple[Finding, ...]:
    """Write one XML and one data file for each component, and say what a solver will miss."""
    scan = export.scan
    _check_expressible(scan)
    tones = np.flatnonzero(np.isfinite(scan.traces.envelope()))
    written = asked = 0
    with (
        written_whole(path) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for component in scan.component_names:
            readings = np.flatnonzero(scan.usable(component=component))
            if len(readings):
                written += _write_component(archive, export, component, readings, tones)
                asked += len(readings)
        if not written:
            raise InputError(
                "IEC XML needs each point at every frequency, and no point here has them all. "
                "Export one frequency."
            )
        if scan.photo:
            picture = io.BytesIO()
            rectified(scan.photo, Area.of_cells(scan.plane().grid)).save(picture, "PNG")
            archive.writestr(_PICTURE, picture.getvalue())
    return _shortcomings(scan, asked - written)


def _check_expressible(scan: Scan) -> None:
    if scan.method in MIXED_WITH_REFERENCE:
        raise InputError(
            f"In {scan.name} the signal is mixed with a reference wave, which a solver would take "
            "for the field. Export the field in place of the readings."
        )
    if not np.isfinite(scan.frequencies_hz).all():
        raise InputError(
            f"IEC XML needs a frequency, and {scan.name} has none. "
            "Give it as the file is imported (--frequency)."
        )


def _encoding(scan: Scan, component: str) -> _Encoding:
    unit, has_phase = component_unit(scan.unit, component), scan.traces.is_complex
    if not unit.is_field:
        return _Encoding(component, unit.level_name.replace("µ", "u"), "ma" * has_phase, in_db=True)
    # Solvers want V/m or A/m, and the format has no flux density.
    scale = unit.si_scale / (_PERMEABILITY if unit.quantity == "B" else 1)
    name = "V/m" if unit.quantity == "E" else "A/m"
    return _Encoding(component.replace("B", "H"), name, "ri" * has_phase, scale)


def _write_component(
    archive: zipfile.ZipFile, export: Export, component: str, readings: IntArray, tones: IntArray
) -> int:
    """Return how many of the readings could be written."""
    encoding = _encoding(export.scan, component)
    stem = f"scan_{encoding.field}" if encoding.field.isalnum() else "scan"
    archive.writestr(f"{stem}.xml", _xml(export, encoding, stem, tones))
    count = 0
    with archive.open(f"{stem}.dat", "w", force_zip64=_is_huge(readings, tones)) as file:
        for chosen, values in export.blocks(readings):
            complete = np.isfinite(values[:, tones]).all(axis=1)
            positions_m = np.round(export.scan.readings.positions_m[chosen[complete]], 10)
            _write_lines(file, positions_m, encoding.numbers(values[complete][:, tones]))
            count += int(complete.sum())
    return count


def _is_huge(readings: IntArray, tones: IntArray) -> bool:
    # Older solvers cannot open ZIP64, so it is used only where the text may pass 2 GB.
    return len(readings) * (3 + 2 * len(tones)) * 18 > zipfile.ZIP64_LIMIT


def _write_lines(file: IO[bytes], positions_m: Values, numbers: Values) -> None:
    table = np.column_stack([positions_m, numbers]) + 0.0
    line = " ".join(["%.10g"] * table.shape[1]) + "\n"
    file.write((line * len(table) % tuple(table.ravel().tolist())).encode())


def _xml(export: Export, encoding: _Encoding, stem: str, tones: IntArray) -> bytes:
    scan, said = export.scan, export.description()
    placed = ("source", "measured", "device")
    frequencies = " ".join(as_cell(hz) for hz in scan.frequencies_hz[tones].tolist())
    tree = {
        "Nfs_ver": "1.0",
        "Filename": f"{stem}.xml",
        "File_ver": "1",
        "Date": said.get("measured"),
        "Source": said["source"],
        "Notes": "\n".join(f"{key}: {text}" for key, text in said.items() if key not in placed),
        "Component": {"Name": said.get("device"), "Image": _picture_tree(scan)},
        "Probe": {"Field": encoding.field},
        "Data": {
            "Coordinates": "xyz",
            "Frequencies": {"Unit": "Hz", "List": frequencies},
            "Measurement": {
                "Format": encoding.form,
                "Unit": encoding.unit,
                **dict.fromkeys(("Unit_x", "Unit_y", "Unit_z"), "m"),
                "Data_files": f"{stem}.dat",
            },
        },
    }
    root = _element("EmissionScan", tree)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "UTF-8", xml_declaration=True)


def _picture_tree(scan: Scan) -> dict[str, str]:
    if scan.photo is None:
        return {}
    area = Area.of_cells(scan.plane().grid)
    lengths_m = (area.width_m, area.height_m, area.x_min_m, area.y_min_m, 0.0)
    names = ("Xsize", "Ysize", "Xoffset", "Yoffset", "Zoffset")
    return {"Path": _PICTURE, "Unit": "m", **dict(zip(names, map(as_cell, lengths_m), strict=True))}


def _element(tag: str, content: Any) -> ElementTree.Element:
    """Make an element of text or of a dictionary, leaving out whatever is empty."""
    element = ElementTree.Element(tag)
    if isinstance(content, dict):
        children = (_element(*item) for item in content.items())
        element.extend([child for child in children if child.text or len(child)])
    else:
        element.text = content
    return element


def _shortcomings(scan: Scan, points_left_out: int) -> tuple[Finding, ...]:
    doubts = {
        "incomplete-points": points_left_out
        and f"{points_left_out} readings lack some frequency and are left out. "
        "Export one frequency at a time to keep them.",
        "uncalibrated": not scan.unit.is_field
        and f"The values are in {scan.unit.level_name}, not field strengths. "
        "Export the field with a probe factor before you use them as a source in a solver.",
        "no-phase": not scan.traces.is_complex
        and "The values have no phase, which a solver needs for a field source.",
        "no-component": not all(scan.component_names)
        and "The field component is unknown, and a solver needs it. "
        "Give it as the file is imported (--component).",
    }
    return tuple(Finding(code, message) for code, message in doubts.items() if message)
