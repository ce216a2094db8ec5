"""Perceptually uniform colour maps."""

from functools import cache
from typing import Any

import numpy as np
import pyqtgraph as pg

LEVEL_MAPS = ("inferno", "viridis", "magma", "plasma", "cividis")
#: Cyclic, so that -180° and 180° look alike.
PHASE_MAP = "CET-C1"
#: Blue through white to red, for differences.
DIFFERENCE_MAP = "CET-D1"


@cache
def colour_map(name: str, fading: bool = False) -> Any:
    """With `fading`, the lowest levels turn transparent, and leave a photo below them clear."""
    colours: Any = pg.colormap.get(name)
    if not fading or name not in LEVEL_MAPS:
        return colours
    places, table = np.linspace(0, 1, 256), colours.getLookupTable(nPts=256, alpha=True)
    table[:, 3] = np.interp(places, (0, 0.4), (60, 255))
    return pg.ColorMap(places, table)
