"""The one shape in which readings, fields and images reach every writer."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version

import numpy as np

from ...analysis.arrays import ComplexArray, FloatArray, IntArray, Values
from ...analysis.errors import InputError
from ...analysis.field import Field, Finding
from ...analysis.progress import Progress
from ...analysis.quantities import format_frequency
from ...analysis.recovery import Recovery
from ...analysis.scan import Method, Notes, Plane, Provenance, Readings, Scan
from ...analysis.traces import ArrayTraces
from ...analysis.units import field_unit

#: The methods whose readings are of the probe's signal and a reference together.
MIXED_WITH_REFERENCE = (Method.HOLOGRAPHY, Method.STEPPED, Method.PHASE_RESOLVED)
# So many values are held at once; a larger scan is read trace by trace.
_MOST_VALUES_HELD = 8_000_000
_VALUES_PER_BLOCK = 50_000
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, eq=False)
class Export:
    """A scan to be written, with what it holds ("raw readings") and how that was made."""

    scan: Scan
    content: str = "raw readings"
    steps: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    progress: Progress = field(default_factory=Progress)

    def blocks(self, readings: IntArray | None = None) -> Iterator[tuple[IntArray, Values]]:
        """Yield some readings' indices and their `[reading, frequency]` values under exp(+jωt).

        By default these are all the usable readings, in the order measured.
        """
        scan = self.scan
        readings = np.flatnonzero(scan.usable()) if readings is None else readings
        tones = len(scan.frequencies_hz)
        fits = tones * len(scan.readings) <= _MOST_VALUES_HELD
        whole = scan.traces.columns(0, tones) if fits else None
        count = max(1, _VALUES_PER_BLOCK // tones)
        for start in range(0, len(readings), count):
            self.progress.report(start / len(readings), "Writing")
            chosen = readings[start : start + count]
            values = whole[chosen] if whole is not None else _rows(scan, chosen)
            yield chosen, self.outgoing(values)

    def outgoing(self, stored: Values) -> Values:
        """Return stored values in double precision and under exp(+jωt)."""
        values = stored.astype(complex if self.scan.traces.is_complex else float)
        return values.conj() if self.scan.conjugate else values

    def description(self) -> dict[str, str]:
        """Say what the numbers are, for the formats that have room for it."""
        scan, provenance = self.scan, self.scan.provenance
        entries = {
            "title": scan.notes.title or scan.name,
            "device": scan.notes.device,
            "operator": scan.notes.operator,
            "comment": scan.notes.text,
            "source": f"emiscope {version('emiscope')}",
            "virtual": "true: simulated, not measured" if provenance.is_virtual else "",
            "measured": provenance.started,
            "content": self.content,
            "method": scan.method.value,
            "amplitudes": "RMS, time convention exp(+jwt)",
            "history": "\n".join(self.steps),
            "warnings": "\n".join(finding.message for finding in self.findings),
        }
        return {key: clean_text(text) for key, text in entries.items() if text}


def clean_text(text: str) -> str:
    """Drop the control characters that XML, HTML and HDF5 cannot hold."""
    return _UNWRITABLE.sub("", text)


def unit_goes_by_component(scan: Scan) -> bool:
    """Say whether values are in V/m, A/m or T as each one's component implies."""
    units = {field_unit(name) for name in scan.component_names}
    return scan.unit in units and all(unit.is_field for unit in units)


def _rows(scan: Scan, readings: IntArray) -> Values:
    return np.array([scan.traces.row(int(reading)) for reading in readings])


def reference_findings(scan: Scan, recovery: Recovery) -> tuple[Finding, ...]:
    """Warn where a plain map of the readings would pass for the device's field."""
    if recovery is not Recovery.MAGNITUDE or scan.method not in MIXED_WITH_REFERENCE:
        return ()
    message = (
        "These levels hold the reference wave as well as the device's field. Use a method that "
        "separates the two; for several reference states it needs the combining network."
    )
    return (Finding("includes-reference", message),)


def one_tone(scan: Scan, frequency_index: int) -> Scan:
    """Return `scan` with only one of its frequencies."""
    kept = slice(frequency_index, frequency_index + 1)
    factors: Mapping[str, ComplexArray] = {
        state: values[kept] for state, values in scan.reference_factors.items()
    }
    return replace(
        scan,
        frequencies_hz=scan.frequencies_hz[kept],
        traces=ArrayTraces(np.array(scan.traces.columns(kept.start, kept.stop))),
        reference_factors=factors,
    )


def fields_as_scan(fields: Sequence[Field], source: Scan | None = None) -> Scan:
    """Return fields at any heights and frequencies as the scan that would have measured them.

    The notes, photo and virtual label are those of `source`, the scan that they were made from.
    """
    _check_alike(fields)
    frequencies_hz = np.unique([field.frequency_hz for field in fields])
    layers = list(
        dict.fromkeys((f.height_m, f.grid, name) for f in fields for name in f.components)
    )
    starts = dict(zip(layers, np.cumsum([0] + [g.size for _, g, _ in layers]), strict=False))
    has_phase = all(field.has_phase for field in fields)
    count = sum(grid.size for _, grid, _ in layers)
    values = np.full((count, len(frequencies_hz)), np.nan, complex if has_phase else float)
    for each in fields:
        column = np.searchsorted(frequencies_hz, each.frequency_hz)
        for name, component in each.components.items():
            start = starts[each.height_m, each.grid, name]
            flat = component.ravel() if has_phase else np.abs(component).ravel()
            values[start : start + flat.size, column] = flat
    positions_m = np.concatenate([_nodes_m(Plane(height, grid)) for height, grid, _ in layers])
    names = np.repeat([name for *_, name in layers], [grid.size for _, grid, _ in layers])
    known = np.isfinite(values).any(axis=1)
    grids = {height: grid for height, grid, _ in layers}
    method = Method.MULTI_PLANE if len(grids) > 1 else Method.MAGNITUDE
    return Scan(
        source.name if source else "field",
        Method.ESM if has_phase else method,
        frequencies_hz,
        Readings.at(positions_m[known], names[known]),
        ArrayTraces(values[known]),
        fields[0].unit,
        planned_planes=tuple(Plane(height, grids[height]) for height in sorted(grids)),
        photo=source.photo if source else None,
        notes=source.notes if source else Notes(),
        provenance=_derived_provenance(fields, source),
    )


def _check_alike(fields: Sequence[Field]) -> None:
    if not fields:
        raise InputError("There is no field to export.")
    first = fields[0].unit
    for other in fields:
        is_si_pair = all(unit.is_field and unit.si_scale == 1 for unit in (first, other.unit))
        if other.unit != first and not is_si_pair:
            raise InputError(
                f"The field at {format_frequency(other.frequency_hz)} is in "
                f"{other.unit.level_name} and another in {first.level_name}. Export them apart."
            )


def _nodes_m(plane: Plane) -> FloatArray:
    x_m, y_m = plane.grid.mesh()
    return np.column_stack([x_m.ravel(), y_m.ravel(), np.full(x_m.size, plane.height_m)])


def _derived_provenance(fields: Sequence[Field], source: Scan | None) -> Provenance:
    if source is None:
        return Provenance(events=fields[0].steps)
    return replace(
        source.provenance,
        origin=f"Computed from {source.name}",
        events=(*source.provenance.events, *fields[0].steps),
        readings_planned=None,
    )
