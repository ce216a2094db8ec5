"""The photo in an IEC archive that emiscope wrote: a PNG squared up with the scan's axes."""

import io

from ...analysis.errors import InputError
from ...analysis.photo import Area, Photo, homography
from ..pictures import LONGEST_SIDE_PX
from .source import Source


def read_photo(picture: Source, area: Area) -> Photo:
    """Return `picture` as a photo whose edges lie on those of `area`, or raise `InputError`."""
    from PIL import Image

    data = picture.read(-1)
    too_large = Image.DecompressionBombError, Image.DecompressionBombWarning
    try:
        with Image.open(io.BytesIO(data), formats=["PNG"]) as opened:
            width, height = opened.size
            if max(width, height) > LONGEST_SIDE_PX:
                raise Image.DecompressionBombError
            opened.load()
    except too_large:
        raise InputError(f"{picture.name} has too many pixels.") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{picture.name} is damaged, or no PNG.") from error
    corners_m = (area.x_min_m, area.y_min_m), (area.x_max_m, area.y_max_m)
    photo = Photo(data, ((0.0, float(height)), (float(width), 0.0)), corners_m)
    homography(photo)  # refuses corners that coincide
    return photo
