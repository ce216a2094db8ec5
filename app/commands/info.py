"""`emiscope info`: what a file holds."""

import math
from pathlib import Path
from typing import Any

import click

from ...analysis.quantities import format_duration, format_frequency
from ...analysis.scan import Scan
from ...analysis.summary import bench_seconds, readings_done, strongest_reading
from ...files.import_options import ImportOptions
from ...files.loading import load_scan
from .options import PATH, in_mm, json_option, print_json, reading_options


@click.command()
@click.argument("file", type=PATH)
@reading_options
@json_option
def command(file: Path, reading: ImportOptions, as_json: bool) -> None:
    """Describe a scan or any file that can be imported."""
    scan = load_scan(file, reading)
    summary = _summary(scan, reading.frequency_hz)
    if as_json:
        print_json(summary)
    else:
        click.echo("\n".join(_lines(scan, summary)))


def _summary(scan: Scan, frequency_hz: float | None) -> dict[str, Any]:
    done, peak = readings_done(scan), strongest_reading(scan, frequency_hz)
    summary = {
        "method": str(scan.method),
        "points_done": done,
        "points_planned": scan.provenance.readings_planned or done,
        "outcome": scan.provenance.outcome or None,
        "frequencies": len(scan.frequencies_hz),
        "components": list(scan.component_names),
        "heights_mm": [in_mm(plane.height_m) for plane in scan.planes],
        "virtual": scan.provenance.is_virtual,
        "peak": peak
        and {
            "x_mm": in_mm(peak.x_m),
            "y_mm": in_mm(peak.y_m),
            "frequency_hz": peak.frequency_hz,
            "level_db": peak.level_db,
            "unit": peak.unit.level_name,
        },
        "bench_seconds": bench_seconds(scan),
    }
    if sources_m := scan.provenance.virtual_sources_m:
        summary["virtual_sources"] = [{"x_mm": in_mm(x), "y_mm": in_mm(y)} for x, y in sources_m]
    return summary


def _lines(scan: Scan, summary: dict[str, Any]) -> list[str]:
    lowest_hz, highest_hz = scan.frequencies_hz[[0, -1]]
    frequencies = "not stated" if math.isnan(lowest_hz) else format_frequency(lowest_hz)
    if summary["frequencies"] > 1:
        frequencies = f"{summary['frequencies']}, {frequencies} to {format_frequency(highest_hz)}"
    lines = [
        f"{scan.name}: {scan.method}{', virtual data' if summary['virtual'] else ''}",
        f"Readings     {summary['points_done']} of {summary['points_planned']}",
        f"Frequencies  {frequencies}",
        f"Components   {', '.join(filter(None, summary['components'])) or 'not stated'}",
        f"Heights      {', '.join(f'{height:g} mm' for height in summary['heights_mm'])}",
    ]
    if peak := summary["peak"]:
        where = f"x {peak['x_mm']:g} mm, y {peak['y_mm']:g} mm"
        if summary["frequencies"] > 1:
            where += f", {format_frequency(peak['frequency_hz'])}"
        lines.append(f"Peak         {peak['level_db']:.2f} {peak['unit']} at {where}")
    if summary["bench_seconds"]:
        lines.append(f"Bench time   {format_duration(summary['bench_seconds'])}")
    return lines + [f"             {event}" for event in scan.provenance.events[-10:]]
