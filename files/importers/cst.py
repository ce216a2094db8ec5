"""CST's ASCII field export: labels with units such as `ExRe [V/m]`, a dashed line, and rows."""

import re

from ...analysis.progress import Progress
from ..import_options import ImportOptions
from ..tables import parse_table
from .draft import Draft
from .solver import read_solver_table
from .source import Source


def recognises(source: Source) -> bool:
    return bool(
        re.search(r"(?im)^[^\w\n]*x ?\[\w+\]\W+y ?\[\w+\]\W+z ?\[\w+\]\W+[EHB]x ?Re", source.head)
    )


def read(source: Source, options: ImportOptions, progress: Progress) -> Draft:
    table = parse_table(source.text(), source.name, options.decimal, progress)
    labels = list(table.headers)
    if not any("im" in label.lower() for label in labels):
        # A static field has real parts alone.
        labels = [re.sub("(?i) ?re", "", label) for label in labels]
    return read_solver_table(table, source.stem, options, labels)
