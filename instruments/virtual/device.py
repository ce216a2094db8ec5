"""A virtual device under test: named sources made of dipoles, in several variants."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...analysis.arrays import BoolArray, ComplexArray, FloatArray
from ...analysis.errors import InputError
from ...analysis.photo import Photo
from ...analysis.quantities import format_frequency
from ...resources import resource_path
from .dipoles import Dipoles

# Bounds the temporary arrays when many points are asked for.
_TERMS_AT_ONCE = 100_000


@dataclass(frozen=True, eq=False)
class Source:
    """One thing that emits: dipoles (see `Dipoles`) with a common `spectrum` over the tones.

    An `ambient` source is no part of the device, and has tones of its own.
    """

    name: str
    positions_m: FloatArray
    moments: ComplexArray
    spectrum: ComplexArray
    magnetic: bool = True
    ambient: bool = False


@dataclass(frozen=True, eq=False)
class Device:
    """A device at z = 0, with the scan that suits it: centred on x = y = 0.

    `gains_db` gives, for each variant, the change of each source. `wander_hz` maps a tone to how
    far it strays. `photo_size_m` is the width and height that the drawing shows.
    """

    name: str
    frequencies_hz: FloatArray
    sources: tuple[Source, ...]
    gains_db: Mapping[str, Sequence[float]]
    main_frequency_hz: float
    components: tuple[str, ...]
    height_m: float
    area_m: tuple[float, float]
    step_m: float
    photo_size_m: tuple[float, float] | None = None
    wander_hz: Mapping[float, float] | None = None

    @property
    def variants(self) -> tuple[str, ...]:
        return tuple(self.gains_db)

    def variant_named(self, variant: str) -> str:
        """Return `variant`, or the first one for an empty name."""
        if variant and variant not in self.gains_db:
            raise InputError(
                f"The virtual {self.name} has no variant '{variant}'. "
                f"Choose from {', '.join(self.variants)}."
            )
        return variant or self.variants[0]

    @cached_property
    def ambient_tones(self) -> BoolArray:
        """Select the tones that stay when the device is switched off."""
        return np.any([(one.spectrum != 0) & one.ambient for one in self.sources], axis=0)

    def sources_m(
        self, variant: str = "", frequency_hz: float | None = None
    ) -> tuple[tuple[float, float], ...]:
        """Return each source's (x, y), strongest first, at one tone or else over all."""
        tones = slice(None) if frequency_hz is None else [self._tone(frequency_hz)]
        wavenumbers = self.frequencies_hz[tones] * (2 * np.pi / 299_792_458.0)
        found = []
        for source, spectrum in self._spectra(variant):
            # A loop radiates as much as a current element k times its moment.
            radiating = spectrum[tones] * (wavenumbers if source.magnetic else 1)
            strength = np.linalg.norm(radiating) * np.linalg.norm(source.moments.sum(axis=0))
            if strength > 0 and not source.ambient:
                x_m, y_m, _ = source.positions_m.mean(axis=0).round(9).tolist()
                found.append((strength, (x_m, y_m)))
        return tuple(place for _, place in sorted(found, reverse=True))

    def field(
        self, kind: str, points_m: Any, frequency_hz: float | None = None, variant: str = ""
    ) -> ComplexArray:
        """Return the true `E`, `H` or `B` at one tone, in SI units, shaped as `points_m`."""
        tone = self._tone(frequency_hz or self.main_frequency_hz)
        points = np.asarray(points_m, dtype=float)
        fields = field_of(
            self.dipoles(variant, [tone]), kind, self.frequencies_hz[[tone]], points.reshape(-1, 3)
        )
        return fields.reshape(points.shape)

    def dipoles(self, variant: str = "", tones: Any = slice(None)) -> tuple[Dipoles, ...]:
        """Return the variant's electric and magnetic dipoles, weighted for the chosen tones."""
        groups = []
        for magnetic in (False, True):
            chosen = [pair for pair in self._spectra(variant) if pair[0].magnetic == magnetic]
            if chosen:
                weights = [spectrum[tones] for one, spectrum in chosen for _ in one.moments]
                positions_m = np.concatenate([one.positions_m for one, _ in chosen])
                moments = np.concatenate([one.moments for one, _ in chosen])
                groups.append(Dipoles(positions_m, moments, np.array(weights).T, magnetic))
        return tuple(groups)

    def scan_points_m(self) -> FloatArray:
        """Return the points of the usual scan, as `[y, x, 3]`."""
        x_m, y_m = (
            np.linspace(-size / 2, size / 2, round(size / self.step_m) + 1) for size in self.area_m
        )
        return np.stack(np.broadcast_arrays(x_m, y_m[:, None], self.height_m), axis=-1)

    def photo(self, variant: str = "") -> Photo | None:
        """Return a drawing of the device, or None if there is none."""
        if self.photo_size_m is None:
            return None
        path = resource_path("devices", f"{self.name}-{self.variant_named(variant)}.png")
        if not path.exists():
            path = path.with_name(f"{self.name}.png")
        image = path.read_bytes()
        columns, rows = (int.from_bytes(image[at : at + 4]) for at in (16, 20))
        x_m, y_m = (size / 2 for size in self.photo_size_m)
        return Photo(image, ((0, rows), (columns, 0)), ((-x_m, -y_m), (x_m, y_m)))

    def _spectra(self, variant: str) -> list[tuple[Source, ComplexArray]]:
        gains_db = self.gains_db[self.variant_named(variant)]
        return [
            (source, source.spectrum * 10 ** (gain_db / 20))
            for source, gain_db in zip(self.sources, gains_db, strict=True)
        ]

    def _tone(self, frequency_hz: float) -> int:
        tone = int(np.argmin(np.abs(self.frequencies_hz - frequency_hz)))
        if abs(self.frequencies_hz[tone] - frequency_hz) > 1e-3 * frequency_hz:
            raise InputError(
                f"The virtual {self.name} emits nothing at {format_frequency(frequency_hz)}; its "
                f"nearest tone is {format_frequency(self.frequencies_hz[tone])}."
            )
        return tone


def field_of(
    groups: Sequence[Dipoles], kind: str, frequencies_hz: FloatArray, points_m: FloatArray
) -> ComplexArray:
    """Return the groups' summed field at `points_m[point, 3]`, as `[point, tone, 3]`."""
    total = np.zeros((len(points_m), len(frequencies_hz), 3), dtype=complex)
    for group in groups:
        count = max(1, _TERMS_AT_ONCE // group.weights.size)
        for first in range(0, len(points_m), count):
            part = slice(first, first + count)
            total[part] += group.field(kind, frequencies_hz, points_m[part])
    return total
