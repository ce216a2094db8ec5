"""A report on A4 pages, painted alike into a PDF and into preview images.

This module loads Qt, so import it only when a report is drawn. It works in a worker thread.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from PySide6.QtCore import QBuffer, QCoreApplication, QIODevice, QMarginsF
from PySide6.QtGui import QImage, QPageSize, QPainter, QPdfWriter

from ...analysis.progress import Progress
from .document import Illustration, Paragraph, Report
from .strips import (
    ACCENT,
    RULE,
    SMALL,
    TINTS,
    UNITS_PER_INCH,
    WIDTH,
    Group,
    Strip,
    Style,
    fact_strips,
    text_strips,
    typeset,
)

_PAGE_WIDTH, _PAGE_HEIGHT = 5950, 8420
_LEFT, _TOP, _BOTTOM, _FOOTER_TOP = (_PAGE_WIDTH - WIDTH) / 2, 520, 7770, 7900

#: Strips, each with the height of its top edge on the page.
Page = list[tuple[float, Strip]]


def as_pdf(report: Report, progress: Progress) -> bytes:
    """Return a PDF whose text can be searched and copied."""
    pages = paginate(report)
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(UNITS_PER_INCH)
    writer.setTitle(report.title)
    writer.setCreator(report.made_by)
    with QPainter(writer) as painter:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        for index, page in enumerate(pages):
            progress.report(index / len(pages), "Writing pages")
            if index:
                writer.newPage()
            _paint(painter, page)
    return bytes(buffer.data().data())


def page_images(report: Report, width_px: int, progress: Progress) -> list[QImage]:
    """Return the pages of the PDF as pictures."""
    images, scale = [], width_px / _PAGE_WIDTH
    for page in paginate(report):
        progress.check()
        images.append(QImage(width_px, round(_PAGE_HEIGHT * scale), QImage.Format.Format_RGB32))
        images[-1].fill("white")
        with QPainter(images[-1]) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(scale, scale)
            _paint(painter, page)
    return images


def paginate(report: Report) -> list[Page]:
    _start_qt()
    pages = _fill_pages(list(_groups(report)))
    for number, page in enumerate(pages, 1):
        page.append((_FOOTER_TOP, _footer(report, f"Page {number} of {len(pages)}")))
    return pages


def _start_qt() -> None:
    """Fonts need an application. Where there is none, start one that needs no display."""
    if QCoreApplication.instance() is None:
        # Not a mere QGuiApplication, which would bar the process from ever making a widget.
        from PySide6.QtWidgets import QApplication

        QApplication(["emiscope", "-platform", "offscreen"])


def _groups(report: Report) -> Iterator[Group]:
    rule = Strip(130)
    rule.fill(0, 40, WIDTH, 12, ACCENT)
    yield Group([*text_strips(report.title, Style(17, ACCENT, is_bold=True)), rule], 0)
    yield Group([*fact_strips(report.head_facts), Strip(30)], 0)
    yield from map(typeset, report.labels)
    for section in report.numbered_sections():
        heading = text_strips(section.title, Style(12, ACCENT, is_bold=True))
        yield Group(heading, 210, stays_with_next=True)
        for block, following in itertools.zip_longest(section.blocks, section.blocks[1:]):
            is_introduction = isinstance(block, Paragraph) and isinstance(following, Illustration)
            group = typeset(block)
            yield replace(group, stays_with_next=True) if is_introduction else group
    yield Group(text_strips(report.made_by, SMALL), 120)


def _fill_pages(groups: Sequence[Group]) -> list[Page]:
    pages: list[Page] = [[]]
    y = _TOP
    for index, group in enumerate(groups):
        is_led_in = index > 0 and groups[index - 1].stays_with_next
        if pages[-1] and not is_led_in and y + _room_needed(groups[index:]) > _BOTTOM:
            pages.append([])
        y = y + group.space_before if pages[-1] else _TOP
        for strip in group.strips:
            is_full = y + strip.height > _BOTTOM
            if is_full:
                pages.append([])
                y = _TOP
            for placed in (*group.repeated, strip) if is_full else (strip,):
                pages[-1].append((y, placed))
                y += placed.height
    return pages


def _room_needed(groups: Sequence[Group]) -> float:
    """Return the height of the first group, with the ones that it must stay with."""
    headings = list(itertools.takewhile(lambda group: group.stays_with_next, groups))
    together = groups[: len(headings) + 1]
    height = sum(group.space_before + group.height for group in together)
    # What no page can hold must be continued anyway, and may start on any page with some room.
    return height if height <= _BOTTOM - _TOP else (_BOTTOM - _TOP) / 4


def _footer(report: Report, page_text: str) -> Strip:
    strip, right = Strip(0), WIDTH - SMALL.width(page_text) - 200
    strip.fill(0, 0, WIDTH, 4, RULE)
    if labels := " · ".join(label.label for label in report.labels):
        style = Style(SMALL.size_pt, TINTS["warning"][0], is_bold=True)
        strip.write(right, 40, labels, style, to_left=True)
        right -= style.width(labels) + 200
    strip.write(0, 40, SMALL.elided(report.title, right), SMALL)
    strip.write(WIDTH, 40, page_text, SMALL, to_left=True)
    return strip


def _paint(painter: QPainter, page: Page) -> None:
    for y, strip in page:
        painter.save()
        painter.translate(_LEFT, y)
        for stroke in strip.strokes:
            stroke(painter)
        painter.restore()
