"""The names of field components, however they are typed."""

import re

import numpy as np

from ...analysis.arrays import TextArray
from ..table_parsing.cells import is_missing
from ..table_parsing.spelling import plain
from .rows import distinct

_COMPONENT_IN_TEXT = re.compile(r"(?i)(?<![a-z])([ehb])[ _-]?([xyz])(?![a-z])")


def component_name(text: str) -> str:
    """Return `Ex` for `EX`, `e_x` and the like, `E` for a kind, `x` for a direction."""
    text = "" if is_missing(text) else plain(text)
    match = re.fullmatch(r"([ehb]?)([xyz]?)", re.sub(r"[\W_]", "", text).lower())
    return match[1].upper() + match[2] if match else text


def component_names(cells: TextArray) -> TextArray:
    written = distinct(cells)
    names = np.array([component_name(text) for text in written.tolist()], dtype=str)
    return cells if np.array_equal(names, written) else names[np.searchsorted(written, cells)]


def find_component(text: str) -> tuple[str, str]:
    """Return the one component that `text` names, or "", and the text without it."""
    names = {kind.upper() + axis.lower() for kind, axis in _COMPONENT_IN_TEXT.findall(text)}
    return (names.pop(), _COMPONENT_IN_TEXT.sub(" ", text)) if len(names) == 1 else ("", text)
