"""Files that hold other files: ZIP archives (`.nfs`, `.lxd`, `.zip`) and .xlsx workbooks."""

from dataclasses import replace

from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ..import_options import ImportOptions, NoData, OpenQuestion
from ..table_parsing.workbook import is_workbook, sheet_texts
from .collection import Reader, read_collection
from .draft import Draft
from .source import Source, archive_sources, text_source


def read_container(
    source: Source, read: Reader, options: ImportOptions, progress: Progress
) -> Draft:
    """Read a workbook or an archive, using `read` for each sheet or member."""
    if is_workbook(source.read(-1), source.name):
        return _read_workbook(source, read, options, progress)
    return read_collection(archive_sources(source), source.stem, read, options, progress)


def sheet_sources(source: Source, progress: Progress) -> dict[str, Source]:
    texts = sheet_texts(source.read(-1), source.name, progress)
    return {title: text_source(text, source.name, source) for title, text in texts.items()}


def _read_workbook(
    source: Source, read: Reader, options: ImportOptions, progress: Progress
) -> Draft:
    sheets = sheet_sources(source, progress)
    if options.sheet:
        if options.sheet not in sheets:
            cause = f"{source.name} has no sheet '{options.sheet}'; it has {', '.join(sheets)}."
            raise OpenQuestion(cause, sheet="with one of those")
        return read(sheets[options.sheet], options, progress)
    drafts, errors = {}, {}
    for title, sheet in sheets.items():
        try:
            drafts[title] = read(sheet, options, progress)
        except NoData:
            continue
        except InputError as error:
            errors[title] = error
    if len(drafts) > 1 or (not drafts and len(errors) > 1):
        titles = list(drafts or errors)
        cause = f"{source.name} has several sheets of numbers: {', '.join(titles)}."
        raise OpenQuestion(cause, sheet=f'"{titles[0]}"')
    if not drafts:
        raise next(iter(errors.values()), NoData(f"{source.name} holds no rows of numbers."))
    title, draft = drafts.popitem()
    notes = (f"Only the sheet '{title}' was read.",) if len(sheets) > 1 else ()
    return replace(draft, notes=(*draft.notes, *notes))
