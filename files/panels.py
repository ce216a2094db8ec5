"""Print-quality maps and curves.

Only matplotlib's object interface is used, with no pyplot and no global settings, so figures can
be drawn in a worker thread and without a display.
"""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.arrays import FloatArray
from ..analysis.grid import Grid
from ..analysis.photo import Area, Photo
from .pictures import rectified

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The width of a report's text, so that figures are printed at the size they are drawn.
WIDTH_IN = 6.7
DOTS_PER_INCH = 300
#: Okabe and Ito's colours, which colour-blind readers can tell apart.
_CURVE_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#777777")
_DASHES = ("-", "--", ":", "-.")
_MARK_COLOUR = "#35e0ff"
_FONT_PT = 8
_MM = 1e3
# What a map's labels and colour bar take from its share of the figure.
_FRAME_WIDTH_IN, _FRAME_HEIGHT_IN = 1.4, 0.75


@dataclass(frozen=True)
class Mark:
    """A labelled point, in the units of what it is drawn on; on a map, metres."""

    x: float
    y: float
    label: str = ""


@dataclass(frozen=True, eq=False)
class Map:
    """Real `[y, x]` values over the scan plane. `label` is that of the colour bar."""

    title: str
    grid: Grid
    values: FloatArray
    label: str
    levels: tuple[float, float]
    colours: str = "inferno"
    marks: Sequence[Mark] = ()
    photo: Photo | None = None
    outline: Area | None = None
    #: The part to show; None for all.
    view: Area | None = None
    is_smooth: bool = False


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    x: FloatArray
    y: FloatArray
    is_faint: bool = False


