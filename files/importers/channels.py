"""Combining a table's value columns into amplitudes: one channel a component and frequency."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.arrays import FloatArray, Values
from ...analysis.errors import InputError
from ...analysis.units import RELATIVE, Unit, field_unit
from ..import_options import OpenQuestion
from ..table_parsing.cells import is_missing
from ..table_parsing.spelling import Measure
from ..tables import Table
from .amplitudes import UNIT_EXAMPLES, from_parts, given_measure, to_linear, unit_notes, with_phase
from .headers import SIZES, VALUE_PARTS, Meaning, Role
from .roles import ask_for_columns
from .statements import Statements


@dataclass(frozen=True, eq=False)
class Channel:
    """One amplitude for each row. `unit` is None for the SI unit of the component."""

    component: str
    frequency_hz: float | None
    values: Values
    unit: Unit | None


def read_channels(table: Table, meanings: list[Meaning], said: Statements) -> list[Channel]:
    """Return the channels in the order of their columns, all in one unit."""
    bare = [m.frequency for m in meanings if m.frequency is not None and not m.frequency_has_unit]
    bare_scale = said.frequency_scale(max(bare)) if bare else 1.0
    groups: dict[tuple[str, float | None], dict[Role, int]] = {}
    for index, meaning in enumerate(meanings):
        if meaning.role not in VALUE_PARTS:
            continue
        frequency_hz = meaning.frequency
        if frequency_hz is not None and not meaning.frequency_has_unit:
            frequency_hz = float(f"{frequency_hz * bare_scale:.14g}")
        parts = groups.setdefault((meaning.component, frequency_hz), {})
        role = Role.VALUE if meaning.role in SIZES else meaning.role
        if role in parts:
            both = f"{table.label(parts[role])} and {table.label(index)}"
            raise ask_for_columns(
                table, f"Columns {both} of {table.name} could both be the {role}."
            )
        parts[role] = index
    groups = _without_totals(table, groups, said)
    stated = said.value_measure()
    channels = [
        Channel(*key, *_amplitudes(table, parts, meanings, stated, said))
        for key, parts in groups.items()
    ]
    if len({np.iscomplexobj(channel.values) for channel in channels}) > 1:
        raise ask_for_columns(table, f"Some values in {table.name} have a phase and others none.")
    said.notes += unit_notes(said.options)
    return _in_one_unit(table, channels)


def _without_totals(
    table: Table, groups: dict[tuple[str, float | None], dict[Role, int]], said: Statements
) -> dict[tuple[str, float | None], dict[Role, int]]:
    """Drop columns such as |E| that stand beside those of named components or frequencies."""
    named, tuned = any(name for name, _ in groups), any(hz is not None for _, hz in groups)
    kept = {
        (name, hz): parts
        for (name, hz), parts in groups.items()
        if bool(name) == named and (hz is not None) == tuned
    }
    dropped = [i for key, parts in groups.items() if key not in kept for i in parts.values()]
    labels = ", ".join(map(table.label, dropped))
    if not kept:
        raise ask_for_columns(table, f"The columns {labels} of {table.name} do not go together.")
    if dropped:
        said.notes.append(f"Columns left out: {labels}.")
    return kept


def _amplitudes(
    table: Table,
    parts: dict[Role, int],
    meanings: list[Meaning],
    stated: Measure | None,
    said: Statements,
) -> tuple[Values, Unit | None]:
    if Role.REAL in parts and Role.IMAGINARY in parts:
        measure = given_measure(said.options, meanings[parts[Role.REAL]].measure or stated)
        values = from_parts(table.numbers(parts[Role.REAL]), table.numbers(parts[Role.IMAGINARY]))
        return values, measure.unit if measure else None
    if Role.VALUE not in parts:
        label = table.label(min(parts.values()))
        raise ask_for_columns(table, f"Column {label} of {table.name} is only half of a value.")
    index = parts[Role.VALUE]
    if Role.PHASE not in parts and (values := _complex_cells(table, index)) is not None:
        measure = given_measure(said.options, meanings[index].measure or stated)
        return values, measure.unit if measure else None
    numbers = table.numbers(index)
    measure = _size_measure(table, index, meanings[index], stated, said)
    sizes, unit = to_linear(numbers, measure), measure.unit if measure else None
    if Role.PHASE not in parts:
        if (sizes < 0).any():
            said.notes.append("Values with a sign were read as their magnitudes.")
        return np.abs(sizes), unit
    return with_phase(sizes, degrees(table, parts[Role.PHASE], meanings, said)), unit


def _complex_cells(table: Table, index: int) -> Values | None:
    """Read a column of cells such as `1.5-2i` or `(1.5-2j)`, as MATLAB and NumPy write them."""
    if table.is_numeric(index):
        return None
    cells = (re.sub(r"i(?!n)", "j", cell.replace(" ", "")) for cell in table.texts(index).tolist())
    try:
        values = np.array(
            [complex("nan" if is_missing(c) else c.replace("+-", "-")) for c in cells]
        )
    except ValueError:
        return None
    return from_parts(np.real(values), np.imag(values)) if np.iscomplex(values).any() else None


def _size_measure(
    table: Table, index: int, meaning: Meaning, stated: Measure | None, said: Statements
) -> Measure | None:
    own = meaning.measure
    if own and own.unit == RELATIVE and stated:
        own = replace(own, unit=stated.unit)
    if measure := given_measure(said.options, own) if said.options.unit else own or stated:
        return measure
    if meaning.role is Role.MAGNITUDE and not (table.numbers(index) < 0).any():
        return None
    cause = f"{table.name} does not say what unit column {table.label(index)} is in."
    raise OpenQuestion(cause, unit=UNIT_EXAMPLES)


def degrees(table: Table, index: int, meanings: list[Meaning], said: Statements) -> FloatArray:
    """Return a column of angles in degrees. Without a unit, they must be too large for radians."""
    numbers, measure = table.numbers(index), meanings[index].measure
    if measure:
        return numbers * measure.scale
    unitless = [
        i for i, m in enumerate(meanings) if m.role is meanings[index].role and not m.measure
    ]
    if numbers.any() and not any((np.abs(table.numbers(i)) > 6.3).any() for i in unitless):
        cause = f"Column {table.label(index)} of {table.name} may be in degrees or in radians."
        raise OpenQuestion(cause, columns="naming it phase_deg or phase_rad")
    said.notes.append("The phases have no unit, and were taken to be in degrees.")
    return numbers


def _in_one_unit(table: Table, channels: list[Channel]) -> list[Channel]:
    units = list(dict.fromkeys(channel.unit for channel in channels))
    if len(units) == 1:
        return channels
    if all(
        not channel.unit or channel.unit.quantity == field_unit(channel.component).quantity
        for channel in channels
    ):
        return [
            replace(c, values=c.values * (c.unit.si_scale if c.unit else 1), unit=None)
            for c in channels
        ]
    first = units[0]
    if first is None or any(unit is None or unit.quantity != first.quantity for unit in units):
        names = " and ".join(unit.level_name if unit else "no unit" for unit in units)
        raise InputError(f"The columns of {table.name} are in {names}. Skip some with --columns.")
    return [
        replace(c, values=c.values * (c.unit or first).factor_to(first), unit=first)
        for c in channels
    ]
