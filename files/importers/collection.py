"""Several files as one scan: a trace for each point, or a file for each plane or component."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...analysis.errors import InputError
from ...analysis.progress import Progress
from .. import limits
from ..import_options import ImportOptions, NoData
from . import iec
from .draft import Draft
from .file_names import has_position, in_metres, number_pairs, stated_component, stated_coordinate
from .joining import check_distinct, join_drafts
from .source import Source

Reader = Callable[[Source, ImportOptions, Progress], Draft]


def data_sources(sources: Sequence[Source]) -> Sequence[Source]:
    """Pick the files that make up the scan, where their names or their format show that."""
    placed = [source for source in sources if has_position(source.stem)]
    if len(placed) > 1:
        return placed
    # The other files beside an XML are its data and pictures.
    return [source for source in sources if iec.recognises(source)] or sources


def read_collection(
    sources: Sequence[Source], name: str, read: Reader, options: ImportOptions, progress: Progress
) -> Draft:
    """Read each of `sources` with `read`, and join them."""
    chosen = data_sources(sources)
    is_iec = bool(chosen) and iec.recognises(chosen[0])
    left_out = [] if is_iec else sorted({s.name for s in sources} - {s.name for s in chosen})
    # Each file's own progress would make the bar jump to and fro.
    quiet = Progress(lambda _: progress.check()) if len(chosen) > 1 else progress
    drafts, size = [], 0
    for done, source in enumerate(chosen):
        progress.report(done / len(chosen), f"Reading {source.name}")
        try:
            # A copy, so that what it caches is freed with it.
            drafts.append(read(replace(source), options, quiet))
        except NoData:
            left_out.append(source.name)
            continue
        size += drafts[-1].values.size
        limits.check_limit(name, size, limits.MOST_VALUES, "values or more")
    if not drafts:
        raise NoData(f"No file in {name} holds readings.")
    if any(draft.lacks(0) and draft.lacks(1) for draft in drafts) and len(drafts) > 1:
        drafts = _placed_traces(drafts, options)
    else:
        drafts = [completed_by_name(draft, options) for draft in drafts]
        check_distinct(drafts)
    joined = join_drafts(drafts, name)
    if left_out:
        listed = ", ".join(left_out[:5]) + ", ..." * (len(left_out) > 5)
        joined = joined.noting(f"Files left out ({len(left_out)}): {listed}.")
    return joined


def _placed_traces(drafts: list[Draft], options: ImportOptions) -> list[Draft]:
    if all(has_position(draft.name) for draft in drafts):
        return [completed_by_name(draft, options) for draft in drafts]
    pairs = number_pairs([draft.name for draft in drafts])
    if pairs is None or not all(draft.lacks(0) for draft in drafts):
        nameless = next(d.name for d in drafts if d.lacks(0) and not has_position(d.name))
        raise InputError(
            f"{nameless} has no position, in its columns or in its name. Name each trace like "
            "x25_y10.csv, or open one of them alone."
        )
    unit = options.length_unit or "mm"
    note = f"The two numbers in each file's name were taken to be x and y, in {unit}."
    return [
        draft.placed(0, in_metres(x, unit)).placed(1, in_metres(y, unit)).noting(note)
        for draft, (x, y) in zip(drafts, pairs, strict=True)
    ]


def completed_by_name(draft: Draft, options: ImportOptions) -> Draft:
    """Take from a file's name the coordinates and the component that its content lacks."""
    found = [stated_coordinate(draft.name, letter) for letter in "xyz"]
    named_unit = next((stated[1] for stated in found if stated and stated[1]), "")
    unit = named_unit or options.length_unit or "mm"
    for axis, stated in enumerate(found):
        if stated and draft.lacks(axis):
            what = "Heights" if axis == 2 else "Positions"
            assumed = "" if named_unit else f", in {unit}"
            note = f"{what} were taken from the files' names{assumed}."
            draft = draft.placed(axis, in_metres(stated[0], stated[1] or unit)).noting(note)
    if not draft.components[0] and (component := stated_component(draft.name)):
        draft = replace(draft, components=np.full(len(draft.values), component))
        draft = draft.noting("Components were taken from the files' names.")
    return draft
