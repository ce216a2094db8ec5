"""Long and wide tables: one row for each value, or one for each point."""

from dataclasses import replace

import numpy as np

from ...analysis.arrays import ComplexArray, FloatArray, IntArray, TextArray, Values
from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ...analysis.scan import Method, Notes
from ..import_options import ImportOptions
from ..table_parsing.spelling import plain
from ..tables import Table, parse_table
from .amplitudes import with_phase
from .channels import Channel, degrees, read_channels
from .components import component_name, component_names
from .draft import Draft
from .headers import Meaning, Role
from .matrix import is_matrix, read_matrix
from .roles import ask_for_columns, assign_roles
from .rows import RowJoiner, distinct, group_numbers
from .source import Source
from .statements import Statements
from .unused_columns import check_unused_columns

_AXES = (Role.X, Role.Y, Role.Z)
_FARTHEST_M = 1e6


def read(source: Source, options: ImportOptions, progress: Progress) -> Draft:
    table = parse_table(source.text(), source.name, options.decimal, progress)
    return read_table_scan(table, source.stem, options)


def read_table_scan(table: Table, name: str, options: ImportOptions) -> Draft:
    """Interpret a table of any layout."""
    said = Statements(table.name, (*table.preamble, *table.comments), options)
    draft = read_matrix(table, said) if is_matrix(table, options) else _Rows(table, said).draft()
    if draft.lacks(2) and (height_m := said.height_m()) is not None:
        draft = draft.placed(2, height_m)
        said.notes.append("The height was taken from the lines above the table.")
    if np.isnan(draft.frequencies_hz[0]) and (frequency_hz := said.frequency_hz()):
        draft = replace(draft, frequencies_hz=np.array([frequency_hz]))
        said.notes.append("The frequency was taken from the lines above the table.")
    component = component_name(said.text("(?:field )?component"))
    if len(component) == 2 and not (draft.components != "").any():
        draft = replace(draft, components=np.full(len(draft.values), component))
    return replace(
        draft,
        name=name,
        notes=(*table.notes, *said.notes),
        method=next((method for method in Method if method == said.text("method")), None),
        is_virtual=said.text("virtual").lower() in ("true", "yes", "1"),
        description=Notes(
            said.text("title"),
            said.text("device(?: under test)?|dut"),
            said.text("operator|technician"),
        ),
    )


