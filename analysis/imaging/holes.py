"""Filling the unmeasured points of a complex field, which would otherwise act as zeros."""

from dataclasses import replace

import numpy as np

from ..arrays import ComplexArray
from ..field import Field
from ..progress import Progress
from .hologram import LEAST_READINGS, coverage_finding
from .observations import ComplexObservations
from .propagation import require_imageable
from .sparse_fit import SourcePlane, fit_sources


def fill_holes(field: Field, progress: Progress | None = None) -> Field:
    """Return a complex field with its NaN points taken from sources fitted to the rest."""
    masks = {name: np.isfinite(values) for name, values in field.components.items()}
    missing = sum(int((~mask).sum()) for mask in masks.values())
    if not missing or not field.height_m > 0:
        return field
    require_imageable(field.grid, field.frequency_hz)
    components = {name: _filled(field, name, progress) for name in field.components}
    finding = coverage_finding(masks)
    return replace(
        field,
        components=components,
        steps=(*field.steps, f"Filled {missing} unmeasured points from fitted sources"),
        findings=(*field.findings, finding) if finding else field.findings,
    )


def _filled(field: Field, name: str, progress: Progress | None) -> ComplexArray:
    values = field.components[name]
    known = np.isfinite(values)
    scale = float(np.abs(values[known]).max(initial=0))
    if known.all() or known.sum() < LEAST_READINGS or not scale:
        return np.where(known, values, 0)
    data = ComplexObservations(np.asarray(values / scale, complex))
    fit = fit_sources(
        field.grid, field.frequency_hz, SourcePlane(field.height_m), data, None, progress
    )
    return np.where(known, values, fit.field.astype(complex) * scale)
