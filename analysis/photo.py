"""A picture of the device and where it lies on the scan plane."""

from dataclasses import dataclass

Point = tuple[float, float]


@dataclass(frozen=True)
class Photo:
    """A PNG or JPEG image, with two or four of its points tied to positions on the device.

    `pixels` are (column, row) from the image's top left corner; `positions_m` are the (x, y)
    of the same points. Two points give scale, turn and shift; four give perspective too.
    """

    image: bytes
    pixels: tuple[Point, ...]
    positions_m: tuple[Point, ...]
