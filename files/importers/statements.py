"""What the lines around a table state: `# unit: V/m`, `Frequency;2.4 GHz`, `X(mm)`."""

import re
from collections.abc import Iterable

from ...analysis.errors import InputError
from ...analysis.quantities import parse_quantity
from ..import_options import ImportOptions, OpenQuestion
from ..table_parsing.cells import parse_number
from ..table_parsing.spelling import Measure, measure_of, plain, split_unit

_STATEMENT = re.compile(r"""[\s#%!/*"]*([^:=,;\t"]{1,40})"?\s*[:=,;\t][\s,;"]*(.{0,200})""")
# Below this, a bare frequency may as well be in kHz or MHz.
_SURELY_HERTZ = 1e6


class Statements:
    """Settings written as a key and a value, one to a line. `notes` gathers what is assumed."""

    def __init__(self, name: str, lines: Iterable[str], options: ImportOptions) -> None:
        self.name, self.options = name, options
        self.notes: list[str] = []
        self._lines = [plain(line) for line in lines]
        self._entries: list[tuple[str, Measure | None, str]] = []
        for match in filter(None, map(_STATEMENT.match, self._lines)):
            key, measure = split_unit(match[1])
            words = " ".join(re.findall(r"[a-z]+", key.lower()))
            self._entries.append((words, measure, match[2].strip('",;\t ')))

    def mention(self, pattern: str) -> bool:
        return any(re.search(pattern, line, re.IGNORECASE) for line in self._lines)

    def text(self, keys: str) -> str:
        """Return the first value whose key matches the pattern `keys`, or ""."""
        return next((value for key, _, value in self._entries if re.fullmatch(keys, key)), "")

    def measure(self, keys: str, *kinds: str) -> Measure | None:
        found = (measure_of(value) for key, _, value in self._entries if re.fullmatch(keys, key))
        return next((measure for measure in found if measure and measure.kind in kinds), None)

    def value_measure(self) -> Measure | None:
        keys = "(?:(?:y|y axis|data|level|value|amplitude) )?units?"
        return self.measure(keys, "level", "linear", "power")

    def frequency_hz(self) -> float | None:
        return self._quantity("(?:test |scan )?(?:f|freq|frequency)", "frequency")

    def height_m(self) -> float | None:
        return self._quantity("(?:probe |scan )?(?:z|height)", "length")

    def _quantity(self, keys: str, kind: str) -> float | None:
        found = set()
        for key, measure, value in self._entries:
            number = re.fullmatch(keys, key) and parse_number(re.sub(r"[;\t]|,(?=\D)", " ", value))
            if not number:
                continue
            size = number.value("," if "," in value else ".")
            measure = measure_of(number.unit) or measure
            if measure and measure.kind == kind:
                found.add(float(f"{size * measure.scale:.14g}"))
            elif kind == "frequency" and size >= _SURELY_HERTZ:
                found.add(size)
        if len(found) > 1:
            what = "height" if kind == "length" else kind
            raise InputError(
                f"The notes in {self.name} state more than one {what}. Give the {what} a column, "
                "or save each part as a file of its own."
            )
        return found.pop() if found else None

    def length_scale(self) -> float:
        """Return the size in metres of positions whose header has no unit."""
        if self.options.length_unit:
            return parse_quantity(f"1 {self.options.length_unit}", "m")
        stated = self.measure("(?:(?:length|position|coordinate|x y|xy) )?units?", "length")
        beside_axis = re.findall(r"(?i)\b[xy] ?[(\[](\w+)[)\]]", "\n".join(self._lines))
        found = {stated} if stated else set(map(measure_of, beside_axis))
        scales = [measure.scale for measure in found if measure and measure.kind == "length"]
        if len(scales) != 1:
            cause = f"{self.name} does not say what unit its positions are in."
            raise OpenQuestion(cause, length_unit="mm (or cm, m, um, in, mil)")
        self.notes.append("The unit of the positions was taken from the lines above the table.")
        return scales[0]

    def frequency_scale(self, highest: float) -> float:
        """Return the size in hertz of frequencies, up to `highest`, that have no unit."""
        if self.options.frequency_unit:
            return parse_quantity(f"1 {self.options.frequency_unit}", "Hz")
        if stated := self.measure("(?:(?:x|x axis|freq|frequency) )?units?", "frequency"):
            return stated.scale
        if not highest >= _SURELY_HERTZ:
            cause = f"{self.name} does not say what unit its frequencies are in."
            raise OpenQuestion(cause, frequency_unit="MHz (or Hz, kHz, GHz)")
        self.notes.append("The frequencies have no unit, and were taken to be in Hz.")
        return 1.0