@dataclass(frozen=True, eq=False)
class Chart:
    """Curves on common axes. `span` cuts the y axis to that far below the highest value."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    marks: Sequence[Mark] = ()
    span: float | None = None
    is_dashed: bool = False


@dataclass(frozen=True, eq=False)
class Hemisphere:
    """`[theta, phi]` values over directions, seen from above, with a line at `valid_deg[phi]`."""

    title: str
    theta_deg: FloatArray
    phi_deg: FloatArray
    values: FloatArray
    label: str
    levels: tuple[float, float]
    valid_deg: FloatArray


Panel = Map | Chart | Hemisphere


def draw(panels: Sequence[Panel], columns: int = 1, tallest_in: float = 3.6) -> Figure:
    """Return one figure of panels in rows, each row at most `tallest_in` high."""
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    rows = math.ceil(len(panels) / columns)
    row_in = min(tallest_in, max(_height_in(panel, WIDTH_IN / columns) for panel in panels))
    layout = ConstrainedLayoutEngine(w_pad=0.09, h_pad=0.06)
    figure = Figure((WIDTH_IN, rows * row_in), layout=layout, facecolor="white")
    for place, panel in enumerate(panels, 1):
        projection = "polar" if isinstance(panel, Hemisphere) else None
        axes = figure.add_subplot(rows, columns, place, projection=projection)
        axes.set_title(_printable(panel.title), fontsize=_FONT_PT + 1, pad=5)
        axes.tick_params(labelsize=_FONT_PT - 0.5, length=2.5, width=0.6)
        for spine in axes.spines.values():
            spine.set_linewidth(0.6)
        if isinstance(panel, Map):
            _draw_map(axes, panel)
        elif isinstance(panel, Chart):
            _draw_chart(axes, panel)
        else:
            _draw_hemisphere(axes, panel)
    return figure


def as_png(figure: Figure) -> bytes:
    encoded = io.BytesIO()
    figure.savefig(encoded, format="png", dpi=DOTS_PER_INCH, pil_kwargs={"compress_level": 4})
    return encoded.getvalue()


def top_levels(range_db: float, *maps: FloatArray) -> tuple[float, float]:
    """Return one scale for `maps`: from their peak down to their floor, at most `range_db`."""
    known = np.concatenate([values[np.isfinite(values)] for values in maps])
    if not known.size:
        return 0.0, 1.0
    high = float(known.max())
    return min(max(float(known.min()), high - range_db), high - 0.1), high


def _height_in(panel: Panel, width_in: float) -> float:
    if isinstance(panel, Map):
        return (width_in - _FRAME_WIDTH_IN) * _shape(panel) + _FRAME_HEIGHT_IN
    return 2.6 if isinstance(panel, Chart) else 2.9


def _shape(panel: Map) -> float:
    """Return the height over the width of a map; a line scan is widened to be seen."""
    area = panel.view or Area.of_cells(panel.grid)
    return float(np.clip(area.height_m / area.width_m, 1 / 8, 8))


def _draw_map(axes: Any, panel: Map) -> None:
    area = panel.view or Area.of_cells(panel.grid)
    extent = [_MM * edge_m for edge_m in astuple(area)]
    if panel.photo is not None:
        axes.imshow(rectified(panel.photo, area).convert("LA").convert("RGBA"), extent=extent)
    shown = axes.imshow(
        np.maximum(panel.values, panel.levels[0]),
        cmap=_colour_map(panel.colours, panel.photo is not None),
        vmin=panel.levels[0],
        vmax=panel.levels[1],
        origin="lower",
        extent=[_MM * edge_m for edge_m in astuple(Area.of_cells(panel.grid))],
        interpolation="bilinear" if panel.is_smooth else "nearest",
        interpolation_stage="data",
    )
    axes.set_aspect(_shape(panel) * area.width_m / area.height_m)
    for mark in panel.marks:
        _draw_ring(axes, mark)
    if box := panel.outline:
        x_mm = _MM * np.array([box.x_min_m, box.x_max_m])[[0, 1, 1, 0, 0]]
        y_mm = _MM * np.array([box.y_min_m, box.y_max_m])[[0, 0, 1, 1, 0]]
        axes.plot(x_mm, y_mm, color=_MARK_COLOUR, linewidth=0.9, linestyle="--")
    axes.set(xlim=extent[:2], ylim=extent[2:])
    _label_axes(axes, "x (mm)", "y (mm)")
    _add_bar(axes, shown, panel.label, 1.03)


def _colour_map(name: str, is_over_photo: bool) -> Any:
    from matplotlib import colormaps, colors

    if not is_over_photo:
        return colormaps[name]
    # Weak levels fade out, so that the device shows between its sources.
    table = colormaps[name](np.linspace(0, 1, 256))
    table[:, 3] = np.interp(np.linspace(0, 1, 256), (0, 0.6, 1), (0.1, 0.75, 0.9))
    return colors.ListedColormap(table)


def _draw_ring(axes: Any, mark: Mark) -> None:
    place = mark.x * _MM, mark.y * _MM
    for colour, width in (("black", 1.7), (_MARK_COLOUR, 0.9)):
        axes.plot(*place, "o", markersize=8, fillstyle="none", color=colour, markeredgewidth=width)
    if mark.label:
        plate = {"boxstyle": "round,pad=0.15", "facecolor": "black", "alpha": 0.65, "lw": 0}
        style = {"color": _MARK_COLOUR, "fontsize": _FONT_PT, "weight": "bold", "bbox": plate}
        axes.annotate(mark.label, place, (7, 7), textcoords="offset points", **style)


def _add_bar(axes: Any, shown: Any, label: str, left: float) -> None:
    bar = axes.figure.colorbar(shown, cax=axes.inset_axes((left, 0, 0.04, 1)))
    bar.set_label(label, fontsize=_FONT_PT)
    bar.ax.tick_params(labelsize=_FONT_PT - 0.5, length=2.5, width=0.6)
    # Grey, like the photo that shows through a faded colour map.
    bar.ax.set_facecolor("#666666")
    bar.outline.set_linewidth(0.6)
    bar.formatter.set_useOffset(False)
    if shown.get_clim() == (-180, 180):
        bar.set_ticks(range(-180, 181, 90))


def _label_axes(axes: Any, x_label: str, y_label: str) -> None:
    axes.set_xlabel(x_label, fontsize=_FONT_PT, labelpad=2)
    axes.set_ylabel(y_label, fontsize=_FONT_PT, labelpad=2)


def _draw_chart(axes: Any, panel: Chart) -> None:
    for index, curve in enumerate(panel.curves):
        axes.plot(
            curve.x,
            curve.y,
            label=_printable(curve.label),
            color="#999999" if curve.is_faint else _CURVE_COLOURS[index % len(_CURVE_COLOURS)],
            linewidth=0.7 if curve.is_faint else 1.0,
            # Smooth curves may coincide, and dashes let the lower one show.
            linestyle=_DASHES[index % len(_DASHES)] if panel.is_dashed else "-",
            marker="." if len(curve.x) < 40 else "",
            zorder=1 if curve.is_faint else 2,
        )
    for mark in panel.marks:
        axes.plot(mark.x, mark.y, "v", color="black", markersize=3.5)
        style = {"textcoords": "offset points", "fontsize": _FONT_PT, "ha": "center"}
        axes.annotate(mark.label, (mark.x, mark.y), (0, 4), **style)
    axes.margins(x=0.01, y=0.1)
    if panel.span is not None:
        low, high = top_levels(panel.span, *(curve.y for curve in panel.curves))
        axes.set_ylim(low - 0.03 * (high - low), high + 0.12 * (high - low))
    axes.ticklabel_format(useOffset=False)
    axes.grid(color="#dddddd", linewidth=0.5)
    axes.set_axisbelow(True)
    _label_axes(axes, panel.x_label, panel.y_label)
    if any(curve.label for curve in panel.curves):
        axes.legend(fontsize=_FONT_PT - 1, framealpha=0.85, edgecolor="none", loc="best")


def _draw_hemisphere(axes: Any, panel: Hemisphere) -> None:
    low, high = panel.levels
    phi_rad = np.radians(panel.phi_deg)
    shown = axes.pcolormesh(
        phi_rad, panel.theta_deg, panel.values, cmap="inferno", clim=(low, high)
    )
    axes.plot(phi_rad, panel.valid_deg, "--", color=_MARK_COLOUR, linewidth=1)
    axes.set_rlim(0, 90)
    axes.set_rgrids((30, 60), ("30°", "60°"), color="white")
    axes.set_thetagrids(
        range(0, 360, 45), [f"{angle}°" * (angle != 90) for angle in range(0, 360, 45)]
    )
    axes.tick_params(pad=0)
    axes.grid(color="white", alpha=0.35, linewidth=0.5)
    _add_bar(axes, shown, panel.label, 1.14)


def _printable(text: str) -> str:
    """Keep a user's words from being read as mathematics, or drawn as empty boxes."""
    known = _known_characters()
    return "".join(letter if ord(letter) in known else "?" for letter in text).replace("$", r"\$")


def font_path(name: str = "DejaVuSans") -> Path:
    """Return one of the fonts that come with matplotlib, and so with every installation."""
    from matplotlib import get_data_path

    return Path(get_data_path(), "fonts", "ttf", f"{name}.ttf")


@cache
def _known_characters() -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    return frozenset(FT2Font(str(font_path())).get_charmap())
