"""Giving each column of a table its role, from the headers or from the user."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ...analysis.errors import InputError
from ..import_options import ImportOptions, OpenQuestion
from ..tables import Table
from .headers import SIZES, VALUE_PARTS, Meaning, Role, meaning_of
from .statements import Statements

_EXAMPLES = {
    2: "frequency_hz,level_dbm",
    3: "x_mm,y_mm,level_dbm",
    4: "x_mm,y_mm,z_mm,level_dbm",
    9: "x_m,y_m,z_m,Ex_real,Ex_imag,Ey_real,Ey_imag,Ez_real,Ez_imag",
}


def ask_for_columns(table: Table, cause: str) -> OpenQuestion:
    width = len(table.headers)
    example = _EXAMPLES.get(width, "x_mm,y_mm,-,level_dbm,...")
    return OpenQuestion(
        cause, columns=f"with a name for each of the {width} columns, or - to skip it ({example})"
    )


def assign_roles(table: Table, options: ImportOptions, said: Statements) -> list[Meaning]:
    """Return one meaning for each column, or ask."""
    if options.columns:
        meanings = _named_by_user(table, options.columns)
    else:
        meanings = _with_groups(table, _from_headers(table, said))
    meanings = _with_pairs(table, _with_inherited_channels(meanings), options, said)
    counts = Counter(meaning.role for meaning in meanings)
    for role in set(Role) - {*VALUE_PARTS, Role.SKIP, Role.UNKNOWN, Role.TIME}:
        if counts[role] > 1:
            raise ask_for_columns(table, f"{table.name} has more than one column for {role}.")
    if not any(counts[role] for role in (*SIZES, Role.REAL)):
        raise _ask_for_values(table)
    return meanings


def _ask_for_values(table: Table) -> OpenQuestion:
    if any(table.headers):
        headers = ", ".join(table.headers)[:150]
        return ask_for_columns(table, f"No header of {table.name} names the values: {headers}.")
    cause = f"{table.name} has no header that fits its {len(table.headers)} columns."
    if table.preamble:
        cause += f" The line above them is '{table.preamble[-1].strip()[:60]}'."
    if len(table.headers) < 3:
        return ask_for_columns(table, cause)
    return OpenQuestion(
        cause,
        columns="with a name for each, or - to skip it "
        f"({_EXAMPLES.get(len(table.headers), 'x_mm,y_mm,-,level_dbm,...')})",
        matrix="if x runs along the first row and y down the first column",
        grid_step_m="2mm for a matrix of values alone",
    )


def _named_by_user(table: Table, columns: str) -> list[Meaning]:
    names = [name.strip() for name in columns.split(",")]
    width = len(table.headers)
    while len(names) > width and names[-1] in ("", "-"):
        names.pop()
    if len(names) != width:
        cause = f"{len(names)} columns were named, but {table.name} has {width}."
        raise ask_for_columns(table, cause)
    meanings = [Meaning(Role.SKIP) if name == "-" else _meaning_of_name(name) for name in names]
    for name, meaning in zip(names, meanings, strict=True):
        if meaning.role is Role.UNKNOWN:
            raise InputError(
                f"'{name}' is not a column name. Use ones like x_mm, y_mm, z_mm, frequency_hz, "
                "component, level_dbm, magnitude, phase_deg, Ex_real, or - to skip a column."
            )
    return meanings


def _meaning_of_name(name: str) -> Meaning:
    return Meaning(Role.VALUE, component="Hz") if name == "Hz" else meaning_of(name)


def _from_headers(table: Table, said: Statements) -> list[Meaning]:
    meanings = [meaning_of(header) for header in table.headers]
    if any(meaning.component for meaning in meanings):
        meanings = [_meaning_of_name(header) for header in table.headers]
    if not any(table.headers) and len(meanings) == 2 and _is_sweep(table):
        said.notes.append("The two columns were taken to be frequency and value.")
        return [Meaning(Role.FREQUENCY), Meaning(Role.VALUE)]
    is_wide = any(meaning.frequency is not None for meaning in meanings)
    for index, meaning in enumerate(meanings):
        # Above row labels, "Frequency" is the caption of the header row itself.
        is_caption = is_wide and meaning.role is Role.FREQUENCY
        is_clock = meaning.role is Role.TIME and not (meaning.measure and table.is_numeric(index))
        if is_caption or is_clock:
            meanings[index] = Meaning(Role.SKIP)
    return meanings


def _is_sweep(table: Table) -> bool:
    if not (table.is_numeric(0) and table.is_numeric(1)) or len(table) < 3:
        return False
    first = table.numbers(0)
    return bool(np.isfinite(first).all() and (np.diff(first) > 0).all() and first[-1] >= 1e3)


def _with_groups(table: Table, meanings: list[Meaning]) -> list[Meaning]:
    """Where headers repeat, tell them apart by the frequency or component in the row above."""
    values = [meaning for meaning in meanings if meaning.role in VALUE_PARTS]
    if not table.groups or len(set(values)) == len(values):
        return meanings
    return [
        _filled(meaning, meaning_of(group)) if meaning.role in VALUE_PARTS else meaning
        for meaning, group in zip(meanings, table.groups, strict=True)
    ]


def _filled(meaning: Meaning, other: Meaning) -> Meaning:
    tuned = other if meaning.frequency is None else meaning
    return replace(
        meaning,
        role=other.role
        if meaning.role is Role.VALUE and other.role in VALUE_PARTS
        else meaning.role,
        measure=meaning.measure
        or (other.measure if other.role in SIZES and meaning.role in SIZES else None),
        component=meaning.component or other.component,
        frequency=tuned.frequency,
        frequency_has_unit=tuned.frequency_has_unit,
    )


def _with_inherited_channels(meanings: list[Meaning]) -> list[Meaning]:
    """Let a plain `Phase` or `Imag` belong to the column before it."""
    result = meanings[:1]
    for meaning in meanings[1:]:
        follows = meaning.role in (Role.PHASE, Role.IMAGINARY) and result[-1].role in VALUE_PARTS
        result.append(_filled(meaning, result[-1]) if follows else meaning)
    return result


def _with_pairs(
    table: Table, meanings: list[Meaning], options: ImportOptions, said: Statements
) -> list[Meaning]:
    """Settle neighbouring columns that one frequency heads twice, or once for both."""
    firsts = [
        index
        for index, meaning in enumerate(meanings[:-1])
        if meaning.role is Role.VALUE
        and meaning.frequency is not None
        and (meanings[index + 1] == meaning or not (options.columns or table.headers[index + 1]))
    ]
    if not firsts:
        return meanings
    is_polar = _pairs(table, options, said) == "magnitude-phase"
    meanings = meanings.copy()
    for index in firsts:
        first = meanings[index]
        if is_polar:
            meanings[index + 1] = replace(first, role=Role.PHASE, measure=None)
        else:
            meanings[index] = replace(first, role=Role.REAL)
            meanings[index + 1] = replace(first, role=Role.IMAGINARY)
    return meanings


def _pairs(table: Table, options: ImportOptions, said: Statements) -> str:
    if options.pairs:
        return options.pairs
    cartesian = said.mention(r"\breal\b.*\bimag")
    if cartesian == said.mention(r"\b(?:mag|magnitude|amplitude|level)\b.*\bphase\b"):
        cause = f"{table.name} has two columns for each frequency, and does not say what they are."
        raise OpenQuestion(cause, pairs="real-imag or --pairs magnitude-phase")
    what = "real and imaginary parts" if cartesian else "magnitude and phase"
    said.notes.append(f"Each pair of columns was read as {what}, as the lines above them say.")
    return "real-imag" if cartesian else "magnitude-phase"
