"""The sheets of an .xlsx workbook as tab-separated text, to be read like any other table."""

import io
import warnings
from collections.abc import Iterable
from typing import Any

from ...analysis.errors import Cancelled, InputError
from ...analysis.progress import Progress
from .. import limits
from ..archive import is_archive, open_archive


def is_workbook(data: bytes, name: str) -> bool:
    return is_archive(data) and "xl/workbook.xml" in open_archive(data, name).namelist()


def sheet_texts(data: bytes, name: str, progress: Progress | None = None) -> dict[str, str]:
    """Return the text of each visible sheet that has any, by its title."""
    import openpyxl

    progress = progress or Progress()
    try:
        with warnings.catch_warnings():
            # They concern styles and other things that a table does without.
            warnings.filterwarnings("ignore", module="openpyxl")
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
            texts = {sheet.title: _as_text(_rows(sheet, name, progress)) for sheet in sheets}
    except (InputError, Cancelled):
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and ZIP readers raise.
        raise InputError(f"{name} is a damaged workbook: {error}.") from error
    return {title: text for title, text in texts.items() if text.strip()}


def _rows(sheet: Any, name: str, progress: Progress) -> list[list[str]]:
    # The size that a sheet declares is often wrong.
    sheet.reset_dimensions()
    rows, width = [], 1
    for values in sheet.iter_rows(values_only=True):
        cells = ["" if value is None else " ".join(str(value).split()) for value in values]
        rows.append(cells)
        width = max(width, len(cells))
        limits.check_limit(name, len(rows) * width, limits.MOST_WORKBOOK_CELLS, "cells or more")
        if len(rows) % 2000 == 0:
            progress.report(None, f"Reading {name}")
    return rows


def _as_text(rows: list[list[str]]) -> str:
    used = [index for row in rows for index, cell in enumerate(row) if cell]
    first, width = min(used, default=0), max(used, default=0) + 1
    if width - first == 1:
        # A CSV file opened with the wrong separator lands whole in one column.
        return "\n".join("".join(row) for row in rows)
    return "\n".join(_joined((row + [""] * width)[first:width]) for row in rows)


def _joined(cells: Iterable[str]) -> str:
    return "\t".join('"' + cell.replace('"', '""') + '"' if '"' in cell else cell for cell in cells)
