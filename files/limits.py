"""Limits on what is read, far above real use, so that a damaged file fails quickly."""

from ..analysis.errors import InputError

#: Of one file, and of all that an archive or a workbook unpacks to.
MOST_BYTES = 1_000_000_000
MOST_ROWS = 20_000_000
MOST_COLUMNS = 250_000
#: Readings times frequencies.
MOST_VALUES = 200_000_000
MOST_FILES = 250_000
MOST_WORKBOOK_CELLS = 20_000_000
#: How many times its own size an archive may unpack to, once that passes `SMALL_ARCHIVE_BYTES`.
MOST_EXPANSION = 200
SMALL_ARCHIVE_BYTES = 50_000_000


def check_limit(name: str, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(
            f"{name} has {count:,} {things}, and the limit is {limit:,}. Import a part of it."
        )
