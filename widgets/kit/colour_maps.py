"""Perceptually uniform colour maps."""

from functools import cache
from typing import Any

import pyqtgraph as pg

LEVEL_MAPS = ("inferno", "viridis", "magma", "plasma", "cividis")
#: Cyclic, so that -180° and 180° look alike.
PHASE_MAP = "CET-C1"
#: Blue through white to red, for differences.
DIFFERENCE_MAP = "CET-D1"


@cache
def colour_map(name: str) -> Any:
    return pg.colormap.get(name)
