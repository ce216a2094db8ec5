"""Traces saved by spectrum analyzers: settings, then one or more lists of frequency and level.

Keysight, Siglent, Rigol and Rohde & Schwarz differ in their words, but not in this layout.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.arrays import FloatArray
from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...analysis.units import RELATIVE
from ..import_options import ImportOptions, NoData, OpenQuestion
from ..table_parsing.cells import parse_number
from ..table_parsing.spelling import Measure, measure_of, split_unit
from ..tables import Table, parse_table
from .amplitudes import UNIT_EXAMPLES, given_measure, to_linear, unit_notes
from .draft import Draft
from .headers import Role, meaning_of
from .matrix import is_matrix
from .roles import ask_for_columns
from .rows import RowJoiner
from .source import Source
from .statements import Statements
from .table_scan import read_table_scan

_SIGNATURES = {
    "Keysight X-Series, Rigol RSA, Siglent": r'^"?Y Axis Units?\b',
    "Keysight ESA": r'^"?Num Points:',
    "Keysight N93xx": r'^"?Trace Data:',
    "Keysight FieldFox": r"^! ?DATA UNIT",
    "Siglent": r'^"?Machine Module',
    "Rigol DSA": r"\b(?:RIGOL|[DR]SA\d{3,4}[A-Z]?)\b",
    "Rohde & Schwarz": r'^"?y-Unit\b',
}
_SIGNATURE = re.compile("|".join(_SIGNATURES.values()), re.IGNORECASE | re.MULTILINE)
_NEXT_TRACE = re.compile(r'(?im)^(?="?(?:Trace Name\b|Trace ?\d+:|Frame[;,]))')
_ROW = re.compile(r'(?m)^[ "]*[+-]?\d[\d.,eE+ ]*(?:[kMG]?Hz)?[ "]*[,;\t].*\d')
_UNIT = re.compile(
    r"""(?im)(?:^"?(?:Y Axis Units?|y-Unit|Amplitude Units?|Units?)|DATA UNIT|\(Unit)"""
    r"""["\s]*?[ :,;\t][ "]*([^\s,;"()]*)"""
)
_FREQUENCY_UNIT = re.compile(r'(?im)(?:^"?(?:X Axis Units?|x-Unit)|FREQ UNIT)[ ",;\t]+(\w+)')
_PLAIN_DB = Measure("level", unit=RELATIVE)
_POINTS = re.compile(r'(?im)^"?(?:Num(?:ber of)? Points|Values)[ :",;\t]+(\d+)')


@dataclass(frozen=True, eq=False)
class _Trace:
    """`settings` is the text above the trace, its own part first."""

    table: Table
    column: int
    settings: str

    @property
    def numbers(self) -> FloatArray:
        return self.table.numbers(self.column)


def recognises(source: Source) -> bool:
    return bool(_SIGNATURE.search(source.head))


def read(source: Source, options: ImportOptions, progress: Progress) -> Draft:
    text = source.text()
    tables = list(_tables(text, source.name, options, progress))
    # A scan's own table may mention the analyzer in its notes.
    roles = {_role_of(header) for table, _ in tables for header in table.headers}
    is_scan = {Role.X, Role.Y, Role.PHASE, Role.REAL} & roles
    if not tables or is_scan or is_matrix(tables[0][0], options):
        table = parse_table(text, source.name, options.decimal, progress)
        return read_table_scan(table, source.stem, options)
    if options.columns or Role.FREQUENCY in map(_role_of, tables[0][0].headers[1:]):
        return read_table_scan(tables[0][0], source.stem, options)
    traces = [trace for table, settings in tables for trace in _traces(table, settings)]
    if not traces:
        raise NoData(f"Every trace in {source.name} is blank.")
    number = options.trace or 1
    if not 1 <= number <= len(traces):
        raise InputError(f"{source.name} has no trace {number}: it holds {len(traces)}.")
    draft = _draft(traces[number - 1], source.stem, options)
    if len(traces) > 1:
        draft = draft.noting(f"Trace {number} of {len(traces)} was read; --trace picks another.")
    return draft


