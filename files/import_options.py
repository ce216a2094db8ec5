"""What a user can say about a file that leaves something open."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ImportOptions:
    """Answers for a file that does not state everything. None leaves it to the file.

    `columns` names a table's columns, separated by commas, with `-` for one to skip.
    `frequency_hz` supplies a missing frequency; in a file that has several, all are still read.
    """

    frequency_hz: float | None = None
    columns: str | None = None
    unit: str | None = None
    height_m: float | None = None
    component: str | None = None
