"""Exporting readings and fields, in the format that the file's ending names."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...analysis.errors import InputError
from ...analysis.field import Field, Finding
from ...analysis.progress import Progress
from ...analysis.scan import Scan
from ..scan_file.reader import is_scan_file
from ..scan_file.writer import write_scan
from .iec import write_iec
from .matlab import write_matlab
from .netcdf import write_netcdf
from .plain_table import write_plain_table
from .samples import Export, fields_as_scan

# A report or a picture may be made again in the folder of traces that it is about.
_NEVER_DATA = (".pdf", ".html", ".htm", ".png", ".svg")


@dataclass(frozen=True)
class Format:
    """A file format. `write` may return what the format could not hold."""

    name: str
    readers: str
    write: Callable[[Export, Path], tuple[Finding, ...] | None]


def _write_scan_file(export: Export, path: Path) -> None:
    write_scan(export.scan, path, export.progress)


#: Every format, by its ending.
FORMATS = {
    ".csv": Format(
        "Plain table", "One value a row, for spreadsheets and scripts.", write_plain_table
    ),
    ".nfs": Format("IEC 61967-1-1 XML", "A near-field source for CST Studio and FEKO.", write_iec),
    ".nc": Format(
        "netCDF", "Arrays with coordinates and units, for xarray and ParaView.", write_netcdf
    ),
    ".mat": Format("MATLAB", "Linear arrays for MATLAB, Octave and scipy.", write_matlab),
    ".emiscan": Format(
        "Scan file", "For emiscope itself, with the set-up, notes and photo.", _write_scan_file
    ),
}


def export_scan(scan: Scan, path: Path, progress: Progress | None = None) -> tuple[Finding, ...]:
    """Write a scan's raw readings, and return any warnings about the file."""
    return _write(Export(scan, progress=progress or Progress()), Path(path))


def export_fields(
    fields: Sequence[Field],
    path: Path,
    progress: Progress | None = None,
    *,
    source: Scan | None = None,
    content: str = "field",
) -> tuple[Finding, ...]:
    """Write fields at any heights and frequencies, and return any warnings about the file.

    `source` is the scan that they came from; its notes, photo and virtual label go with them.
    """
    scan = fields_as_scan(fields, source)
    findings = distinct_findings(finding for field in fields for finding in field.findings)
    export = Export(scan, content, fields[0].steps, findings, progress or Progress())
    return _write(export, Path(path))


def distinct_findings(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Keep the first finding of each code."""
    first: dict[str, Finding] = {}
    for finding in findings:
        first.setdefault(finding.code, finding)
    return tuple(first.values())


def check_target(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse to write over a scan file or over one of the files that were read."""
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: its folder does not exist.")
    if not path.exists():
        return
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    for source in filter(Path.exists, inputs):
        if path.samefile(source):
            raise InputError(f"{path} is the file that was read. Choose another name.")
        if path.parent.samefile(source) and path.suffix.lower() not in _NEVER_DATA:
            raise InputError(f"{path} is in the folder that was read. Choose another name.")
    if path.suffix.lower() == ".emiscan" or is_scan_file(path):
        raise InputError(f"{path} exists, and a scan is never overwritten. Choose another name.")


def check_targets(paths: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Check all of a command's outputs before any is written. None is an option not given."""
    sources, taken = list(filter(None, inputs)), set[Path]()
    for path in filter(None, paths):
        check_target(path, sources)
        if path.resolve() in taken:
            raise InputError(f"{path} is named for two results. Give each its own file.")
        taken.add(path.resolve())


def format_of(path: Path) -> Format:
    try:
        return FORMATS[path.suffix.lower()]
    except KeyError:
        endings = ", ".join(FORMATS)
        raise InputError(f"Cannot tell the format of {path.name}: end it in {endings}.") from None


def _write(export: Export, path: Path) -> tuple[Finding, ...]:
    chosen = format_of(path)
    check_target(path)
    if not export.scan.usable().any():
        raise InputError(f"{export.scan.name} has no usable readings to export.")
    return chosen.write(export, path) or ()
