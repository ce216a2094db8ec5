"""What a reader makes of a file, and how the user's answers complete it as a scan."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...analysis.arrays import BoolArray, ComplexArray, FloatArray, IntArray, TextArray, Values
from ...analysis.errors import InputError
from ...analysis.photo import Photo
from ...analysis.quantities import format_frequency, format_length
from ...analysis.scan import Flag, Method, Notes, Provenance, Readings, Scan
from ...analysis.traces import ArrayTraces
from ...analysis.units import Unit, field_unit
from ..import_options import ImportOptions, OpenQuestion
from .components import component_name
from .rows import distinct


@dataclass(frozen=True, eq=False)
class Draft:
    """Readings as a file states them.

    `positions_m` is `[reading, (x, y, z)]` and `values` is `[reading, frequency]`, in linear
    amplitudes. A coordinate or the one frequency is NaN, and a component "", where the file is
    silent. `unit` is None for SI units that follow each reading's component. `notes` says what
    was assumed.
    """

    name: str
    positions_m: FloatArray
    components: TextArray
    frequencies_hz: FloatArray
    values: Values
    unit: Unit | None
    notes: tuple[str, ...] = ()
    states: TextArray | None = None
    times_s: FloatArray | None = None
    reference_factors: Mapping[str, ComplexArray] = field(default_factory=dict)
    method: Method | None = None
    is_virtual: bool = False
    description: Notes = field(default_factory=Notes)
    photo: Photo | None = None

    def noting(self, *notes: str) -> "Draft":
        return replace(self, notes=(*self.notes, *notes))

    def keeping(self, chosen: BoolArray | IntArray) -> "Draft":
        return replace(
            self,
            positions_m=self.positions_m[chosen],
            components=self.components[chosen],
            values=self.values[chosen],
            states=None if self.states is None else self.states[chosen],
            times_s=None if self.times_s is None else self.times_s[chosen],
        )

    def placed(self, axis: int, coordinate_m: FloatArray | float) -> "Draft":
        positions_m = self.positions_m.copy()
        positions_m[:, axis] = coordinate_m
        return replace(self, positions_m=positions_m)

    def lacks(self, axis: int) -> bool:
        return bool(np.isnan(self.positions_m[:, axis]).any())


def finish(draft: Draft, options: ImportOptions, origin: str) -> Scan:
    """Make the scan, filling what the file left open from `options`."""
    for step in (_with_component, _with_position, _with_frequency):
        draft = step(draft, options)
    count = len(draft.values)
    empty = ~np.isfinite(draft.values).any(axis=1)
    if empty.all():
        raise InputError(f"{draft.name} has no values.")
    if empty.any():
        draft = draft.noting(f"{empty.sum()} of the {count} readings have no value.")
    units = list(dict.fromkeys(map(field_unit, distinct(draft.components).tolist())))
    unit = draft.unit or next((unit for unit in units if unit.quantity == "E"), units[-1])
    if draft.unit is None and len(units) > 1:
        names = " and ".join(unit.linear_name for unit in units)
        draft = draft.noting(f"The file holds several kinds of field, each in its unit: {names}.")
    readings = Readings(
        draft.positions_m,
        draft.components,
        np.full(count, "") if draft.states is None else draft.states,
        np.full(count, np.nan) if draft.times_s is None else draft.times_s,
        np.where(empty, int(Flag.NO_DATA), 0),
    )
    scan = Scan(
        draft.name,
        Method.MAGNITUDE,
        draft.frequencies_hz,
        readings,
        ArrayTraces(draft.values),
        unit,
        reference_factors=draft.reference_factors,
        notes=draft.description,
        photo=draft.photo,
        provenance=Provenance(
            origin, events=tuple(dict.fromkeys(draft.notes)), is_virtual=draft.is_virtual
        ),
    )
    return replace(scan, method=method_of(scan, draft.method, options.hologram))


def method_of(scan: Scan, stated: Method | None, hologram: bool | None = None) -> Method:
    """Return the method that a scan's readings imply; magnitudes alone may be as `stated`."""
    if scan.traces.is_complex:
        if hologram:
            raise InputError(f"{scan.name} has phases, so it is not a hologram.")
        return Method.ESM
    if scan.reference_factors:
        return Method.STEPPED
    states = scan.readings.states
    if (states != states[0]).any() or (states[0] and stated is None and not hologram):
        return Method.PHASE_RESOLVED
    if hologram or (hologram is None and stated is Method.HOLOGRAPHY):
        return Method.HOLOGRAPHY
    one_height = np.ptp(scan.readings.positions_m[:, 2]) == 0
    if one_height or stated is Method.MAGNITUDE or len(scan.planes) == 1:
        return Method.MAGNITUDE
    return Method.MULTI_PLANE


def _with_component(draft: Draft, options: ImportOptions) -> Draft:
    names = distinct(draft.components).tolist()
    given = component_name(options.component or "")
    if given and given not in ("E", "H", "B") and not field_unit(given).is_field:
        raise InputError(f"'{options.component}' is not a component like Ex, Hy or Bz.")
    if {"x", "y", "z"} & set(names):
        kind = given[:1] or (draft.unit.quantity if draft.unit and draft.unit.is_field else "")
        if not kind:
            cause = f"{draft.name} names directions, but not whether the field is E, H or B."
            raise OpenQuestion(cause, component="E or --component H")
        is_axis = np.isin(draft.components, ["x", "y", "z"])
        components = np.strings.add(np.where(is_axis, kind, ""), draft.components)
        draft, names = replace(draft, components=components), distinct(components).tolist()
    if names == [""]:
        if len(given) == 1:
            raise InputError(f"{draft.name} states no component. Give it whole, such as {given}x.")
        note = f"The component was given as {given}." if given else "No component is stated."
        return replace(draft, components=np.full(len(draft.values), given)).noting(note)
    if odd := [name for name in names if not re.fullmatch("[EHB][xyz]", name)]:
        draft = draft.noting(f"'{odd[0]}' is not a component like Ex; it was kept as written.")
    kept = [name for name in names if name.startswith(given)]
    if not kept:
        raise InputError(f"{draft.name} has no {given}: it holds {', '.join(names)}.")
    if kept == names:
        return draft
    return draft.keeping(np.isin(draft.components, kept)).noting(f"Only {given} was read.")


def _with_position(draft: Draft, options: ImportOptions) -> Draft:
    if unstated := [axis for axis in (0, 1) if draft.lacks(axis)]:
        for axis in unstated:
            draft = draft.placed(axis, 0.0)
        draft = draft.noting(f"No {' or '.join('xy'[a] for a in unstated)} is stated; 0 is used.")
    if draft.lacks(2):
        draft = draft.placed(2, 0.0)
        if options.height_m is None:
            return draft.noting("No height is stated; 0 is used.")
    if options.height_m is None:
        return draft
    z_m = draft.positions_m[:, 2]
    stated = f", in place of {format_length(z_m.min())}" if z_m.min() else ""
    note = f"The height was given as {format_length(options.height_m)}{stated}."
    return draft.placed(2, np.round(z_m - z_m.min() + options.height_m, 12)).noting(note)


def _with_frequency(draft: Draft, options: ImportOptions) -> Draft:
    if not np.isnan(draft.frequencies_hz[0]):
        return draft
    if options.frequency_hz is None:
        return draft.noting("No frequency is stated.")
    if not options.frequency_hz > 0:
        raise InputError("The frequency must be above zero.")
    note = f"The frequency was given as {format_frequency(options.frequency_hz)}."
    return replace(draft, frequencies_hz=np.array([float(options.frequency_hz)])).noting(note)
