"""Typesetting a report's blocks as strips: the pieces that a page break never cuts.

This module loads Qt, so import it only when a report is drawn. Lengths are in tenths of a point.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontDatabase,
    QFontMetricsF,
    QImage,
    QPainter,
    QTextLayout,
    QTextOption,
)

from ..exporters.samples import clean_text
from ..panels import WIDTH_IN, font_path
from .document import Block, Illustration, Paragraph, Subheading, Table

UNITS_PER_INCH = 720
WIDTH = WIDTH_IN * UNITS_PER_INCH
INK, QUIET, ACCENT, RULE = "#1c1f23", "#59616b", "#17456e", "#d9dde2"
#: For each boxed style, its edge's and its ground's colour.
TINTS = {"warning": ("#a86400", "#fdf4e3"), "good": ("#1a7f4b", "#eaf6ef")}

_HEADER_GROUND = "#edf1f5"
_CELL_MARGIN, _ROW_MARGIN, _BOX_MARGIN = 50, 18, 45
_NAME_COLUMN_SHARE = 0.27
# A row of more lines than this is continued in another, so that every strip fits a page.
_MOST_ROW_LINES = 30


@dataclass(frozen=True)
class Style:
    size_pt: float
    colour: str = INK
    is_bold: bool = False

    @property
    def line_height(self) -> float:
        return self.size_pt * 13.8

    def font(self) -> QFont:
        font = QFont(_family())
        font.setPixelSize(round(self.size_pt * 10))
        font.setBold(self.is_bold)
        # Unhinted text is equally wide in the PDF and in its preview.
        font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        # With ligatures, a search of the PDF for "field" would find nothing.
        font.setFeature(QFont.Tag("liga"), 0)
        return font

    def width(self, text: str) -> float:
        return QFontMetricsF(self.font()).horizontalAdvance(text)

    def elided(self, text: str, width: float) -> str:
        return QFontMetricsF(self.font()).elidedText(text, Qt.TextElideMode.ElideRight, width)


BODY, SMALL = Style(9), Style(7.8, QUIET)
_CELL, _NAME_CELL, _HEADER_CELL = Style(8.2), Style(8.2, QUIET), Style(8.2, is_bold=True)
_PARAGRAPH_STYLES = {"body": BODY, "lead": Style(10.2), "small": SMALL}


@cache
def _family() -> str:
    """Load the fonts that come with the program: without any, PDF text turns into boxes."""
    QFontDatabase.addApplicationFont(str(font_path("DejaVuSans-Bold")))
    regular = QFontDatabase.addApplicationFont(str(font_path()))
    return QFontDatabase.applicationFontFamilies(regular)[0]


@dataclass
class Strip:
    """A band across the page, painted with its top left corner at the origin."""

    height: float
    strokes: list[Callable[[QPainter], None]] = field(default_factory=list)

    def fill(self, x: float, y: float, width: float, height: float, colour: str) -> None:
        box = QRectF(x, y, width, height)
        self.strokes.append(lambda painter: painter.fillRect(box, QColor(colour)))

    def write(self, x: float, y: float, text: str, style: Style, to_left: bool = False) -> None:
        """Write one line below `y`, from `x` on or, with `to_left`, up to it."""
        x -= style.width(text) if to_left else 0
        self.strokes.append(partial(_write, QPointF(x, y + style.size_pt * 10.4), text, style))


def _write(baseline: QPointF, text: str, style: Style, painter: QPainter) -> None:
    painter.setFont(style.font())
    painter.setPen(QColor(style.colour))
    painter.drawText(baseline, text)


@dataclass(frozen=True)
class Group:
    """Strips that stay on one page if any page can hold them; else `repeated` heads each part."""

    strips: Sequence[Strip]
    space_before: float = 80
    stays_with_next: bool = False
    repeated: Sequence[Strip] = ()

    @property
    def height(self) -> float:
        return sum(strip.height for strip in self.strips)


def wrapped(text: str, style: Style, width: float) -> list[str]:
    lines = []
    option = QTextOption()
    option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
    for paragraph in clean_text(text).expandtabs(4).splitlines() or [""]:
        layout = QTextLayout(paragraph, style.font())
        layout.setTextOption(option)
        # Qt counts in UTF-16, in which some characters take two places.
        units = paragraph.encode("utf-16-le")
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width)
            start, stop = 2 * line.textStart(), 2 * (line.textStart() + line.textLength())
            lines.append(units[start:stop].decode("utf-16-le").rstrip())
        layout.endLayout()
    # Lines are broken now, and a search for the text expects plain spaces.
    return [line.replace("\N{NO-BREAK SPACE}", " ") for line in lines]


def text_strips(text: str, style: Style, box: tuple[str, str] | None = None) -> list[Strip]:
    strips, indent = [], 2 * _BOX_MARGIN if box else 0
    for line in wrapped(text, style, WIDTH - 2 * indent):
        strips.append(_ground(style.line_height, box))
        strips[-1].write(indent, 0, line, style)
    return strips


def _ground(height: float, box: tuple[str, str] | None) -> Strip:
    strip = Strip(height)
    if box:
        # The overlap keeps viewers from showing hairlines between the strips.
        strip.fill(0, -4, WIDTH, height + 4, box[1])
        strip.fill(0, -8, 25, height + 8, box[0])
    return strip


def typeset(block: Block) -> Group:
    if isinstance(block, Subheading):
        return Group(text_strips(block.text, Style(9.5, is_bold=True)), 150, stays_with_next=True)
    if isinstance(block, Table):
        return _table(block)
    if isinstance(block, Illustration):
        return _illustration(block)
    return _paragraph(block)


def _paragraph(block: Paragraph) -> Group:
    if block.style not in TINTS:
        return Group(text_strips(block.text, _PARAGRAPH_STYLES[block.style]))
    box = TINTS[block.style]
    label = text_strips(block.label, Style(8.2, box[0], True), box) if block.label else []
    edge = _ground(_BOX_MARGIN, box)
    return Group([edge, *label, *text_strips(block.text, _CELL, box), edge], 60)


def _illustration(block: Illustration) -> Group:
    place = QRectF(0, 0, WIDTH, WIDTH * block.shape)

    def paint(painter: QPainter) -> None:
        image = QImage.fromData(block.png).convertToFormat(QImage.Format.Format_RGB32)
        if (scale := painter.transform().m11()) < 1:
            # A painter's own scaling drops the thin lines of a preview.
            smooth = Qt.TransformationMode.SmoothTransformation
            image = image.scaledToWidth(round(WIDTH * scale), smooth)
        painter.drawImage(place, image)

    return Group([Strip(place.height() + 20, [paint]), *text_strips(block.caption, SMALL)], 100)


def _table(block: Table) -> Group:
    widths, numeric = _column_widths(block), block.numeric
    strips = [*text_strips(block.caption, SMALL), Strip(25)] if block.caption else []
    header = []
    if block.header:
        header = _row(block.header, [_HEADER_CELL] * len(widths), widths, numeric, _HEADER_GROUND)
    styles = [_CELL if block.header else _NAME_CELL] + [_CELL] * (len(widths) - 1)
    body = [strip for cells in block.rows for strip in _row(cells, styles, widths, numeric)]
    return Group([*strips, *header, *body], 120 if block.caption else 60, repeated=header)


def _column_widths(block: Table) -> list[float]:
    """Give each column what its cells need; where room is short, the widest columns wrap."""
    if not block.header:
        return [_NAME_COLUMN_SHARE * WIDTH, (1 - _NAME_COLUMN_SHARE) * WIDTH]
    for header_pieces in ([[name] for name in block.header], [n.split() for n in block.header]):
        needs = [
            max([*map(_HEADER_CELL.width, pieces), *map(_CELL.width, cells)]) + 2.2 * _CELL_MARGIN
            for pieces, *cells in zip(header_pieces, *block.rows, strict=True)
        ]
        if sum(needs) <= WIDTH:
            return [need + (WIDTH - sum(needs)) / len(needs) for need in needs]
    widths, room = list(needs), WIDTH
    for rank, column in enumerate(sorted(range(len(needs)), key=needs.__getitem__)):
        widths[column] = min(needs[column], room / (len(needs) - rank))
        room -= widths[column]
    return widths


def _row(
    cells: Sequence[str],
    styles: Sequence[Style],
    widths: Sequence[float],
    numeric: Sequence[bool],
    ground: str = "",
) -> list[Strip]:
    columns = [
        wrapped(cell, style, width - 2 * _CELL_MARGIN)
        for cell, style, width in zip(cells, styles, widths, strict=True)
    ]
    strips = []
    for first in range(0, max(map(len, columns)), _MOST_ROW_LINES):
        parts = [lines[first : first + _MOST_ROW_LINES] for lines in columns]
        strip, left = Strip(max(map(len, parts)) * _CELL.line_height + 2 * _ROW_MARGIN), 0.0
        if ground:
            strip.fill(0, 0, WIDTH, strip.height, ground)
        for lines, style, width, is_number in zip(parts, styles, widths, numeric, strict=True):
            x = left + (width - _CELL_MARGIN if is_number else _CELL_MARGIN)
            for index, line in enumerate(lines):
                strip.write(x, _ROW_MARGIN + index * style.line_height, line, style, is_number)
            left += width
        strip.fill(0, strip.height - 4, WIDTH, 4, RULE)
        strips.append(strip)
    return strips


def fact_strips(facts: Sequence[tuple[str, str]]) -> list[Strip]:
    """Set names and values without rules, as under the title."""
    indent = max((BODY.width(name) for name, _ in facts), default=0) + 150
    strips = []
    for name, text in facts:
        for index, line in enumerate(wrapped(text, BODY, WIDTH - indent)):
            strips.append(Strip(BODY.line_height))
            strips[-1].write(0, 0, "" if index else name, replace(BODY, colour=QUIET))
            strips[-1].write(indent, 0, line, BODY)
    return strips
