"""The correction chain: from the level at the receiver to the field at the probe.

    field (dBµV/m or dBµA/m) = reading (dBµV) + factor + losses - gains

On its way to the receiver each term multiplied the wave by exp(j·phase), which the correction
undoes. Tables are interpolated linearly over frequency, and never extrapolated.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .arrays import BoolArray, FloatArray, Values
from .errors import InputError
from .field import Field, Finding
from .quantities import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT, format_frequency
from .units import DBUA_PER_METRE, DBUV, DBUV_PER_METRE, Unit, parse_unit, to_amplitude

TermKind = Literal["electric-factor", "magnetic-factor", "loss", "gain"]

#: For each kind of term: its name in words, its unit, and its sign in the correction.
TERM_KINDS: dict[TermKind, tuple[str, str, int]] = {
    "electric-factor": ("antenna factor", "dB/m", 1),
    "magnetic-factor": ("magnetic probe factor", "dB(S/m)", 1),
    "loss": ("loss", "dB", 1),
    "gain": ("gain", "dB", -1),
}

_PERMEABILITY = FREE_SPACE_IMPEDANCE / SPEED_OF_LIGHT
# Instruments and files round frequencies, so a table's ends reach this much further.
_EDGE_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class CorrectionTerm:
    """One element between field and receiver, as its data sheet gives it.

    `values_db` is an antenna factor in dB/m, a magnetic probe factor in dB(S/m), a loss or a
    gain, by `kind`. `phase_deg` is the element's unwrapped insertion phase, where known.
    """

    name: str
    kind: TermKind
    frequencies_hz: FloatArray
    values_db: FloatArray
    phase_deg: FloatArray | None = None

    def __post_init__(self) -> None:
        if self.kind not in TERM_KINDS:
            raise InputError(f"'{self.kind}' is no kind of term: use {', '.join(TERM_KINDS)}.")
        columns = [self.frequencies_hz, self.values_db]
        columns += [] if self.phase_deg is None else [self.phase_deg]
        if not len(columns[0]) or any(len(column) != len(columns[0]) for column in columns):
            raise InputError(f"{self.name} needs one value for each of its frequencies.")
        if not np.isfinite(columns).all():
            raise InputError(f"{self.name} has a value that is not a finite number.")
        if (np.diff(self.frequencies_hz) <= 0).any():
            raise InputError(f"The frequencies of {self.name} must rise.")

    @property
    def is_factor(self) -> bool:
        return self.kind.endswith("factor")

    @property
    def band_text(self) -> str:
        first, last = (format_frequency(self.frequencies_hz[end]) for end in (0, -1))
        return f"only {first}" if first == last else f"{first} to {last}"

    def covers(self, frequencies_hz: Any) -> BoolArray:
        asked = np.asarray(frequencies_hz, dtype=float)
        return (asked >= self.frequencies_hz[0] * (1 - _EDGE_TOLERANCE)) & (
            asked <= self.frequencies_hz[-1] * (1 + _EDGE_TOLERANCE)
        )

    def correction_db(self, frequencies_hz: Any) -> FloatArray:
        """Return what this term adds to a level, with its sign; NaN outside its table."""
        return TERM_KINDS[self.kind][2] * self._at(frequencies_hz, self.values_db)

    def correction_deg(self, frequencies_hz: Any) -> FloatArray:
        """Return what this term adds to a phase: 0 if it states none, NaN outside its table."""
        phase_deg = np.zeros(len(self.frequencies_hz)) if self.phase_deg is None else self.phase_deg
        return 0.0 - self._at(frequencies_hz, phase_deg)

    def _at(self, frequencies_hz: Any, values: FloatArray) -> FloatArray:
        between = np.interp(frequencies_hz, self.frequencies_hz, values)
        return np.where(self.covers(frequencies_hz), between, np.nan)


@dataclass(frozen=True, eq=False)
class CorrectionChain:
    """A named probe with its cables and amplifiers."""

    name: str
    terms: tuple[CorrectionTerm, ...]

    def __post_init__(self) -> None:
        factors = [term.name for term in self.terms if term.is_factor]
        if len(factors) > 1:
            raise InputError(
                f"A chain has one probe factor, but {self.name} has {' and '.join(factors)}. "
                "Remove one of them."
            )

    @property
    def unit(self) -> Unit | None:
        """The unit of the corrected field; None without a probe factor."""
        kinds = {term.kind for term in self.terms}
        if "electric-factor" in kinds:
            return DBUV_PER_METRE
        return DBUA_PER_METRE if "magnetic-factor" in kinds else None

    @property
    def band_hz(self) -> tuple[float, float] | None:
        """The frequencies that every term covers; None if there are none."""
        if not self.terms:
            return None
        lowest = max(float(term.frequencies_hz[0]) for term in self.terms)
        highest = min(float(term.frequencies_hz[-1]) for term in self.terms)
        return (lowest, highest) if lowest <= highest else None

    @property
    def summary(self) -> str:
        """What the chain gives, and where."""
        gives = f"gives {self.unit.level_name}" if self.unit else "has no probe factor"
        if (band_hz := self.band_hz) is None:
            return f"{gives}, and covers no frequency"
        return f"{gives}, from {' to '.join(map(format_frequency, band_hz))}"

    def correction_db(self, frequencies_hz: Any) -> FloatArray:
        """Return the sum of the signed terms; NaN where any of them has no value."""
        zero = np.zeros(np.shape(frequencies_hz))
        return sum((term.correction_db(frequencies_hz) for term in self.terms), zero)

    def correction_deg(self, frequencies_hz: Any) -> FloatArray:
        zero = np.zeros(np.shape(frequencies_hz))
        return sum((term.correction_deg(frequencies_hz) for term in self.terms), zero)

    def gaps(self, frequencies_hz: Any) -> str:
        """Say which terms lack some of these frequencies; "" if none does."""
        return "; ".join(
            f"{term.name} covers {term.band_text}"
            for term in self.terms
            if not term.covers(frequencies_hz).all()
        )


@dataclass(frozen=True, eq=False)
class CorrectedSpectrum:
    """Amplitudes in `unit` over frequency; NaN where the chain has no value."""

    frequencies_hz: FloatArray
    values: Values
    unit: Unit
    findings: tuple[Finding, ...] = ()


def apply_chain(field: Field, chain: CorrectionChain | None) -> Field:
    """Return the field at the probe, given its readings at the receiver.

    Without a probe factor the result stays a receiver level, at the probe's connector. Relative
    readings, such as S21, are corrected but stay relative, with the finding `uncalibrated`.
    A chain of None leaves the field as it is.

    Raises
    ------
    InputError
        If the field is calibrated already, the probe cannot sense one of its components, or a
        term does not cover its frequency.
    """
    if chain is None or not chain.terms:
        return field
    unit, scale = _corrected_unit(field.unit, chain, field.components)
    if not math.isfinite(field.frequency_hz):
        raise InputError(f"{chain.name} cannot be applied until the scan's frequency is given.")
    if gaps := chain.gaps(field.frequency_hz):
        raise InputError(
            f"{chain.name} has no correction at {format_frequency(field.frequency_hz)}: {gaps}. "
            "Extend that table, or choose another probe."
        )
    components = {
        name: _corrected(values, field.frequency_hz, chain, scale)
        for name, values in field.components.items()
    }
    steps = [_describe(term, field.frequency_hz, field.has_phase) for term in chain.terms]
    if unit.is_field and field.unit != DBUV:
        offset_db = 20 * math.log10(field.unit.factor_to(DBUV))
        steps.insert(0, f"{offset_db:+.2f} dB from {field.unit.level_name} to dBµV")
    if unit.quantity == "B":
        steps.append(f"{20 * math.log10(_PERMEABILITY):+.2f} dB from dBµA/m to dBµT")
    return replace(
        field,
        components=components,
        unit=unit,
        steps=(*field.steps, *steps),
        findings=field.findings + _relative_finding(unit, chain),
    )


def correct_spectrum(
    frequencies_hz: FloatArray,
    values: Values,
    unit: Unit,
    chain: CorrectionChain,
    components: Iterable[str] = (),
) -> CorrectedSpectrum:
    """Correct amplitudes `[..., frequency]` as `apply_chain` corrects a field.

    Frequencies that a term does not cover become NaN, with the finding `outside-correction`.
    """
    corrected_unit, scale = _corrected_unit(unit, chain, components)
    findings = _relative_finding(corrected_unit, chain)
    if gaps := chain.gaps(frequencies_hz):
        missing = int(np.isnan(chain.correction_db(frequencies_hz)).sum())
        if missing == len(frequencies_hz):
            raise InputError(f"{chain.name} covers none of these frequencies: {gaps}.")
        message = f"{missing} of {len(frequencies_hz)} frequencies are left blank: {gaps}."
        findings += (Finding("outside-correction", message),)
    corrected = _corrected(values, frequencies_hz, chain, scale)
    return CorrectedSpectrum(frequencies_hz, corrected, corrected_unit, findings)


def radiated_power_w(power_db: float, unit: Unit) -> float | None:
    """Return the power through an image's plane in watts; None if `unit` is uncalibrated.

    `power_db` is 10 log10 of ∫|F|² dA over the tangential RMS field F in `unit`. The waves are
    taken to cross the plane at right angles, so P = ∫|E|² dA / η = η ∫|H|² dA.
    """
    to_watts = {
        "E": 1 / FREE_SPACE_IMPEDANCE,
        "H": FREE_SPACE_IMPEDANCE,
        "B": FREE_SPACE_IMPEDANCE / _PERMEABILITY**2,
    }.get(unit.quantity)
    return None if to_watts is None else 10 ** (power_db / 10) * unit.si_scale**2 * to_watts


def _corrected(values: Values, frequencies_hz: Any, chain: CorrectionChain, scale: float) -> Values:
    corrected = values * (scale * to_amplitude(chain.correction_db(frequencies_hz)))
    if not np.iscomplexobj(values):
        return corrected
    return corrected * np.exp(1j * np.radians(np.nan_to_num(chain.correction_deg(frequencies_hz))))


def _corrected_unit(
    unit: Unit, chain: CorrectionChain, components: Iterable[str]
) -> tuple[Unit, float]:
    """Return the unit after correction, and the scale that comes on top of the terms."""
    if unit.is_field:
        raise InputError(
            f"These values are field strengths in {unit.level_name} already, so {chain.name} "
            "would correct them twice. Remove the probe from this scan."
        )
    if chain.unit is None:
        return unit, 1.0
    kinds = {name[:1] for name in components} & {"E", "H", "B"}
    is_electric = chain.unit.quantity == "E"
    if wrong := kinds & ({"H", "B"} if is_electric else {"E"}):
        raise InputError(
            f"{chain.name} is {'an electric' if is_electric else 'a magnetic'} probe, but the "
            f"readings are of the {min(wrong)} field. Choose another probe, or another component."
        )
    if unit.quantity == "ratio":
        return unit, 1.0
    if kinds == {"B"}:
        return parse_unit("dBµT")[0], unit.factor_to(DBUV) * _PERMEABILITY
    return chain.unit, unit.factor_to(DBUV)


def _relative_finding(unit: Unit, chain: CorrectionChain) -> tuple[Finding, ...]:
    if unit.quantity != "ratio" or chain.unit is None:
        return ()
    message = (
        f"The readings are relative, so they stay uncalibrated after {chain.name} is applied. "
        "Field strengths need readings in a unit such as dBm or dBµV."
    )
    return (Finding("uncalibrated", message),)


def _describe(term: CorrectionTerm, frequency_hz: float, has_phase: bool) -> str:
    words, unit_name, _ = TERM_KINDS[term.kind]
    amount = f"{term.correction_db(frequency_hz):+.2f} {unit_name}"
    if has_phase and term.phase_deg is not None:
        amount += f" and {term.correction_deg(frequency_hz):+.1f}°"
    return f"{amount} for the {words} of {term.name}"
