"""The table of formats, and choosing among them by a file's content."""

import re
from typing import Protocol

from ...analysis.progress import Progress
from ..archive import is_archive
from ..import_options import ImportOptions, NoData
from ..text import guessed_code_page
from . import analyzer, cst, feko, hfss, iec, table_scan
from .collection import Reader
from .containers import read_container
from .draft import Draft
from .source import Source


class Format(Protocol):
    """A module that reads one format."""

    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source, options: ImportOptions, progress: Progress) -> Draft: ...


#: Tried in order. What none of them recognises is read as a table.
FORMATS: tuple[Format, ...] = (iec, feko, hfss, cst, analyzer)

#: The starts of files that are easily taken for importable ones, and what to tell the user.
_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "is an old Excel file (.xls), or has a password. Save it as .xlsx or CSV",
    rb"\x1f\x8b": "is compressed with gzip. Unpack it first",
    rb"MATLAB|\x89HDF|CDF[\x01\x02]": "is a MATLAB, HDF5 or netCDF file. Save it as CSV",
    rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"': "is JSON. Save it as CSV or IEC XML",
    rb"(?:\xef\xbb\xbf)?\s*<[?!A-Za-z][^>]*>\s*<": "is XML, but not an IEC 61967-1-1 emission scan",
    rb"PK\x03\x04": "is an archive within an archive. Unpack it first",
}


def read_source(source: Source, options: ImportOptions, progress: Progress) -> Draft:
    """Read one file of any format, or an archive or workbook of them."""
    if is_archive(source.start):
        return read_container(source, _read_plain, options, progress)
    return _read_plain(source, options, progress)


def _read_plain(source: Source, options: ImportOptions, progress: Progress) -> Draft:
    draft = _reader_for(source)(source, options, progress)
    if code_page := guessed_code_page(source.start):
        return draft.noting(f"The text is not Unicode; its words were read as {code_page}.")
    return draft


def _reader_for(source: Source) -> Reader:
    for candidate in FORMATS:
        if candidate.recognises(source):
            return candidate.read
    for start, complaint in _UNREADABLE.items():
        if re.match(start, source.start):
            raise NoData(f"{source.name} {complaint}.")
    return table_scan.read
