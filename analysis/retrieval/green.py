"""The free-space Green's function and its derivatives, from which every field here is built."""

import numpy as np

from ..arrays import ComplexArray, FloatArray


def green_ladder(distance_m: FloatArray, wavenumber: float, count: int) -> list[ComplexArray]:
    """Return g0 = exp(-jkr) / 4πr and the next `count - 1` of g(n+1) = (1/r) d g(n) / dr.

    The derivative of g(n) along x is then x g(n+1). Single precision in gives single out.
    """
    inverse = 1 / distance_m
    inverse_square = inverse * inverse
    angle, size = wavenumber * distance_m, inverse / (4 * np.pi)
    first = np.empty(angle.shape, np.result_type(angle, np.complex64))
    first.real, first.imag = np.cos(angle) * size, -np.sin(angle) * size
    ladder = [first, first * (-1 - 1j * angle) * inverse_square]
    for n in range(1, count - 1):
        ladder.append((-(2 * n + 1) * ladder[n] - wavenumber**2 * ladder[n - 1]) * inverse_square)
    return ladder
