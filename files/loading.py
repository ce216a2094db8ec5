"""Opening any FILE as a scan: a scan file, a file of another program, or a folder of them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..analysis.progress import Progress
from ..analysis.scan import Scan
from .import_options import ImportOptions
from .importers.collection import completed_by_name, read_collection
from .importers.draft import finish
from .importers.file_names import has_position
from .importers.formats import read_source
from .importers.joining import join_scans
from .importers.source import file_source, folder_files
from .scan_file.reader import is_scan_file, read_scan

__all__ = ["join_scans", "load_scan", "load_scans"]


def load_scan(
    path: Path | str, options: ImportOptions | None = None, progress: Progress | None = None
) -> Scan:
    """Read a file or a folder, going by content and not by ending.

    Raises `OpenQuestion` where the result depends on something that neither the file nor
    `options` says. What was assumed is listed in the scan's `provenance.events`.
    """
    path, options, progress = Path(path), options or ImportOptions(), progress or Progress()
    if path.is_dir():
        name = path.resolve().name
        return _load_files(folder_files(path), name, options, progress)
    source = file_source(path)
    if source.start and is_scan_file(path):
        return read_scan(path)
    draft = read_source(source, options, progress)
    if draft.lacks(0) and has_position(source.stem):
        draft = completed_by_name(draft, options)
    return finish(draft, options, path.name)


def load_scans(
    paths: Sequence[Path], options: ImportOptions | None = None, progress: Progress | None = None
) -> Scan:
    """Read several files, one for each plane, component or point, as one scan."""
    paths = [Path(path) for path in paths]
    if len(paths) == 1 or any(path.is_dir() or is_scan_file(path) for path in paths):
        return join_scans([load_scan(path, options, progress) for path in paths])
    name = f"{paths[0].stem} and {len(paths) - 1} more" if paths else "the list"
    return _load_files(paths, name, options or ImportOptions(), progress or Progress())


def _load_files(paths: list[Path], name: str, options: ImportOptions, progress: Progress) -> Scan:
    if paths and all(map(is_scan_file, paths)):
        return replace(join_scans([read_scan(path) for path in paths]), name=name)
    sources = [file_source(path) for path in paths]
    return finish(read_collection(sources, name, read_source, options, progress), options, name)
