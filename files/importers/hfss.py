"""Ansys HFSS `.fld`, from the field calculator: positions in metres, and no frequency."""

import re

from ...analysis.progress import Progress
from ...analysis.units import field_unit
from ..import_options import ImportOptions, OpenQuestion
from ..tables import parse_table
from .components import component_name, find_component
from .draft import Draft
from .roles import ask_for_columns
from .solver import read_solver_table
from .source import Source

_LABEL = re.compile(r'(?im)^.*?\b(Complex )?(Vector|Scalar) data +"+(.*)$')


def recognises(source: Source) -> bool:
    return bool(_LABEL.search(source.head[:2000]))


def read(source: Source, options: ImportOptions, progress: Progress) -> Draft:
    text = source.text()
    label = _LABEL.search(text)
    above = text[: label.end()] if label else ""
    line = 1 + above.count("\n")
    table = parse_table(text[len(above) :], source.name, options.decimal, progress, line)
    if options.columns or label is None:
        return read_solver_table(table, source.stem, options, [])
    if not re.search(r"(?i)X\W+Y\W+Z", label[0]):
        raise ask_for_columns(
            table, f"{source.name} does not list x, y and z. Export a Cartesian grid."
        )
    kind = _kind(label[3], options)
    names = _components(label[2], label[3], kind, source.name)
    if label[1]:
        values = [f"{name} {part}" for name in names for part in ("real", "imag")]
    else:
        values = [f"{name} ({field_unit(name or kind).linear_name})" for name in names]
    if len(table.headers) != 3 + len(values):
        cause = f"{source.name} has {len(table.headers)} columns where {3 + len(values)} are usual."
        raise ask_for_columns(table, cause)
    return read_solver_table(table, source.stem, options, ["x_m", "y_m", "z_m", *values])


def _kind(expression: str, options: ImportOptions) -> str:
    vector = re.search(r"<([EHB])x\W+\1y\W+\1z>|(?<![A-Za-z])([EHB])(?![A-Za-z])", expression)
    return (vector[1] or vector[2]) if vector else component_name(options.component or "")[:1]


def _components(shape: str, expression: str, kind: str, name: str) -> list[str]:
    if shape.lower() == "scalar":
        axis = re.search(r"Scalar([XYZ])", expression)
        return [kind + axis[1].lower() if kind and axis else find_component(expression)[0]]
    if not kind:
        cause = f"{name} does not say whether its vector is E or H."
        raise OpenQuestion(cause, component="E or --component H")
    return [kind + axis for axis in "xyz"]
