"""Scattering parameters over frequency."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .arrays import ComplexArray, FloatArray, Values
from .errors import InputError
from .quantities import format_frequency


@dataclass(frozen=True, eq=False)
class SParameters:
    """`s[f, i, j]` is the wave out of port i + 1 for a wave into port j + 1, under exp(+jωt).

    `frequencies_hz` rises. `reference_ohms` is one impedance, or an array `[f, port]`.
    `name` says in messages where the values came from.
    """

    frequencies_hz: FloatArray
    s: ComplexArray
    reference_ohms: Values | float = 50.0
    name: str = ""

    @classmethod
    def from_named(
        cls, frequencies_hz: FloatArray, parameters: Mapping[str, ComplexArray], name: str = ""
    ) -> "SParameters":
        """Collect parameters keyed like `S21`. Those that are not given are zero."""
        ports = max(int(digit) for key in parameters for digit in key[1:])
        s = np.zeros((len(frequencies_hz), ports, ports), dtype=complex)
        for key, values in parameters.items():
            s[:, int(key[1]) - 1, int(key[2]) - 1] = values
        return cls(frequencies_hz, s, name=name)

    @property
    def ports(self) -> int:
        return self.s.shape[1]

    def parameter(self, to_port: int, from_port: int) -> ComplexArray:
        """Return one parameter, such as S21 for (2, 1)."""
        if max(to_port, from_port) > self.ports:
            raise InputError(
                f"{self.name} has {self.ports} port{'s' * (self.ports > 1)}, so no "
                f"S{to_port}{from_port}. Give a .s{max(to_port, from_port)}p file."
            )
        return self.s[:, to_port - 1, from_port - 1]

    def renormalised(self, ohms: float = 50.0) -> "SParameters":
        """Return the same network as it behaves between ports of `ohms`."""
        if np.allclose(self.reference_ohms, ohms):
            return self
        from skrf.network import renormalize_s

        old = np.broadcast_to(self.reference_ohms, self.s.shape[:2]).astype(complex)
        s = renormalize_s(self.s, old, np.full_like(old, ohms))
        return replace(self, s=s, reference_ohms=ohms)


def require_same_grid(grids: Mapping[str, FloatArray]) -> None:
    """Refuse named frequency grids that are not all the same, to the rounding of a file."""
    (first_name, first), *others = grids.items()
    for name, grid in others:
        if len(grid) != len(first) or not np.allclose(grid, first, rtol=1e-7, atol=0):
            raise InputError(
                f"The frequency grids differ: {first_name} has {_describe(first)}, but {name} has "
                f"{_describe(grid, first)}. Measure both with the same sweep."
            )


def _describe(grid: FloatArray, other: FloatArray | None = None) -> str:
    text = f"{len(grid)} points from {format_frequency(grid[0])} to {format_frequency(grid[-1])}"
    return f"{text}, spaced otherwise" if other is not None and text == _describe(other) else text
