"""What a report opens with: where the emission comes from, and how far to trust that."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...analysis.field import Finding
from ...analysis.imaging.image import SourceImage
from ...analysis.quantities import format_length
from ...analysis.recovery import Recovery
from ..figures import image_map
from .document import Block, Illustration, Paragraph, Section, Table
from .study import Study
from .wording import (
    RECOVERIES,
    doubt_name,
    frequency,
    listed,
    millimetres,
    number,
    place,
    unbroken,
    warning,
)


def finding_section(
    studies: Sequence[Study], headlines: Sequence[str], spectrum: Sequence[Block]
) -> Section:
    """`headlines` are further results in a sentence each. A lone trace shows its `spectrum`."""
    study = studies[0]
    blocks: list[Block] = [
        Paragraph(" ".join([_headline(study, len(studies) > 1), *headlines]), "lead")
    ]
    if names := list(
        dict.fromkeys(doubt_name(f).lower() for s in studies for f in (*s.findings, *s.shared))
    ):
        blocks.append(
            Paragraph(f"See the checks before relying on this: {listed(names)}.", "warning")
        )
    if study.is_one_point:
        blocks += spectrum
    elif study.image is not None:
        blocks += [_picture(study, study.image), *_sources_table(study, study.image)]
    return Section("Finding", blocks)


def _headline(study: Study, is_named: bool) -> str:
    image, at = study.image, frequency(study.frequency_hz)
    if image is None:
        return f"Nothing could be imaged from “{study.scan.name}”."
    unit, subject = study.unit.level_name, f" of “{study.scan.name}”" * is_named
    if study.is_one_point:
        return f"The level{subject} at {at} is {number(image.peak_db)} {unit}."
    if not image.sources:
        return (
            f"No source{subject} stands out of the noise at {at}. "
            f"The highest level is {number(image.peak_db)} {unit}."
        )
    first, *others = image.sources
    text = (
        f"At {at}, the strongest {_noun(study)}{subject} lies at {place(first.x_m, first.y_m)}, "
        f"with {unbroken(f'{number(first.level_db)} {unit}')}."
    )
    if not others:
        return text
    gap = number(first.level_db - others[0].level_db)
    return f"{text} It is the first of {len(image.sources)}, and {gap} dB above the second."


def _noun(study: Study) -> str:
    return "hot spot" if study.recovery is Recovery.MAGNITUDE else "source"


def _picture(study: Study, image: SourceImage) -> Illustration:
    field, photo = image.field, study.scan.photo
    names = [name for name in field.tangential_names if name]
    what = (" of " + "the total of " * (len(names) > 1) + listed(names)) if names else ""
    if study.recovery is Recovery.MAGNITUDE:
        where = f", {format_length(field.height_m)} above the device" * (field.height_m > 0)
        caption = f"Map{what} at {frequency(field.frequency_hz)}{where}."
    else:
        plane = f"{format_length(field.height_m)} above " * (field.height_m != 0)
        caption = (
            f"Source image{what} at {frequency(field.frequency_hz)}, by "
            f"{RECOVERIES[study.recovery]}: scanned at {format_length(image.distance_m)} and "
            f"focused {plane or 'on '}the device."
        )
    caption += " The photo shows through where the level is low." * (photo is not None)
    panel = image_map(image, photo)
    caption += " Only the part around the sources is shown." * (panel.view is not None)
    return Illustration.of([panel], caption, tallest_in=3.9)


def _sources_table(study: Study, image: SourceImage) -> Iterator[Table]:
    if not image.sources:
        return
    has_depth = any(np.isfinite(source.depth_m) for source in image.sources)
    header = ["Rank", "x (mm)", "y (mm)", f"Level ({study.unit.level_name})", "Relative (dB)"]
    rows = [
        [
            str(rank),
            millimetres(source.x_m),
            millimetres(source.y_m),
            number(source.level_db),
            number(source.level_db - image.sources[0].level_db),
            *[millimetres(source.depth_m)] * has_depth,
        ]
        for rank, source in enumerate(image.sources, 1)
    ]
    caption = f"The {_noun(study)}s, strongest first."
    caption += " Each level is at the source's own depth below the device's plane." * has_depth
    for rank, source in enumerate(image.sources, 1):
        if source.size_m:
            caption += (
                f" Number {rank} extends over {' × '.join(map(millimetres, source.size_m))} mm."
            )
    if (power_w := image.power_w) is not None and power_w > 0:
        caption += f" Power through the scanned area: {number(10 * np.log10(power_w) + 30)} dBm."
    yield Table(rows, header + ["Depth (mm)"] * has_depth, caption)


def checks_section(studies: Sequence[Study]) -> Section:
    """List each doubt once, with the scans that it concerns."""
    names: dict[Finding, list[str]] = {}
    for study in studies:
        for finding in study.findings:
            names.setdefault(finding, []).append(study.scan.name)
    blocks = [warning(f, listed(scans) * (len(studies) > 1)) for f, scans in names.items()]
    blocks += map(warning, studies[0].shared)
    if blocks or all(study.is_one_point for study in studies):
        return Section("Checks", blocks)
    text = "None of the checks on the readings, the sampling and the image raised a doubt."
    return Section("Checks", [Paragraph(text, "good")])
