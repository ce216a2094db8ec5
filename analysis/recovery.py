"""From a scan's readings to the field on its plane, by whichever method the readings allow."""

import enum
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .corrections import apply_chain
from .errors import InputError
from .field import Field, Finding
from .imaging.focus import autofocus
from .imaging.hologram import (
    Hologram,
    RecoveredField,
    coverage_finding,
    holograms_of,
    published_field,
    visited_part,
)
from .imaging.hologram_checks import check_published, check_twin_free, image_noise_power
from .imaging.mistakes import check_convention, check_references
from .imaging.twin_free import TwinFreeSolver
from .monitoring import monitor_findings
from .progress import Progress
from .quantities import format_length, wavelength_m
from .scan import Flag, Method, Scan
from .units import to_level_db

if TYPE_CHECKING:
    from .combiner.solve import SolveOptions


class Recovery(enum.StrEnum):
    """A way to make a field of readings."""

    MAGNITUDE = "magnitude"
    ESM = "esm"
    HOLOGRAPHY = "holography"
    TWIN_FREE = "twin-free"
    PHASE_RESOLVED = "phase-resolved"
    #: By the published solver, which takes each attenuator setting apart.
    PHASE_RESOLVED_PAPER = "phase-resolved-paper"
    RETRIEVAL = "retrieval"


_HOLOGRAPHIC = (Recovery.TWIN_FREE, Recovery.HOLOGRAPHY)
_RESOLVING = (Recovery.PHASE_RESOLVED, Recovery.PHASE_RESOLVED_PAPER)
_NEEDS = {
    Recovery.ESM: "readings with a phase",
    Recovery.HOLOGRAPHY: "a hologram: magnitudes with a fixed or stepped reference",
    Recovery.TWIN_FREE: "a hologram: magnitudes with a fixed or stepped reference",
    **dict.fromkeys(_RESOLVING, "readings in several reference states, and the combining network"),
    Recovery.RETRIEVAL: "magnitudes at two or more heights",
}


@dataclass(frozen=True, eq=False)
class _Request:
    scan: Scan
    frequency_index: int
    distance_m: float
    solver: TwinFreeSolver
    progress: Progress


def recoveries_for(scan: Scan) -> tuple[Recovery, ...]:
    """Return the recoveries that a scan allows, best first.

    Nothing in a table of magnitudes says whether it is a hologram, so that is the user's to say.
    """
    if scan.traces.is_complex:
        return Recovery.ESM, Recovery.MAGNITUDE
    if scan.method in (Method.HOLOGRAPHY, Method.STEPPED):
        return *_HOLOGRAPHIC, Recovery.MAGNITUDE
    if scan.method is Method.PHASE_RESOLVED:
        resolved = () if scan.network is None else _RESOLVING
        return *resolved, Recovery.MAGNITUDE
    if sum(bool(scan.usable(plane).any()) for plane in scan.planes) > 1:
        return Recovery.RETRIEVAL, Recovery.MAGNITUDE, *_HOLOGRAPHIC
    return Recovery.MAGNITUDE, *_HOLOGRAPHIC


def recover_field(
    scan: Scan,
    frequency_index: int,
    recovery: Recovery | None = None,
    *,
    distance_m: float | None = None,
    progress: Progress | None = None,
    solver: TwinFreeSolver | None = None,
) -> Field:
    """Return the field on the scan's nearest plane, with the scan's corrections applied.

    `recovery` defaults to the best one, and `distance_m` replaces the plane's stated height.
    To follow a growing scan, pass the same `solver` each time: it starts from its last fit.
    """
    recovery = _allowed(scan, recovery)
    if distance_m is not None and not distance_m >= 0:
        raise InputError("The distance from the scan to the device cannot be negative.")
    if not scan.usable(scan.plane()).any():
        raise InputError(f"{scan.name} has no usable reading yet.")
    stated_m = scan.plane().height_m
    height_m = stated_m if distance_m is None else distance_m
    request = _Request(
        scan, frequency_index, height_m, solver or TwinFreeSolver(), progress or Progress()
    )
    field = _RECOVERERS[recovery](request)
    moved = f"Distance taken as {format_length(height_m)}, not {format_length(stated_m)}"
    field = replace(
        field,
        height_m=height_m,
        steps=field.steps if height_m == stated_m else (*field.steps, moved),
        findings=(*monitor_findings(scan), *field.findings, *_check_readings(scan, field)),
    )
    return apply_chain(field, scan.corrections)


def find_distance(
    scan: Scan,
    frequency_index: int,
    recovery: Recovery | None = None,
    progress: Progress | None = None,
) -> float:
    """Return the distance from the scan to its strongest sources, whatever height it states."""
    recovery = _allowed(scan, recovery)
    # The twin-free fit needs a distance to start from; the published method does not.
    plain = Recovery.HOLOGRAPHY if recovery is Recovery.TWIN_FREE else recovery
    distance_m = autofocus(recover_field(scan, frequency_index, plain, progress=progress), progress)
    if recovery is plain:
        return distance_m
    field = recover_field(scan, frequency_index, recovery, distance_m=distance_m, progress=progress)
    return autofocus(field, progress)


def _allowed(scan: Scan, recovery: Recovery | None) -> Recovery:
    allowed = recoveries_for(scan)
    if recovery is None:
        return allowed[0]
    if recovery not in allowed:
        raise InputError(
            f"The {recovery} method needs {_NEEDS[recovery]}. "
            f"For {scan.name}, use {' or '.join(allowed)}."
        )
    return Recovery(recovery)


