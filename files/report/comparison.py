"""Before and after: what each further scan gained against the first."""

from collections.abc import Sequence

from ...analysis.errors import InputError
from ...analysis.imaging.comparison import (
    DIFFERENCE_RANGE_DB,
    Comparison,
    Levels,
    compare_images,
)
from ...analysis.photo import Area, Photo
from ...analysis.units import to_level_db
from ..figures import IMAGE_RANGE_DB
from ..panels import Map, top_levels
from .document import Block, Section, Table
from .inputs import ReportInputs
from .measured import figures
from .study import Study
from .wording import millimetres, number

_TITLE = "Before and after"
_LONGEST_TITLE = 32


def comparison_section(studies: Sequence[Study], inputs: ReportInputs) -> Section:
    comparison = inputs.comparison or _compare(studies)
    if comparison is None or len(comparison.images) < 2:
        return Section(_TITLE)
    own = {(doubt.code, f"{s.scan.name}: {doubt.message}") for s in studies for doubt in s.findings}
    studies[0].shared += [f for f in comparison.findings if (f.code, f.message) not in own]
    caption = "Over the area that the scans share. Power is 10 log Σ |image|² dx dy, in metres."
    blocks: list[Block] = [_table(comparison, comparison.overall, caption)]
    if outline := _outline(comparison):
        caption = (
            f"Within the dashed region: x {millimetres(outline.x_min_m)} to "
            f"{millimetres(outline.x_max_m)} mm, y {millimetres(outline.y_min_m)} to "
            f"{millimetres(outline.y_max_m)} mm."
        )
        blocks.append(_table(comparison, comparison.in_region, caption))
    if comparison.grid.size > 1:
        caption = (
            "Each scan on one colour scale, then its change against the first: blue is quieter. "
            f"Changes more than {DIFFERENCE_RANGE_DB:.0f} dB below the peak do not count."
        )
        blocks = [*figures(_maps(comparison, _photos(comparison, studies)), caption), *blocks]
    if sources := comparison.images[-1].sources:
        rows = [
            [str(rank), millimetres(one.x_m), millimetres(one.y_m), number(one.level_db)]
            for rank, one in enumerate(sources, 1)
        ]
        level = f"Level ({comparison.images[-1].field.unit.level_name})"
        caption = f"What remains in “{comparison.names[-1]}”, strongest first."
        blocks.append(Table(rows, ["Rank", "x (mm)", "y (mm)", level], caption))
    return Section(_TITLE, blocks, _headline(comparison))


def _compare(studies: Sequence[Study]) -> Comparison | None:
    imaged = [(study.image, study.scan.name) for study in studies if study.image]
    if len(imaged) < 2 or studies[0].image is None:
        return None
    try:
        return compare_images([image for image, _ in imaged], [name for _, name in imaged])
    except InputError as error:
        studies[0].omit("The comparison", error)
        return None


def _headline(comparison: Comparison) -> str:
    def change(reduction_db: float) -> str:
        return f"{number(abs(reduction_db))} dB {'lower' if reduction_db >= 0 else 'higher'}"

    last, name = comparison.overall[-1], comparison.names[-1]
    text = f"In “{name}” the peak is {change(last.peak_reduction_db)}"
    if comparison.grid.cell_area_m2:
        text += f" and the power {change(last.power_reduction_db)}"
    text += f" than in “{comparison.names[0]}”."
    if comparison.in_region:
        within = change(comparison.in_region[-1].peak_reduction_db)
        text += f" Within the marked region its peak is {within}."
    return text


def _photos(comparison: Comparison, studies: Sequence[Study]) -> list[Photo | None]:
    """Give each scan its own photo, which shows the fix, or else the first scan's."""
    imaged = studies if len(studies) == len(comparison.names) else [s for s in studies if s.image]
    photos = [study.scan.photo or studies[0].scan.photo for study in imaged]
    return photos if len(photos) == len(comparison.names) else [None] * len(comparison.names)


def _table(comparison: Comparison, levels: Sequence[Levels], caption: str) -> Table:
    rows = [
        [
            name,
            number(one.peak_db),
            number(one.peak_reduction_db) if rank else "–",
            number(one.power_db),
            number(one.power_reduction_db) if rank else "–",
        ]
        for rank, (name, one) in enumerate(zip(comparison.names, levels, strict=True))
    ]
    peak = f"Peak ({comparison.unit.level_name})"
    return Table(rows, ["Scan", peak, "Reduction (dB)", "Power (dB)", "Reduction (dB)"], caption)


def _outline(comparison: Comparison) -> Area | None:
    region = comparison.region
    return region and Area.around([(region.x0_m, region.y0_m), (region.x1_m, region.y1_m)])


def _maps(comparison: Comparison, photos: Sequence[Photo | None]) -> list[Map]:
    grid, outline, unit = comparison.grid, _outline(comparison), comparison.unit.level_name
    levels_db = [to_level_db(total) for total in comparison.totals]
    scale = top_levels(IMAGE_RANGE_DB, *levels_db)
    names = [
        name if len(name) <= _LONGEST_TITLE else f"…{name[-_LONGEST_TITLE:]}"
        for name in comparison.names
    ]
    maps = [
        Map(name, grid, level_db, unit, scale, photo=photo, outline=outline, is_smooth=True)
        for name, level_db, photo in zip(names, levels_db, photos, strict=True)
    ]
    span = (-DIFFERENCE_RANGE_DB, DIFFERENCE_RANGE_DB)
    for index in range(1, len(names)):
        title, change_db = f"Change in {names[index]}", comparison.difference_db(index)
        maps.append(Map(title, grid, change_db, "dB", span, "RdBu_r", outline=outline))
    return maps
