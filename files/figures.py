"""The source image as a figure, for a file of its own and for reports."""

from pathlib import Path

import numpy as np

from ..analysis.arrays import FloatArray
from ..analysis.errors import InputError
from ..analysis.imaging.image import SourceImage
from ..analysis.photo import Area, Photo
from ..analysis.quantities import format_frequency
from ..analysis.units import to_level_db
from .atomic import written_whole
from .panels import DOTS_PER_INCH, Map, Mark, draw, top_levels

#: How far below its peak an image's colour scale reaches.
IMAGE_RANGE_DB = 30.0
# The view closes in when all within this range of the peak takes under this share of the scan.
_CLOSE_UP_RANGE_DB, _CLOSE_UP_SHARE = 20.0, 0.25


def image_map(image: SourceImage, photo: Photo | None = None, title: str = "") -> Map:
    """Return a source image, with its sources numbered from the strongest."""
    level_db = to_level_db(image.total)
    return Map(
        title,
        image.field.grid,
        level_db,
        f"Level ({image.field.unit.level_name})",
        top_levels(IMAGE_RANGE_DB, level_db),
        marks=[Mark(s.x_m, s.y_m, str(rank)) for rank, s in enumerate(image.sources, 1)],
        photo=photo,
        view=_close_up(image, level_db, photo),
        is_smooth=True,
    )


def _close_up(image: SourceImage, level_db: FloatArray, photo: Photo | None) -> Area | None:
    """Return the surroundings of the sources and the device, if they are lost in a wide scan."""
    whole, (x_m, y_m) = Area.of_cells(image.field.grid), image.field.grid.mesh()
    bright = level_db >= np.nanmax(level_db) - _CLOSE_UP_RANGE_DB
    places_m = [*zip(x_m[bright], y_m[bright], strict=True), *(photo.positions_m if photo else ())]
    busy = Area.around([*places_m, *((source.x_m, source.y_m) for source in image.sources)])
    reach_m = max(busy.width_m, busy.height_m, 10 * image.field.grid.x.step_m)
    if reach_m > _CLOSE_UP_SHARE * min(whole.width_m, whole.height_m):
        return None
    x_m = np.clip(busy.x_min_m + busy.width_m / 2, whole.x_min_m + reach_m, whole.x_max_m - reach_m)
    y_m = np.clip(
        busy.y_min_m + busy.height_m / 2, whole.y_min_m + reach_m, whole.y_max_m - reach_m
    )
    return Area.around([(x_m - reach_m, y_m - reach_m), (x_m + reach_m, y_m + reach_m)])


def save_image_figure(
    image: SourceImage, path: Path, photo: Photo | None = None, *, is_virtual: bool = False
) -> None:
    """Save a source image with its axes, colour bar and sources, as PNG, SVG or PDF."""
    ending = path.suffix.lower()
    if ending not in (".png", ".svg", ".pdf"):
        raise InputError(f"Cannot tell the format of {path.name}: end it in .png, .svg or .pdf.")
    frequency_hz = image.field.frequency_hz
    title = "Source image" + (f" at {format_frequency(frequency_hz)}" if frequency_hz > 0 else "")
    figure = draw([image_map(image, photo, title + " (virtual)" * is_virtual)], tallest_in=5.6)
    with written_whole(path) as scratch:
        figure.savefig(scratch, format=ending[1:], dpi=DOTS_PER_INCH, bbox_inches="tight")
