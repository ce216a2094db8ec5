"""All that is needed to repeat a result: instruments, settings, corrections and steps."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from ...analysis.calibration.summaries import term_rows
from ...analysis.grid import Axis
from ...analysis.quantities import format_duration, format_frequency, format_length, format_quantity
from ...analysis.scan import Method, Plane, Scan
from .document import Block, Paragraph, Section, Subheading, Table
from .study import Study
from .wording import METHODS, RECOVERIES, counted, frequency, listed, unbroken

Facts = dict[str, str]

_MOST_EVENTS, _MOST_LISTED = 30, 8
_LONGEST_UNBROKEN = 32
# Settings whose names end so are numbers in these units.
_ENDINGS = {"_hz": "Hz", "_m_per_s": "m/s", "_s": "s", "_m": "m", "_db": "dB", "_dbm": "dBm"}


def record_section(studies: Sequence[Study]) -> Section:
    """Give the first scan's record in full, and of the others what differs from it."""
    blocks: list[Block] = []
    first = _record(studies[0]) if studies else {}
    for study in studies:
        if study is studies[0]:
            named = f": {study.scan.name}" * (len(studies) > 1)
            for title, facts in first.items():
                blocks += [Subheading(title + named), Table(list(facts.items()))] if facts else []
        else:
            blocks += _differences(study, first)
        blocks += _corrections(study)
        blocks += _events(study.scan)
    return Section("Set-up and processing", blocks)


def _record(study: Study) -> dict[str, Facts]:
    provenance = study.scan.provenance
    return {
        "Scan": _scan_facts(study),
        "Instruments": {
            _words(role): _instrument_text(told) for role, told in provenance.instruments.items()
        },
        "Set-up": dict(_setup_facts(provenance.setup)),
        "Processing": _processing_facts(study),
    }


def _differences(study: Study, first: Mapping[str, Facts]) -> list[Block]:
    rows = [
        (name, facts.get(name, "None"))
        for title, facts in _record(study).items()
        for name in {**first[title], **facts}
        if facts.get(name) != first[title].get(name)
    ]
    rows += [("Notes", study.scan.notes.text)] if study.scan.notes.text.strip() else []
    return [Subheading(f"Where “{study.scan.name}” differs"), Table(rows)] if rows else []


def started_text(scan: Scan) -> str:
    try:
        return f"{datetime.fromisoformat(scan.provenance.started):%Y-%m-%d %H:%M %Z}".strip()
    except ValueError:
        return scan.provenance.started


def _scan_facts(study: Study) -> Facts:
    scan = study.scan
    is_declared = study.is_hologram and scan.method is Method.MAGNITUDE
    provenance, times_s = scan.provenance, scan.readings.times_s
    readings = f"{len(scan.readings):,}, in {scan.unit.level_name}"
    if flagged := int(np.count_nonzero(scan.readings.flags)):
        readings += f"; {flagged:,} overloaded, empty or for monitoring, and left out"
    bench_s = np.fmax.reduce(times_s, initial=0.0).item()
    states = [state for state in np.unique(scan.readings.states).tolist() if state]
    facts = {
        "Name": scan.name,
        "Origin": provenance.origin + " (virtual bench)" * provenance.is_virtual,
        "Started": started_text(scan),
        "Bench time": format_duration(bench_s) if bench_s else "",
        "Outcome": provenance.outcome.capitalize(),
        "Kind": "Magnitudes, taken as a hologram" if is_declared else METHODS[scan.method],
        "Frequencies": _frequencies_text(scan),
        "Components": ", ".join(name or "Not stated" for name in scan.component_names),
        "Area": "\n".join(_plane_text(plane) for plane in scan.planes[:_MOST_LISTED]),
        "Readings": readings,
        "Reference states": ", ".join(states),
        "Photo": f"Registered by {len(scan.photo.pixels)} points" if scan.photo else "",
    }
    return {name: text for name, text in facts.items() if text}


def _frequencies_text(scan: Scan) -> str:
    tones_hz = scan.frequencies_hz
    if np.isnan(tones_hz).any():
        return "Not stated"
    if len(tones_hz) <= _MOST_LISTED:
        return ", ".join(map(format_frequency, tones_hz))
    return f"{len(tones_hz):,} from {frequency(tones_hz[0])} to {frequency(tones_hz[-1])}"


def _plane_text(plane: Plane) -> str:
    def span(axis: Axis) -> str:
        if axis.count == 1:
            return format_length(axis.start_m)
        ends = f"{format_length(axis.start_m).removesuffix(' mm')} to {format_length(axis.stop_m)}"
        return f"{ends} by {format_length(axis.step_m)}"

    grid = plane.grid
    points = f"{grid.x.count} × {grid.y.count}" if grid.size > 1 else "One point"
    return f"{points} at z {format_length(plane.height_m)}: x {span(grid.x)}, y {span(grid.y)}"


def _processing_facts(study: Study) -> Facts:
    if study.image is None:
        return {}
    image = study.image
    steps = [f"({rank}) {step}" for rank, step in enumerate(image.field.steps, 1)]
    names = [name for name in image.field.tangential_names if name]
    if len(names) > 1:
        steps.append(f"({len(steps) + 1}) {listed(names)} added in power")
    method = RECOVERIES[study.recovery]
    return {
        "Method": f"{method.capitalize()}, at {frequency(study.frequency_hz)}",
        "Corrections": study.scan.corrections.name if study.scan.corrections else "None",
        "Steps": "\n".join(steps) or "None: the readings are shown as they are",
    }


def _corrections(study: Study) -> list[Block]:
    chain = study.scan.corrections
    if chain is None or not chain.terms:
        return []
    at_hz = study.frequency_hz
    header, rows = term_rows(chain, at_hz if at_hz > 0 else None)
    return [Table(rows, header, f"Corrections of {study.scan.name}, at {frequency(at_hz)}.")]


def _events(scan: Scan) -> list[Block]:
    events = list(scan.provenance.events)
    if (extra := len(events) - _MOST_EVENTS) > 0:
        half = _MOST_EVENTS // 2
        events[half:-half] = [f"… {counted(extra, 'further line')} in the scan file …"]
    return [Subheading(f"Log of “{scan.name}”"), Paragraph("\n".join(events), "small")] * bool(
        events
    )


def _setup_facts(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield a row for each table of the set-up file."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            plain = {name: item for name, item in value.items() if not isinstance(item, Mapping)}
            if text := _settings_text(plain):
                yield _words(prefix + key), text
            yield from _setup_facts(value, f"{prefix}{key} ")


def _instrument_text(told: Mapping[str, Any]) -> str:
    settings = _settings_text({key: value for key, value in told.items() if key != "identity"})
    return f"{told.get('identity', '')}\n{settings}".strip()


def _settings_text(settings: Mapping[str, Any]) -> str:
    parts = (
        _setting(key, value) for key, value in settings.items() if value not in (None, "", [], {})
    )
    return "; ".join(parts)


def _setting(key: str, value: Any) -> str:
    ending = next((ending for ending in _ENDINGS if key.endswith(ending)), "")
    name = key.removesuffix(ending).replace("_", " ")
    text = f"{name}: {_value_text(value, _ENDINGS.get(ending, ''))}"
    return unbroken(text) if len(text) <= _LONGEST_UNBROKEN else text


def _value_text(value: Any, unit: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return f"({_settings_text(value)})"
    if isinstance(value, list | tuple):
        return ", ".join(_value_text(item, unit) for item in value)
    return format_quantity(value, unit, 9) if isinstance(value, int | float) else str(value)


def _words(key: str) -> str:
    return key.replace("_", " ").capitalize()