def _role_of(header: str) -> Role:
    return meaning_of(header).role


def _tables(
    text: str, name: str, options: ImportOptions, progress: Progress
) -> Iterator[tuple[Table, str]]:
    general, line = "", 1
    for section in _NEXT_TRACE.split(text):
        rows = _ROW.finditer(section)
        first, second = next(rows, None), next(rows, None)
        if first and second:
            # Two lines above the rows may be their headers; the settings would only mislead.
            above = section[: first.start()]
            skipped = "".join(above.splitlines(keepends=True)[:-2])
            first_line = line + skipped.count("\n")
            table = parse_table(
                section[len(skipped) :], name, options.decimal, progress, first_line
            )
            yield replace(table, notes=()), f"{above}\n{general}"
            general = general or above
        elif line == 1:
            general = section
        line += section.count("\n")


def _traces(table: Table, settings: str) -> Iterator[_Trace]:
    """Yield the columns of levels, passing over units, remarks and traces that are switched off."""
    measure = measure_of(_stated_unit(settings))
    for column in range(1, len(table.headers)):
        is_words = not (table.is_numeric(column) or any(map(parse_number, table.texts(column)[:9])))
        if (
            not is_words
            and np.isfinite(to_linear(table.numbers(column), measure or _PLAIN_DB)).any()
        ):
            yield _Trace(table, column, settings)


def _stated_unit(settings: str) -> str:
    match = _UNIT.search(settings)
    return match[1] if match else ""


def _draft(trace: _Trace, name: str, options: ImportOptions) -> Draft:
    table = trace.table
    said = Statements(table.name, (), options)
    measure = _value_measure(trace, said)
    frequencies = table.numbers(0)
    scale = _frequency_scale(trace, said)
    if not ((frequencies >= 0) & (frequencies < 1e18)).all():
        raise ask_for_columns(table, f"Not every row of {table.name} starts with a frequency.")
    frequencies_hz = frequencies if scale == 1 else np.round(frequencies * scale, 3)
    joiner = RowJoiner(table.name, [], frequencies_hz)
    values = joiner.table(to_linear(trace.numbers, measure))
    if len(joiner.frequencies_hz) > 1:
        # Where the segments of a sweep meet, a frequency is listed twice.
        values = np.fmax.reduce(values, axis=0, keepdims=True)
    if (points := _POINTS.search(trace.settings)) and int(points[1]) != len(table):
        said.notes.append(f"{table.name} announces {int(points[1])} points, but has {len(table)}.")
    count = len(values)
    return Draft(
        name, np.full((count, 3), np.nan), np.full(count, ""), joiner.frequencies_hz, values,
        measure.unit, (*said.notes, *unit_notes(options)),
    )  # fmt: skip


def _value_measure(trace: _Trace, said: Statements) -> Measure:
    stated = _stated_unit(trace.settings)
    candidates = measure_of(stated), split_unit(trace.table.headers[trace.column])[1]
    own = next((measure for measure in candidates if measure and measure.unit), None)
    if measure := given_measure(said.options, own):
        return measure
    if stated:
        raise OpenQuestion(f"{said.name} has the unknown unit '{stated}'.", unit=UNIT_EXAMPLES)
    said.notes.append("No unit is stated; the levels were read as plain dB. --unit supplies it.")
    return _PLAIN_DB


def _frequency_scale(trace: _Trace, said: Statements) -> float:
    stated = _FREQUENCY_UNIT.search(trace.settings)
    measure = measure_of(stated[1]) if stated else split_unit(trace.table.headers[0])[1]
    if measure and measure.kind == "time":
        raise InputError(f"{said.name} is a trace over time (zero span), not over frequency.")
    if measure and measure.kind == "frequency":
        return measure.scale
    # Analyzers write hertz unless they say otherwise, even for a sweep below 1 MHz.
    highest = trace.table.numbers(0).max()
    return said.frequency_scale(np.inf if highest >= 9e3 else highest)