class _Rows:
    """A table whose columns have roles."""

    def __init__(self, table: Table, said: Statements) -> None:
        self._table, self._said = table, said
        self._meanings: list[Meaning] = assign_roles(table, said.options, said)
        self._index = {meaning.role: index for index, meaning in enumerate(self._meanings)}

    def draft(self) -> Draft:
        table = self._table
        channels = read_channels(table, self._meanings, self._said)
        positions_m = self._positions_m()
        names = list(dict.fromkeys(channel.component for channel in channels))
        components = self._texts(Role.COMPONENT)
        if components is not None and names != [""]:
            raise ask_for_columns(table, f"{table.name} names its components in two ways.")
        components = None if components is None else component_names(components)
        states = self._texts(Role.STATE)
        stated = [positions_m[:, a] for a, role in enumerate(_AXES) if role in self._index]
        keys = [*stated, *(key for key in (components, states) if key is not None)]
        row_hz = self._frequencies_hz()
        self._said.notes += check_unused_columns(
            table, self._meanings, [*keys, np.nan_to_num(row_hz)]
        )
        joiner = RowJoiner(table.name, keys, row_hz)
        frequencies_hz, values = self._traces(channels, names, joiner)
        first = np.repeat(joiner.first_rows, len(names))
        if components is None:
            components = np.tile(np.array(names), len(joiner.first_rows))
        else:
            components = components[first]
        states = None if states is None else states[first]
        states, factors = self._reference(joiner, len(names), len(frequencies_hz), states)
        return Draft(
            table.name, positions_m[first], components, frequencies_hz, values, channels[0].unit,
            states=states, times_s=self._times_s(first), reference_factors=factors,
        )  # fmt: skip

    def _texts(self, role: Role) -> TextArray | None:
        if role not in self._index:
            return None
        cells = self._table.texts(self._index[role])
        written = distinct(cells)
        # The apostrophe keeps a spreadsheet from running the text as a formula.
        clean = [
            plain(text[1:] if text[:2] in ("'-", "'+", "'=", "'@") else text) for text in written
        ]
        return cells if clean == written.tolist() else np.array(clean)[written.searchsorted(cells)]

    def _complete_numbers(self, role: Role, largest: float) -> FloatArray:
        table, index = self._table, self._index[role]
        numbers = table.numbers(index)
        if not (usable := np.abs(numbers) < largest).all():
            raise InputError(
                f"Row {np.argmin(usable) + 1} of the table in {table.name} has no usable {role} in "
                f"column {table.label(index)}. Fill it in, or remove the row."
            )
        return numbers

    def _positions_m(self) -> FloatArray:
        for role in (Role.Z, Role.FREQUENCY):
            if role in self._index and np.isnan(self._table.numbers(self._index[role])).all():
                del self._index[role]
        present = [role for role in _AXES if role in self._index]
        measures = [self._meanings[self._index[role]].measure for role in present]
        scales = {measure.scale for measure in measures if measure}
        positions_m = np.full((len(self._table), 3), np.nan)
        for role, measure in zip(present, measures, strict=True):
            if measure:
                scale = measure.scale
            elif len(scales) == 1 and not self._said.options.length_unit:
                scale = min(scales)
                self._said.notes.append(f"{role} was taken to be in the unit of the other axes.")
            else:
                scale = self._said.length_scale()
            numbers = self._complete_numbers(role, _FARTHEST_M / scale)
            positions_m[:, _AXES.index(role)] = numbers / (1 / scale)
        return positions_m

    def _frequencies_hz(self) -> FloatArray:
        if Role.FREQUENCY not in self._index:
            return np.full(len(self._table), np.nan)
        numbers = self._complete_numbers(Role.FREQUENCY, 1e18)
        if numbers.min() < 0:
            raise InputError(f"{self._table.name} has a negative frequency, {numbers.min():g}.")
        measure = self._meanings[self._index[Role.FREQUENCY]].measure
        scale = measure.scale if measure else self._said.frequency_scale(numbers.max())
        # Rounding drops the binary noise of the product, so that 2.4 GHz is one exact number.
        return numbers if scale == 1 else np.round(numbers * scale, 3)

    def _times_s(self, rows: IntArray) -> FloatArray | None:
        if Role.TIME not in self._index:
            return None
        index = self._index[Role.TIME]
        measure = self._meanings[index].measure
        return self._table.numbers(index)[rows] * (measure.scale if measure else 1)

    def _traces(
        self, channels: list[Channel], names: list[str], joiner: RowJoiner
    ) -> tuple[FloatArray, Values]:
        """Return the frequencies and `[reading, frequency]`, a point's components in turn."""
        table = self._table
        if channels[0].frequency_hz is None:
            traces = [joiner.table(channel.values) for channel in channels]
            if min(traces[0].shape) > 3 and len(joiner.first_rows) == len(table):
                cause = f"Each point in {table.name} has a frequency of its own, as a marker would."
                raise ask_for_columns(table, f"{cause} Skip that column to map them together.")
            values = np.stack(traces, axis=1) if len(traces) > 1 else traces[0]
            return joiner.frequencies_hz, values.reshape(-1, len(joiner.frequencies_hz))
        if Role.FREQUENCY in self._index:
            raise ask_for_columns(table, f"{table.name} names its frequencies in two ways.")
        frequencies_hz = np.unique([channel.frequency_hz or 0.0 for channel in channels])
        shape = len(table), len(names), len(frequencies_hz)
        values = np.full(shape, np.nan, channels[0].values.dtype)
        for channel in channels:
            tone = np.searchsorted(frequencies_hz, channel.frequency_hz or 0.0)
            values[:, names.index(channel.component), tone] = channel.values
        return frequencies_hz, values.reshape(-1, len(frequencies_hz))

    def _reference(
        self, joiner: RowJoiner, components: int, tones: int, states: TextArray | None
    ) -> tuple[TextArray | None, dict[str, ComplexArray]]:
        """Return each reading's state, and the reference wave of each state that is stepped."""
        if Role.REFERENCE_PHASE not in self._index:
            return states, {}
        self._complete_numbers(Role.REFERENCE_PHASE, 1e12)
        phases = degrees(self._table, self._index[Role.REFERENCE_PHASE], self._meanings, self._said)
        phases = np.repeat(joiner.table(phases), components, axis=0)
        if states is None:
            states = _states_of(phases)
        factors = {}
        for state in distinct(states).tolist():
            own = phases[states == state]
            highest, lowest = np.fmax.reduce(own), np.fmin.reduce(own)
            if (np.abs((highest - lowest + 180) % 360 - 180) > 0.01).any():
                raise InputError(
                    f"State '{state}' of {self._table.name} has more than one reference phase."
                )
            factors[state] = with_phase(np.ones(tones), np.broadcast_to(highest, tones))
        return states, factors


def _states_of(phases_deg: FloatArray) -> TextArray:
    """Name a state for each distinct row of `[reading, frequency]` reference phases."""
    state = group_numbers(list(np.nan_to_num(phases_deg, nan=np.inf).T))
    _, examples = np.unique(state, return_index=True)
    if phases_deg.shape[1] == 1:
        return np.array([f"{phase + 0.0:.10g} deg" for phase in phases_deg[examples, 0]])[state]
    return np.array([f"step {number + 1}" for number in range(len(examples))])[state]