def _magnitudes(request: _Request) -> Field:
    scan, index = request.scan, request.frequency_index
    field = scan.on_grid(np.abs(scan.values(index)), float(scan.frequencies_hz[index]))
    # Interpolating scattered readings can undershoot.
    return replace(field, components={n: np.maximum(v, 0) for n, v in field.components.items()})


def _complex_readings(request: _Request) -> Field:
    field = request.scan.measured(request.frequency_index)
    flipped = ("Phases flipped from exp(-jωt) to exp(+jωt)",) if request.scan.conjugate else ()
    mistake = check_convention(replace(field, height_m=request.distance_m))
    return replace(field, steps=flipped, findings=(*field.findings, *filter(None, [mistake])))


def _published(request: _Request) -> Field:
    holograms = holograms_of(request.scan, request.frequency_index)
    parts = {name: published_field(hologram) for name, hologram in holograms.items()}
    fields = {name: field for name, (field, _) in parts.items()}
    step = "Hologram normalised by its mean and scaled by the reference; the twin remains"
    references = {name: reference for name, (_, reference) in parts.items()}
    findings = tuple(check_published(holograms, fields, request.distance_m))
    return _from_holograms(request, holograms, fields, references, step, findings)


def _twin_free(request: _Request) -> Field:
    holograms = holograms_of(request.scan, request.frequency_index)
    results = request.solver.solve(holograms, request.distance_m, request.progress)
    fields = {name: result.field for name, result in results.items()}
    references = {name: result.reference for name, result in results.items()}
    count = sum(len(hologram) for hologram in holograms.values())
    step = (
        f"Twin-free fit of the sources, the reference and the receiver's gain to {count} readings"
    )
    findings = tuple(check_twin_free(results))
    field = _from_holograms(request, holograms, fields, references, step, findings)
    noise = max(image_noise_power(result) for result in results.values())
    power = float(np.mean(np.abs(list(fields.values())) ** 2))
    return replace(field, noise_share=noise / power if power else 1.0)


def _from_holograms(
    request: _Request,
    holograms: dict[str, Hologram],
    fields: dict[str, np.ndarray],
    references: dict[str, float],
    step: str,
    findings: tuple[Finding, ...],
) -> RecoveredField:
    first, unit = next(iter(holograms.values())), request.scan.unit
    levels = ", ".join(
        f"{to_level_db(level):.2f} {unit.level_name}" + (f" for {name}" if name else "")
        for name, level in references.items()
    )
    masks = {name: one.mask for name, one in holograms.items()}
    if coverage := coverage_finding(masks):
        # The other checks assume the whole aperture, and would only echo this one.
        findings = (coverage, *(one for one in findings if one.code in ("weak-reference", "drift")))
    findings += tuple(_check_positions(request.scan, holograms))
    visited = {name: visited_part(mask) for name, mask in masks.items()}
    steps = (step, f"Reference found at {levels}")
    field = RecoveredField(
        first.grid,
        request.distance_m,
        first.frequency_hz,
        fields,
        unit,
        steps,
        findings,
        visited=visited,
    )
    if mistake := check_references(holograms, field):
        return replace(field, findings=(mistake, *filter(None, [coverage])))
    return field


def _check_positions(scan: Scan, holograms: dict[str, Hologram]) -> Iterator[Finding]:
    first = next(iter(holograms.values()))
    x_m, y_m = (part.ravel()[first.nodes] for part in first.grid.mesh())
    places_m = scan.readings.positions_m[first.order]
    miss_m = float(np.sqrt(np.mean((places_m[:, 0] - x_m) ** 2 + (places_m[:, 1] - y_m) ** 2)))
    if miss_m > wavelength_m(first.frequency_hz) / 20:
        yield Finding(
            "off-grid",
            f"The readings lie about {format_length(miss_m)} from the grid's nodes and were moved "
            "onto them, which adds clutter to the image. Scan on a regular grid.",
        )


def solve_options(recovery: Recovery | None) -> "SolveOptions":
    """Return how a phase-resolved scan is solved for `recovery`."""
    from .combiner.solve import SolveOptions, Solver

    return SolveOptions(Solver.PAPER if recovery is Recovery.PHASE_RESOLVED_PAPER else Solver.JOINT)


def _resolved(recovery: Recovery, request: _Request) -> Field:
    from .combiner.field import resolve_field

    scan, index, options = request.scan, request.frequency_index, solve_options(recovery)
    return resolve_field(scan, index, options=options, progress=request.progress)


def _retrieved(request: _Request) -> Field:
    from .retrieval.retrieve import retrieve

    retrieval = retrieve(request.scan, request.frequency_index, progress=request.progress)
    return retrieval.predict_raw(request.scan.plane().height_m)


_RECOVERERS: dict[Recovery, Callable[[_Request], Field]] = {
    Recovery.MAGNITUDE: _magnitudes,
    Recovery.ESM: _complex_readings,
    Recovery.HOLOGRAPHY: _published,
    Recovery.TWIN_FREE: _twin_free,
    **{recovery: partial(_resolved, recovery) for recovery in _RESOLVING},
    Recovery.RETRIEVAL: _retrieved,
}


def _check_readings(scan: Scan, field: Field) -> Iterator[Finding]:
    flags = scan.readings.flags
    overloaded = int(np.count_nonzero(flags & Flag.OVERLOAD))
    empty = int(np.count_nonzero(flags & Flag.NO_DATA))
    if overloaded:
        yield Finding(
            "flagged-readings",
            f"{overloaded} of {len(flags)} readings overloaded the receiver and were left out, so "
            "the strongest places may be missing. Add attenuation or raise the reference level.",
        )
    elif empty:
        yield Finding(
            "flagged-readings",
            f"{empty} of {len(flags)} readings gave no data and were left out. Check the "
            "receiver's connection and its sweep time.",
        )
