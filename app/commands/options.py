"""Options and output that several commands share."""

import functools
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ...analysis.errors import InputError
from ...analysis.field import Finding
from ...analysis.quantities import parse_quantity
from ...files.import_options import (
    DECIMAL_MARKS,
    FREQUENCY_UNITS,
    LENGTH_UNITS,
    PAIRS,
    ImportOptions,
)

Command = Callable[..., Any]


class Quantity(click.ParamType):
    """A value with a unit, such as `180mm`, delivered in SI units."""

    def __init__(self, kind: str, name: str) -> None:
        self.kind, self.name = kind, name

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        try:
            return parse_quantity(value, self.kind)
        except InputError as error:
            self.fail(str(error), param, ctx)


LENGTH = Quantity("m", "length")
FREQUENCY = Quantity("Hz", "frequency")
PATH = click.Path(path_type=Path)

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def _one_of(names: tuple[str, ...]) -> click.Choice:
    return click.Choice(names, case_sensitive=False)


_READING_OPTIONS = {
    "frequency_hz": ("--frequency", FREQUENCY, "Pick the frequency, or supply a missing one."),
    "columns": ("--columns", str, "Name a table's columns, such as x_mm,y_mm,-,level_dbm."),
    "unit": ("--unit", str, "The unit of a table's values, such as dBuV or V/m."),
    "height_m": ("--height", LENGTH, "The height of an imported scan's nearest plane."),
    "component": (
        "--component",
        str,
        "Supply a missing component, or pick one (Hx) or a kind (H).",
    ),
    "length_unit": ("--length-unit", _one_of(LENGTH_UNITS), "For positions that have no unit."),
    "frequency_unit": ("--frequency-unit", _one_of(FREQUENCY_UNITS), "Likewise for frequencies."),
    "decimal": ("--decimal", _one_of(DECIMAL_MARKS), "The decimal mark in numbers like 1,234."),
    "pairs": ("--pairs", _one_of(PAIRS), "What two columns under one frequency hold."),
    "matrix": ("--matrix", bool, "x runs along a table's first row, y down its first column."),
    "grid_step_m": ("--grid-step", LENGTH, "The spacing of a matrix of values alone."),
    "sheet": ("--sheet", str, "The sheet of a workbook to read."),
    "trace": ("--trace", click.IntRange(1), "The trace of an analyzer's export to read."),
    "hologram": ("--hologram", bool, "The imported magnitudes include a reference wave."),
}


def reading_options(command: Command) -> Command:
    """Add the options for reading a FILE, and pass them on as one `reading: ImportOptions`."""

    @functools.wraps(command)
    def with_options(**arguments: Any) -> Any:
        given = {name: arguments.pop(name) for name in _READING_OPTIONS}
        return command(reading=ImportOptions(**given), **arguments)

    for name, (flag, kind, text) in reversed(_READING_OPTIONS.items()):
        form: dict[str, Any] = {"is_flag": True} if kind is bool else {"type": kind}
        with_options = click.option(flag, name, default=None, help=text, **form)(with_options)
    return with_options


def print_json(summary: dict[str, Any]) -> None:
    click.echo(json.dumps(_finite(summary), indent=1, allow_nan=False))


def in_mm(length_m: float) -> float:
    """Return millimetres for output, without the binary noise of the product."""
    return round(length_m * 1e3, 6) + 0.0


def findings_json(findings: tuple[Finding, ...]) -> list[dict[str, str]]:
    return [{"code": finding.code, "message": finding.message} for finding in findings]


def print_findings(findings: tuple[Finding, ...]) -> None:
    for finding in findings:
        click.echo(f"Warning ({finding.code}): {finding.message}", err=True)


def _finite(value: Any) -> Any:
    """Replace NaN and infinity, which JSON lacks, by null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
