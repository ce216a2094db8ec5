"""A look at the start of a file, for the user who is asked what it holds."""

from dataclasses import dataclass
from pathlib import Path

from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ..archive import is_archive
from ..import_options import ImportOptions, NoData
from ..table_parsing.shape import find_shape
from ..table_parsing.workbook import is_workbook
from ..tables import Table, parse_table
from ..text import decode_text
from .collection import data_sources
from .containers import sheet_sources
from .formats import FORMATS
from .headers import Role, meaning_of
from .matrix import is_matrix
from .source import Source, archive_sources, file_source, folder_files

_BYTES = 300_000
_ROWS = 50
_COLUMNS = 40


@dataclass(frozen=True)
class Preview:
    """The first rows of the file `name`, and at most its first 40 columns.

    `column_names` is what `ImportOptions.columns` would be if it followed the headers. It is
    empty for a matrix, and for a file that is no table, whose lines are then the rows.
    """

    name: str
    headers: list[str]
    rows: list[list[str]]
    column_names: list[str]
    sheets: list[str]


def preview_file(path: Path, options: ImportOptions, progress: Progress) -> Preview:
    """Show a file, or the first that would be read of a folder or an archive."""
    sources = [file_source(file) for file in (folder_files(path) if path.is_dir() else [path])]
    source, sheets = data_sources(sources)[0], {}
    if is_archive(source.start) and is_workbook(source.read(-1), source.name):
        sheets = sheet_sources(source, progress)
        tables = (sheet for sheet in sheets.values() if find_shape(sheet.head.split("\n")))
        source = sheets.get(options.sheet or "") or next(tables, source)
    elif is_archive(source.start):
        source = next(iter(data_sources(archive_sources(source))), source)
    text = _first_lines(source)
    # A known format explains its own columns, and its settings are worth seeing.
    is_known = not options.columns and any(known.recognises(source) for known in FORMATS)
    table = None if is_known else _table(text, source.name, options)
    if table is None:
        lines = [[line[:200]] for line in text.split("\n")[:_ROWS]]
        return Preview(source.name, ["Text"], lines, [], list(sheets))
    names = [_column_name(table, index) for index in range(len(table.headers))]
    shown = range(min(len(table.headers), _COLUMNS))
    return Preview(
        source.name,
        [table.headers[index] or f"Column {index + 1}" for index in shown],
        [list(row) for row in zip(*(_cells(table, index) for index in shown), strict=True)],
        [] if is_matrix(table, options) else names,
        list(sheets),
    )


def _first_lines(source: Source) -> str:
    data = source.read(_BYTES)
    try:
        text = decode_text(data, source.name)
    except NoData:
        return ""
    return text.rpartition("\n")[0] if len(data) == _BYTES else text


def _table(text: str, name: str, options: ImportOptions) -> Table | None:
    try:
        # The cells are shown as written, so any decimal mark will do.
        return parse_table(text, name, options.decimal or "point")
    except InputError:
        return None


def _cells(table: Table, index: int) -> list[str]:
    """Return a column's first cells as written, but for needlessly long numbers."""
    cells = table.texts(index)[:_ROWS].tolist()
    if not table.is_numeric(index):
        return cells
    pairs = zip(cells, table.numbers(index), strict=False)
    return [f"{number:.11g}" if len(cell) > 16 else cell for cell, number in pairs]


def _column_name(table: Table, index: int) -> str:
    header = table.headers[index]
    role = meaning_of(header).role
    fits = table.is_numeric(index) or role in (Role.COMPONENT, Role.STATE)
    return header.replace(",", ".") if fits and role not in (Role.SKIP, Role.UNKNOWN) else "-"
