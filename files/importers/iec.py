"""Near-field scans in the XML layout of IEC TR 61967-1-1: one component in each XML file."""

import re
from dataclasses import replace
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from ...analysis.arrays import FloatArray, Values
from ...analysis.errors import InputError
from ...analysis.photo import Area
from ...analysis.progress import Progress
from ...analysis.scan import Notes
from ...analysis.units import DBM, UNITS, field_unit
from .. import limits
from ..import_options import ImportOptions, OpenQuestion
from ..table_parsing.cells import parse_number
from ..table_parsing.spelling import Measure, measure_of
from .amplitudes import from_parts, given_measure, to_linear, unit_notes, with_phase
from .components import component_name
from .draft import Draft
from .iec_photo import read_photo
from .solver import laid_flat
from .source import Source


def recognises(source: Source) -> bool:
    return bool(re.search(r"<(?:\w+:)?(?:Emission|Immunity)Scan\b|<!DOCTYPE Emis", source.head))


def read(source: Source, options: ImportOptions, progress: Progress) -> Draft:
    tree = _Tree(source)
    form = tree.text("Data/Measurement/Format").lower()
    if form not in ("", "ri", "ma"):
        raise InputError(f"{source.name} has the Format '{form}'; only ri, ma or none can be read.")
    frequencies_hz = _frequencies_hz(tree)
    positions_m, numbers = _rows(tree, len(frequencies_hz) * (2 if form else 1), progress)
    component = component_name(tree.text("Probe/Field"))
    measure, notes = _measure(tree, form, component, options)
    order = np.argsort(frequencies_hz)
    said = dict(re.findall(r"(?m)^[ \t]*(\w+): (.*)$", tree.text("Notes")))
    draft = Draft(
        source.stem,
        positions_m,
        np.full(len(numbers), component),
        frequencies_hz[order],
        _amplitudes(numbers, form, measure)[:, order],
        measure.unit if measure and measure.unit != field_unit(component) else None,
        (*notes, *unit_notes(options)),
        is_virtual="virtual" in said,
        description=Notes(
            said.get("title", ""), tree.text("Component/Name"), said.get("operator", "")
        ),
    )
    if tree.text("Probe/Perf_factor/List") or tree.text("Setup/Transducer/Gain"):
        draft = draft.noting("The probe factor and gain in the file were not applied.")
    is_own = "emiscope" in tree.text("Source").lower()
    return _with_photo(draft, tree) if is_own else laid_flat(draft)


class _Tree:
    """The XML, with paths that disregard case and namespaces."""

    def __init__(self, source: Source) -> None:
        from defusedxml import DefusedXmlException, ElementTree

        self.source, self.name = source, source.name
        try:
            self._root: Element = ElementTree.fromstring(source.text().strip())
        except DefusedXmlException as error:
            raise InputError(f"{self.name} defines XML entities, which are not read.") from error
        except ParseError as error:
            raise InputError(f"{self.name} is not well-formed XML: {error}.") from error
        for element in self._root.iter():
            element.tag = element.tag.rpartition("}")[2].lower()
        if self._root.tag != "emissionscan":
            raise InputError(f"{self.name} is not an emission scan.")
        if len(self._root.findall("data")) > 1 or len(self._root.findall("data/measurement")) > 1:
            raise InputError(f"{self.name} holds several measurements. Save each as its own file.")

    def text(self, path: str) -> str:
        found = (element.text or "" for element in self._root.findall(path.lower()))
        return "\n".join(found).strip()

    def scale(self, path: str, kind: str) -> float:
        """Return the size of the unit at `path`: metres or hertz if it is empty."""
        return self._scale_of(self.text(path), path, kind)

    def _scale_of(self, unit: str, path: str, kind: str) -> float:
        measure = measure_of(unit)
        if unit and not (measure and measure.kind == kind):
            raise InputError(f"'{unit}' in {path} of {self.name} is not a unit of {kind}.")
        return measure.scale if measure else 1.0

    def quantity(self, text: str, path: str, kind: str, bare_scale: float) -> float:
        number = parse_number(text)
        if number is None or not abs(number.value(".")) < 1e18:
            raise InputError(f"'{text[:40]}' in {path} of {self.name} is not a number.")
        scale = self._scale_of(number.unit, path, kind) if number.unit else bare_scale
        return float(f"{number.value(',' if ',' in text else '.') * scale:.15g}")

    def length_m(self, tag: str) -> float | None:
        text, scale = self.text(f"Data/{tag}"), self.axis_scale(tag[0])
        return self.quantity(text, tag, "length", scale) if text else None

    def axis_scale(self, axis: str) -> float:
        return self.scale(f"Data/Measurement/Unit_{axis}", "length")


def _with_photo(draft: Draft, tree: _Tree) -> Draft:
    """Add the photo. The readings are worth having without it, so a fault is only noted."""
    if not (name := tree.text("Component/Image/Path")):
        return draft
    try:
        scale = tree.scale("Component/Image/Unit", "length")
        x_m, width_m, y_m, height_m = (
            tree.quantity(tree.text(f"Component/Image/{tag}"), tag, "length", scale)
            for tag in ("Xoffset", "Xsize", "Yoffset", "Ysize")
        )
        area = Area(x_m, x_m + width_m, y_m, y_m + height_m)
        return replace(draft, photo=read_photo(tree.source.beside(name), area))
    except InputError as error:
        return draft.noting(f"The photo was left out: {error}")


