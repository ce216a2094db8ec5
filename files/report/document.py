"""What a report is made of, whichever way it is written."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

from ...analysis.field import Finding
from ...analysis.scan import Notes
from ..exporters.samples import clean_text
from ..panels import Panel, as_png, draw

# A number with or without its unit, a dash for an unknown one, or nothing.
_FIGURE = re.compile(r"[+±−-]?\d[\d.,e+-]*[°%]?( \S+)?|–|")


@dataclass(frozen=True)
class Paragraph:
    """Plain text. A `warning` or `good` one stands in a tinted box, under its `label`."""

    kind: ClassVar[str] = "paragraph"
    text: str
    style: Literal["body", "lead", "small", "warning", "good"] = "body"
    label: str = ""


@dataclass(frozen=True)
class Subheading:
    kind: ClassVar[str] = "subheading"
    text: str


@dataclass(frozen=True)
class Table:
    """Rows of text. Without a `header`, the first cell of each row names the others."""

    kind: ClassVar[str] = "table"
    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()
    caption: str = ""

    @property
    def numeric(self) -> list[bool]:
        """Which columns hold only figures, and are therefore aligned to the right."""
        return [
            bool(self.header) and all(_is_figure(cell) for cell in column)
            for column in zip(*self.rows, strict=True)
        ]


def _is_figure(cell: str) -> bool:
    return _FIGURE.fullmatch(cell) is not None


@dataclass(frozen=True)
class Illustration:
    """A PNG figure as wide as the text; `shape` is its height over its width."""

    kind: ClassVar[str] = "figure"
    png: bytes
    shape: float
    caption: str

    @classmethod
    def of(
        cls, panels: Sequence[Panel], caption: str, columns: int = 1, tallest_in: float = 3.0
    ) -> "Illustration":
        figure = draw(panels, columns, tallest_in)
        return cls(as_png(figure), figure.get_figheight() / figure.get_figwidth(), caption)


Block = Paragraph | Subheading | Table | Illustration


@dataclass(frozen=True)
class Section:
    """A section without blocks is left out. Its `headline` is a sentence for the finding."""

    title: str
    blocks: Sequence[Block] = ()
    headline: str = ""


@dataclass(frozen=True)
class Report:
    """`notes` are kept apart from the computed `sections`, so that editing them costs nothing.

    `facts` stand under the title; `labels`, such as "Virtual data", on every page.
    """

    notes: Notes
    default_title: str
    facts: Sequence[tuple[str, str]]
    labels: Sequence[Paragraph]
    sections: Sequence[Section]
    made_by: str
    findings: tuple[Finding, ...] = ()

    @property
    def title(self) -> str:
        return " ".join(clean_text(self.notes.title).split()) or self.default_title

    @property
    def head_facts(self) -> list[tuple[str, str]]:
        facts = (("Device", self.notes.device), ("Operator", self.notes.operator), *self.facts)
        return [(name, text) for name, text in facts if text.strip()]

    def numbered_sections(self) -> Iterator[Section]:
        """Yield the sections, the user's notes after the first, with their captions numbered."""
        sections = [section for section in self.sections if section.blocks]
        if text := self.notes.text.strip():
            sections.insert(1, Section("Notes", [Paragraph(text)]))
        counts = {"figure": 0, "table": 0}
        for number, section in enumerate(sections, 1):
            blocks = []
            for block in section.blocks:
                if isinstance(block, Table | Illustration) and block.caption:
                    counts[block.kind] += 1
                    caption = f"{block.kind.capitalize()} {counts[block.kind]}. {block.caption}"
                    block = replace(block, caption=caption)
                blocks.append(block)
            yield Section(f"{number}. {section.title}", blocks)
