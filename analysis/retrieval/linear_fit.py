"""Ridge fits of the strengths of dipoles that stay where they are."""

import numpy as np

from ..arrays import ComplexArray, FloatArray
from .samples import Samples

_MOMENTUM = 0.9
# Modes this far under the strongest in power are lost in single precision.
_WEAKEST_MODE = 1e-7


class LinearFit:
    """The patterns that some dipoles can make at `samples`, as orthonormal modes.

    `columns` is `[strength, sample]`, weighted as `Samples.weighted_responses` does. A fit is
    its modes' amplitudes. A `ridge` is relative to the strongest mode's power.
    """

    def __init__(self, columns: ComplexArray, samples: Samples) -> None:
        wide = columns.astype(complex)
        powers, vectors = np.linalg.eigh(wide.conj() @ wide.T)
        kept = powers > _WEAKEST_MODE * powers[-1]
        self._to_strengths = vectors[:, kept] / np.sqrt(powers[kept])
        self._modes = self._to_strengths.T.astype(np.complex64) @ columns
        self._analysis = np.ascontiguousarray(self._modes.conj().T)
        self._powers = powers[kept] / powers[-1]
        self._weights = samples.weights / samples.weights.max()
        self._scale = float(np.abs(samples.values * self._weights).max())
        wanted = samples.values * self._weights / self._scale
        self._wanted = wanted.astype(np.complex64 if samples.has_phase else np.float32)

    def strengths(self, amplitudes: ComplexArray) -> ComplexArray:
        return self._to_strengths @ amplitudes * self._scale

    def readings(self, amplitudes: ComplexArray) -> ComplexArray:
        return amplitudes @ self._modes * self._scale / self._weights

    def amplitudes_like(self, readings: ComplexArray, ridge: float) -> ComplexArray:
        """Return the fit to complex `readings`."""
        wanted = (readings * self._weights / self._scale).astype(np.complex64)
        return wanted @ self._analysis * self._filter(ridge)

    def settle(self, amplitudes: ComplexArray, ridge: float, iterations: int) -> ComplexArray:
        """Improve `[start, mode]` fits. Complex readings need no start and no iteration."""
        if np.iscomplexobj(self._wanted):
            return np.broadcast_to(
                self._wanted @ self._analysis * self._filter(ridge), amplitudes.shape
            )
        return self._project(amplitudes[:, None], ridge, np.ones((iterations, 1)))[:, 0]

    def untangled(
        self, starts: int, ridge: float, random: np.random.Generator, iterations: int = 200
    ) -> ComplexArray:
        """Return `[start, mode]` fits to the magnitudes from random starts.

        A single field sticks wherever a patch of it has the wrong sign. So three incoherent
        fields share the measured power at first, which leaves them room to turn past each other,
        and the second and third are then faded out.
        """
        shape = (starts, 3, len(self._powers))
        amplitudes = (random.normal(size=shape) + 1j * random.normal(size=shape)) * np.sqrt(
            self._powers
        )
        fading = np.ones((iterations, 3))
        fading[:, 1:] = 1 - np.geomspace(1e-3, 0.3, iterations)[:, None]
        return self.settle(self._project(amplitudes, ridge, fading)[:, 0], ridge, iterations // 5)

    def _project(self, amplitudes: ComplexArray, ridge: float, fading: FloatArray) -> ComplexArray:
        """Project `[start, field, mode]` on the magnitudes and on the modes in turn."""
        shape, passed = amplitudes.shape, self._filter(ridge)
        current = ahead = amplitudes.astype(np.complex64)
        for shares in fading.astype(np.float32):
            fields = (ahead.reshape(-1, shape[2]) @ self._modes).reshape(*shape[:2], -1)
            size = np.sqrt((fields.real**2 + fields.imag**2).sum(axis=1, keepdims=True))
            fields *= self._wanted / (size + np.float32(1e-12))
            latest = (fields.reshape(-1, fields.shape[2]) @ self._analysis).reshape(shape)
            latest *= passed * shares[:, None]
            current, ahead = latest, latest + _MOMENTUM * (latest - current)
        return current

    def _filter(self, ridge: float) -> FloatArray:
        return (self._powers / (self._powers + ridge)).astype(np.float32)
