"""Making one scan of several files: traces, components or planes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...analysis.arrays import FloatArray, Values
from ...analysis.errors import InputError
from ...analysis.quantities import format_frequency, format_length
from ...analysis.scan import Method, Readings, Scan
from ...analysis.traces import ArrayTraces
from ...analysis.units import Unit, field_unit
from .. import limits
from .draft import Draft, method_of
from .rows import RowJoiner, distinct


def join_scans(scans: Sequence[Scan], name: str | None = None) -> Scan:
    """Join scans of one device at several heights, or of several components, into one."""
    if not scans:
        raise InputError("There are no scans to join.")
    first = scans[0]
    if len(scans) == 1:
        return first
    for scan in scans[1:]:
        if _correction_names(scan) != _correction_names(first):
            raise InputError(f"{first.name} and {scan.name} have different corrections.")
    drafts = [_as_draft(scan) for scan in scans]
    check_distinct(drafts)
    draft = join_drafts(drafts, name or f"{first.name} and {len(scans) - 1} more")
    times_s = np.concatenate([scan.readings.times_s for scan in scans])
    flags = np.concatenate([scan.readings.flags for scan in scans])
    states = np.concatenate([scan.readings.states for scan in scans])
    origin = ", ".join(scan.provenance.origin or scan.name for scan in scans)
    joined = replace(
        first,
        name=draft.name,
        readings=Readings(draft.positions_m, draft.components, states, times_s, flags),
        traces=ArrayTraces(draft.values),
        planned_planes=(),
        reference_factors=draft.reference_factors,
        conjugate=False,
        provenance=replace(
            first.provenance,
            origin=origin,
            events=tuple(dict.fromkeys(draft.notes)),
            readings_planned=None,
            is_virtual=draft.is_virtual,
        ),
    )
    return replace(joined, method=method_of(joined, draft.method))


def _correction_names(scan: Scan) -> list[str]:
    return [term.name for term in scan.corrections.terms] if scan.corrections else []


def _as_draft(scan: Scan) -> Draft:
    size = len(scan.readings) * len(scan.frequencies_hz)
    if not size:
        raise InputError(f"{scan.name} has no readings.")
    limits.check_limit(scan.name, size, limits.MOST_VALUES, "values")
    values = scan.traces.columns(0, len(scan.frequencies_hz))
    return Draft(
        scan.name,
        scan.readings.positions_m,
        scan.readings.components,
        scan.frequencies_hz,
        values.conj() if scan.conjugate else values,
        scan.unit,
        scan.provenance.events,
        scan.readings.states,
        reference_factors=scan.reference_factors,
        method=None if scan.method in (Method.MAGNITUDE, Method.MULTI_PLANE) else scan.method,
        is_virtual=scan.provenance.is_virtual,
    )


def check_distinct(drafts: Sequence[Draft]) -> None:
    """Refuse files that cover the same ground, since their readings would be averaged."""
    seen: dict[tuple[object, ...], Draft] = {}
    for draft in drafts:
        places = np.nan_to_num(draft.positions_m)
        height_m = round(float(np.median(places[:, 2])), 4)
        centre_m = np.round((places[:, :2].min(axis=0) + places[:, :2].max(axis=0)) / 2, 3)
        states = () if draft.states is None else distinct(draft.states).tolist()
        key = (height_m, *centre_m, *distinct(draft.components).tolist(), *states)
        if (other := seen.setdefault(key, draft)) is not draft:
            _check_frequencies(other, draft)
            raise InputError(
                f"{other.name} and {draft.name} both hold the same component at a height of "
                f"{format_length(height_m)}. Open one of them, or give each its own height, in a "
                "column z_mm or in its name (plane_z10mm.csv)."
            )


def join_drafts(drafts: Sequence[Draft], name: str, merge_frequencies: bool = False) -> Draft:
    """Put the readings of `drafts` one after another.

    They must share their frequencies, unless each has one and `merge_frequencies` is set.
    """
    first = drafts[0]
    if len(drafts) == 1:
        return replace(first, name=name)
    limits.check_limit(name, sum(d.values.size for d in drafts), limits.MOST_VALUES, "values")
    for draft in drafts[1:]:
        _check_alike(first, draft)
        if not merge_frequencies:
            _check_frequencies(first, draft)
    joined = replace(
        first,
        name=name,
        positions_m=np.concatenate([draft.positions_m for draft in drafts]),
        components=np.concatenate([draft.components for draft in drafts]),
        values=np.concatenate([draft.values for draft in drafts]),
        unit=_common_unit(drafts),
        notes=tuple(dict.fromkeys(note for draft in drafts for note in draft.notes)),
        states=_stacked(drafts, [draft.states for draft in drafts], ""),
        times_s=_stacked(drafts, [draft.times_s for draft in drafts], np.nan),
        reference_factors={k: v for d in drafts for k, v in d.reference_factors.items()},
        is_virtual=any(draft.is_virtual for draft in drafts),
    )
    if not merge_frequencies:
        return joined
    row_hz = np.concatenate([np.repeat(d.frequencies_hz, len(d.values)) for d in drafts])
    if np.isnan(row_hz).any() and not np.isnan(row_hz).all():
        raise InputError(f"A part of {name} states no frequency.")
    joiner = RowJoiner(name, [*joined.positions_m.T, joined.components], row_hz)
    values = joiner.table(joined.values[:, 0])
    joined = joined.keeping(joiner.first_rows)
    return replace(joined, frequencies_hz=joiner.frequencies_hz, values=values)


def _stacked(drafts: Sequence[Draft], parts: list[Values | None], blank: object) -> Values | None:
    if all(part is None for part in parts):
        return None
    pairs = zip(drafts, parts, strict=True)
    return np.concatenate([np.full(len(d.values), blank) if p is None else p for d, p in pairs])


def _check_alike(first: Draft, other: Draft) -> None:
    both = f"{first.name} and {other.name}"
    differences = {
        "has phases": np.iscomplexobj(first.values) != np.iscomplexobj(other.values),
        "states its height": first.lacks(2) != other.lacks(2),
        "states its positions": any(first.lacks(a) != other.lacks(a) for a in (0, 1)),
        "names its component": bool(first.components[0]) != bool(other.components[0]),
        "is a hologram": (first.method is Method.HOLOGRAPHY) != (other.method is Method.HOLOGRAPHY),
        "has a stepped reference": bool(first.reference_factors) != bool(other.reference_factors),
    }
    for what, differs in differences.items():
        if differs:
            raise InputError(f"Only one of {both} {what}, so they cannot be joined.")
    for state in first.reference_factors.keys() & other.reference_factors.keys():
        mine, theirs = first.reference_factors[state], other.reference_factors[state]
        if mine.shape != theirs.shape or not np.allclose(mine, theirs, equal_nan=True):
            raise InputError(f"{both} differ in the reference wave of state '{state}'.")


def _check_frequencies(first: Draft, other: Draft) -> None:
    mine, theirs = first.frequencies_hz, other.frequencies_hz
    if mine.shape != theirs.shape or not np.allclose(mine, theirs, 1e-7, 0, equal_nan=True):
        raise InputError(
            f"The frequencies differ: {first.name} has {_describe(mine)}, but {other.name} has "
            f"{_describe(theirs)}. Join only files with the same frequencies."
        )


def _describe(frequencies_hz: FloatArray) -> str:
    if np.isnan(frequencies_hz[0]):
        return "none stated"
    lowest, highest = map(format_frequency, frequencies_hz[[0, -1]])
    return (
        lowest if len(frequencies_hz) == 1 else f"{len(frequencies_hz)} from {lowest} to {highest}"
    )


def _common_unit(drafts: Sequence[Draft]) -> Unit | None:
    if len({draft.unit for draft in drafts}) == 1:
        return drafts[0].unit
    usual = [field_unit(str(draft.components[0])) for draft in drafts]
    units = [draft.unit or own for draft, own in zip(drafts, usual, strict=True)]
    if units == usual:
        return None
    for draft, unit in zip(drafts, units, strict=True):
        if unit != units[0]:
            raise InputError(
                f"The units differ: {drafts[0].name} is in {units[0].level_name}, but {draft.name} "
                f"is in {unit.level_name}. Save them in one unit."
            )
    return units[0]
