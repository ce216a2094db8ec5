"""Reading a photo of the device, and squaring it up with the scan plane."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.errors import InputError
from ..analysis.photo import Area, Photo, homography

#: A picture is scaled down to this; it is finer than any screen or printed figure.
LONGEST_SIDE_PX = 2400
_MOST_PIXELS = 150_000_000
_FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "WEBP", "GIF")


@dataclass(frozen=True)
class Picture:
    """An upright PNG or JPEG image."""

    image: bytes
    width: int
    height: int


def read_picture(path: Path) -> Picture:
    """Read a photo or drawing, turned as its camera meant and scaled down if huge.

    The result is encoded afresh, so no location or other camera record is passed on with a scan.
    """
    from PIL import Image, ImageOps

    try:
        with path.open("rb") as file, Image.open(file, formats=_FORMATS) as opened:
            is_photo = opened.format in ("JPEG", "MPO", "WEBP")
            opened.draft("RGB", (LONGEST_SIDE_PX, LONGEST_SIDE_PX))
            if opened.width * opened.height > _MOST_PIXELS:
                raise Image.DecompressionBombError
            upright = _opaque(ImageOps.exif_transpose(opened))
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise InputError(f"{path.name} has too many pixels. Save a smaller copy of it.") from None
    except (OSError, ValueError, SyntaxError) as error:
        cause = getattr(error, "strerror", None) or "it is damaged, or no PNG, JPEG, BMP or TIFF"
        raise InputError(f"Cannot read {path.name} as a picture: {cause}.") from error
    upright.thumbnail((LONGEST_SIDE_PX, LONGEST_SIDE_PX), Image.Resampling.LANCZOS)
    encoded = io.BytesIO()
    upright.save(encoded, "JPEG" if is_photo else "PNG", quality=92)
    return Picture(encoded.getvalue(), *upright.size)


def _opaque(image: Any) -> Any:
    """Return plain RGB, with white paper behind a transparent drawing."""
    from PIL import Image

    if image.mode.startswith("I"):
        # Converting 16-bit grey directly would clip nearly all of it to white.
        levels = np.asarray(image, dtype=np.float32)
        image = Image.fromarray((levels * (255 / max(levels.max(), 255))).astype(np.uint8))
    paper = Image.new("RGB", image.size, "white")
    image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    paper.paste(image, mask=image if image.mode == "RGBA" else None)
    return paper


def rectified(photo: Photo, area: Area, longest_px: int = 1400) -> Any:
    """Return `area` of the device as a Pillow RGBA image, top row at the largest y.

    It is transparent where the photo does not reach.
    """
    from PIL import Image

    pixel_m = max(area.width_m, area.height_m) / longest_px
    size = max(round(area.width_m / pixel_m), 1), max(round(area.height_m / pixel_m), 1)
    to_metres = np.array(
        [
            [area.width_m / size[0], 0, area.x_min_m],
            [0, -area.height_m / size[1], area.y_max_m],
            [0, 0, 1],
        ]
    )
    to_photo = np.linalg.inv(homography(photo)) @ to_metres
    try:
        with Image.open(io.BytesIO(photo.image), formats=_FORMATS) as opened:
            source = opened.convert("RGBA")
    except OSError as error:
        raise InputError("The photo in this scan is damaged. Load it again.") from error
    coefficients = (to_photo / to_photo[2, 2]).ravel()[:8].tolist()
    return source.transform(
        size, Image.Transform.PERSPECTIVE, coefficients, Image.Resampling.BICUBIC
    )
