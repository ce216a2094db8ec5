"""Altair FEKO `.efe` and `.hfe`: a block of rows for each frequency and request, in SI units."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ..import_options import ImportOptions, NoData
from ..tables import parse_table
from .draft import Draft
from .joining import join_drafts
from .solver import read_solver_table
from .source import Source

_HEADER = re.compile(r"(?m)(?:^[ \t]*(?:#|\*\*).*\n\s*?)+")


def recognises(source: Source) -> bool:
    return bool(re.search(r"(?im)^[ \t]*##\s*File Type:", source.head))


def read(source: Source, options: ImportOptions, progress: Progress) -> Draft:
    text = source.text()
    kind = _setting(text[:4000], "File Type")
    if "near field" not in kind.lower():
        raise InputError(f"{source.name} holds FEKO's '{kind}'. Export a near field (.efe, .hfe).")
    drafts = []
    for header, rows, line in _blocks(text):
        progress.check()
        drafts.append(_block(header, rows, line, source, options))
    if not drafts:
        raise NoData(f"{source.name} holds no rows of numbers.")
    return join_drafts(drafts, source.stem, merge_frequencies=True)


def _blocks(text: str) -> Iterator[tuple[str, str, int]]:
    """Yield each block's header, its rows, and the line at which they start."""
    starts = [m for m in _HEADER.finditer(text) if re.search(r'(?m)^[ \t]*#\s*"', m[0])]
    line, counted = 1, 0
    for match, following in zip(starts, [*starts[1:], None], strict=False):
        line, counted = line + text.count("\n", counted, match.end()), match.end()
        yield match[0], text[match.end() : following.start() if following else None], line


def _setting(header: str, key: str) -> str:
    match = re.search(rf"(?im)^[ \t]*#+\s*{key}\s*:(.*)$", header)
    return match[1].strip() if match else ""


def _block(header: str, rows: str, line: int, source: Source, options: ImportOptions) -> Draft:
    system = _setting(header, "Coordinate System") or "Cartesian"
    if system.lower() != "cartesian":
        raise InputError(
            f"{source.name} is in {system} coordinates. Request the field on a Cartesian plane."
        )
    labels = re.findall(r'"([^"]*)"', re.findall(r'(?m)^[ \t]*#\s*".*', header)[0])
    # A request on its own work plane calls the axes U, V and N.
    local = str.maketrans("uvn", "xyz")
    names = [f"{label.lower().translate(local)}_m" for label in labels[:3]]
    names += [re.sub(r"(?<=\([EH])[uvn]", lambda m: m[0].translate(local), n) for n in labels[3:]]
    table = parse_table(rows, source.name, options.decimal, first_line=line)
    counts = re.findall(r"(?im)^[ \t]*#\s*No\. of \w+ Samples\s*:\s*(\d{1,9})", header)
    expected = int(np.prod([float(count) for count in counts])) if counts else len(table)
    if len(table) != expected or len(table.headers) != len(names):
        raise InputError(
            f"The block at line {line} of {source.name} has {len(table)} rows of "
            f"{len(table.headers)} numbers, but announces {expected} of {len(names)}."
        )
    statement = f"frequency (Hz): {_setting(header, 'Frequency')}"
    return read_solver_table(replace(table, preamble=(statement,)), source.stem, options, names)
