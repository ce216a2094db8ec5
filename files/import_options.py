"""What a user can say about a file that leaves something open, and how they are asked."""

from dataclasses import dataclass

from ..analysis.errors import InputError

LENGTH_UNITS = ("mm", "cm", "m", "um", "in", "mil")
FREQUENCY_UNITS = ("Hz", "kHz", "MHz", "GHz")
DECIMAL_MARKS = ("point", "comma")
PAIRS = ("real-imag", "magnitude-phase")


@dataclass(frozen=True)
class ImportOptions:
    """Answers for a file that does not state everything. None leaves it to the file.

    Attributes
    ----------
    frequency_hz
        Supplies a missing frequency. In a file that has several, all are still read.
    columns
        Names a table's columns, separated by commas, with `-` for one to skip.
    unit
        The unit of the values, in place of any that the file states.
    height_m
        The height of the nearest plane. Other planes keep their distance from it.
    component
        Supplies a missing component, or picks one (`Hx`) or one kind (`H`) of several.
    length_unit, frequency_unit
        The unit of positions and frequencies that are written without one.
    decimal
        One of `DECIMAL_MARKS`, for numbers such as 1,234 that can be read two ways.
    pairs
        One of `PAIRS`: what two columns under one frequency hold.
    matrix
        Read a table as a matrix with x along its first row and y down its first column.
    grid_step_m
        Read a table as a matrix of values alone, this far apart.
    sheet, trace
        Which sheet of a workbook, and which trace (from 1) of an analyzer's export, to read.
    hologram
        Whether magnitudes were measured together with a reference wave.
    """

    frequency_hz: float | None = None
    columns: str | None = None
    unit: str | None = None
    height_m: float | None = None
    component: str | None = None
    length_unit: str | None = None
    frequency_unit: str | None = None
    decimal: str | None = None
    pairs: str | None = None
    matrix: bool | None = None
    grid_step_m: float | None = None
    sheet: str | None = None
    trace: int | None = None
    hologram: bool | None = None


class OpenQuestion(InputError):
    """A file cannot be read until the user gives the `wanted` fields of `ImportOptions`.

    The message names the command-line option; `cause` is the message without that.
    """

    def __init__(self, cause: str, **examples: str) -> None:
        flags = (f"{_flag(name)} {example}".strip() for name, example in examples.items())
        super().__init__(f"{cause} Add {', or '.join(flags)}.")
        self.cause = cause
        self.wanted = tuple(examples)


class NoData(InputError):
    """A file holds nothing like readings, and so may be passed over in a folder."""


def _flag(name: str) -> str:
    return "--" + name.removesuffix("_hz").removesuffix("_m").replace("_", "-")