def _frequencies_hz(tree: _Tree) -> FloatArray:
    path, scale = "Data/Frequencies/List", tree.scale("Data/Frequencies/Unit", "frequency")
    words = re.findall(r"(?i)[^\s;]+(?: [kmg]?hz)?", tree.text(path))
    frequencies_hz = np.array([tree.quantity(word, path, "frequency", scale) for word in words])
    if len(np.unique(frequencies_hz)) < len(words) or (frequencies_hz < 0).any():
        raise InputError(f"{tree.name} lists a frequency twice, or a negative one.")
    return frequencies_hz if words else np.array([np.nan])


def _rows(tree: _Tree, width: int, progress: Progress) -> tuple[FloatArray, FloatArray]:
    """Return each point's position and its `width` numbers."""
    system = tree.text("Data/Coordinates").lower() or "xyz"
    if system not in ("xyz", "none"):
        raise InputError(f"{tree.name} has '{system}' coordinates; only xyz and none can be read.")
    leading = 3 if system == "xyz" else 0
    parts = [_numbers(*data, leading and leading + width, progress) for data in _data_texts(tree)]
    numbers = np.concatenate(parts)
    limits.check_limit(tree.name, len(numbers), 2 * limits.MOST_VALUES, "numbers")
    if not len(numbers) or len(numbers) % (leading + width):
        raise InputError(
            f"The data of {tree.name} has {len(numbers)} numbers, which is not {leading + width} "
            "for each point. Check its Format and its list of frequencies."
        )
    rows = numbers.reshape(-1, leading + width)
    if not leading:
        return _grid_positions_m(tree, len(rows)), rows
    if not (np.abs(rows[:, :3]) < 1e9).all():
        raise InputError(f"A point in the data of {tree.name} has no usable position.")
    return rows[:, :3] * [tree.axis_scale(axis) for axis in "xyz"], rows[:, 3:]


def _data_texts(tree: _Tree) -> list[tuple[str, str]]:
    if listed := tree.text("Data/Measurement/Data_files"):
        # Names are split by spaces, but a name may also have spaces in it.
        names = [name.strip() for name in re.findall(r"(?s).+?(?:\.\w+(?=\s)|$)", listed)]
        return [(tree.source.beside(name).text(), name) for name in dict.fromkeys(names)]
    return [(tree.text("Data/Measurement/List"), tree.name)]


def _numbers(text: str, name: str, per_line: int, progress: Progress) -> FloatArray:
    progress.report(None, f"Reading {name}")
    lines = [line for line in text.split("\n") if line.strip()[:1] not in "#!%"]
    if not lines:
        return np.empty(0)
    try:
        numbers = np.loadtxt(lines, ndmin=2)
    except ValueError:
        return np.array([_number(word, name) for line in lines for word in line.split()])
    if per_line and numbers.shape[1] % per_line:
        raise InputError(
            f"Each line of {name} has {numbers.shape[1]} numbers, where its Format and its list of "
            f"frequencies call for {per_line}."
        )
    return numbers.ravel()


def _number(word: str, name: str) -> float:
    try:
        return float(word.replace(",", "."))
    except ValueError:
        raise InputError(f"'{word[:40]}' in the data of {name} is not a number.") from None


def _grid_positions_m(tree: _Tree, points: int) -> FloatArray:
    """Return the nodes of the regular grid, x fastest."""
    axes = []
    for axis in "XYZ":
        start, step, stop = (tree.length_m(axis + part) for part in ("0", "step", "max"))
        start = start or 0.0
        steps = (stop - start) / step if step and stop is not None else 0
        axes.append((start, step or 0.0, round(min(abs(steps), 1e12)) + 1, np.sign(steps)))
    counts = [count for _, _, count, _ in axes]
    if counts[0] * counts[1] * counts[2] != points:
        size = " x ".join(map(str, counts))
        raise InputError(f"{tree.name} describes a grid of {size} points, but has {points}.")
    x, y, z = (start + sign * step * np.arange(count) for start, step, count, sign in axes)
    return np.stack(np.meshgrid(z, y, x, indexing="ij")[::-1], axis=-1).reshape(-1, 3)


def _measure(
    tree: _Tree, form: str, component: str, options: ImportOptions
) -> tuple[Measure | None, list[str]]:
    """Return the unit of the values, or None for the component's SI unit, and what was assumed."""
    name = tree.text("Data/Measurement/Unit")
    stated = measure_of(name)
    stated = stated if stated and stated.unit else None
    if options.unit:
        return given_measure(options, stated), []
    if name and stated is None:
        raise OpenQuestion(f"{tree.name} has the unknown unit '{name}'.", unit="V/m (or dBm ...)")
    if stated is None and form == "ma":
        cause = f"{tree.name} does not say what unit its magnitudes are in."
        raise OpenQuestion(cause, unit="V/m (or A/m, dBm ...)")
    if stated is None and not form:
        return Measure("level", unit=DBM), ["No unit is stated; the format's dBm is used."]
    own, unit = field_unit(component), stated.unit if stated else None
    if stated and unit and unit.is_field and own.is_field and unit.quantity != own.quantity:
        # Some writers put V/m under every field.
        alike = (u for u in UNITS if (u.quantity, u.si_scale) == (own.quantity, unit.si_scale))
        note = f"The unit {name} does not fit {component}; the component was trusted."
        return replace(stated, unit=next(alike, own)), [note]
    return stated, []


def _amplitudes(numbers: FloatArray, form: str, measure: Measure | None) -> Values:
    if form == "ri":
        return from_parts(numbers[:, ::2], numbers[:, 1::2])
    if form == "ma":
        return with_phase(to_linear(numbers[:, ::2], measure), numbers[:, 1::2])
    return np.abs(to_linear(numbers, measure))
