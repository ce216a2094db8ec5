"""The devices that can stand on the virtual bench."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .device import Device, Source

_OFF = -math.inf


def _phasor(level_db: Any, phase_deg: Any = 0.0) -> Any:
    return 10 ** (np.asarray(level_db) / 20) * np.exp(1j * np.radians(phase_deg))


def _source(
    name: str,
    places_mm: Any,
    moment: complex,
    direction: Sequence[complex],
    spectrum: Any = (1,),
    **kinds: bool,
) -> Source:
    """Make equal dipoles at one place or several, which share `moment` between them."""
    positions_m = np.reshape(places_mm, (-1, 3)) * 1e-3
    each = moment / len(positions_m) * np.array(direction, complex) / np.linalg.norm(direction)
    moments = np.tile(each, (len(positions_m), 1))
    return Source(name, positions_m, moments, np.asarray(spectrum, dtype=complex), **kinds)


def _router() -> Device:
    # An opening in a metal panel radiates as a magnetic dipole along its length.
    leaks = (
        ("gap beside the line card", (-39, 21), 0, 0, (0.35, 1, 0)),
        ("optical port 10", (45, -12), -7, 110, (1, -0.3, 0)),
        ("gap under the line card", (-6, -33), -10, 235, (1, 0.6j, 0)),
        ("air vent", (21, 39), -13, 60, (-0.7, 1, 0)),
        ("console port", (-63, -21), -16, 305, (1, 0.5, 0)),
    )
    return Device(
        "router",
        np.array([25.78e9]),
        tuple(
            _source(name, (*place_mm, 0), 1.05e-10 * _phasor(level_db, phase_deg), direction)
            for name, place_mm, level_db, phase_deg, direction in leaks
        ),
        {
            "open": (0, 0, 0, 0, 0),
            "gap-taped": (-24, -1, -20, -1, 0),
            "fully-taped": (-26, -13, -22, -12, -11),
        },
        main_frequency_hz=25.78e9,
        components=("Ex", "Ey"),
        height_m=0.18,
        area_m=(0.21, 0.21),
        step_m=0.003,
        photo_size_m=(0.21, 0.136),
    )


def _horn() -> Device:
    # A lens makes the aperture's phase flat, and so the beam collimated.
    x_mm, y_mm = np.meshgrid(np.arange(-5, 6) * 11.0, np.arange(-4, 5) * 11.0)
    taper = (np.cos(np.pi * x_mm / 132) * np.cos(np.pi * y_mm / 121)).ravel()
    positions_m = np.column_stack([x_mm.ravel() + 8, y_mm.ravel() - 6, 0 * taper]) * 1e-3
    moments = 2e-10 * np.outer(taper, [0.05j, 1, 0])
    return Device(
        "horn",
        np.array([12.4e9]),
        (Source("aperture", positions_m, moments, np.ones(1, dtype=complex)),),
        {"on": (0,)},
        main_frequency_hz=12.4e9,
        components=("Ex",),
        height_m=0.14,
        area_m=(0.24, 0.24),
        step_m=0.008,
        photo_size_m=(0.18, 0.15),
    )


def _board() -> Device:
    wandering_hz, ambient_hz = 666e6, 942.6e6
    tones_hz = np.sort([*(np.arange(1, 11) * 100e6), wandering_hz, ambient_hz])

    def spectrum(levels_db: dict[float, float], delay_s: float = 0.0) -> Any:
        levels = [levels_db.get(tone_hz / 1e6, _OFF) for tone_hz in tones_hz]
        return _phasor(levels, -360 * tones_hz * delay_s)

    oscillator = spectrum({100: 0, 200: -22, 300: -12, 500: -20, 700: -27})
    clock_trace = spectrum({100: -14, 300: 0, 500: -2, 700: -7, 900: -11}, 0.4e-9)
    supply_loop = spectrum({200: -2, 400: -4, 600: -10, 800: -17, 1000: -22}, 1.1e-9)
    connector = spectrum({400: -16, 600: -11, 800: -7, 900: -14, 1000: -9}, 1.7e-9)
    # A trace and its return in the ground plane are a row of upright loops.
    trace_mm = np.linspace((-26, 16, 0), (-8, 16, 0), 10)
    sources = (
        _source("oscillator", (-34, 16, 0), 4e-9, (0.4, 0.3, 1), oscillator),
        _source("clock trace", trace_mm, 1.6e-8, (0, 1, 0), clock_trace),
        _source("processor's supply loop", (6, -6, 0), 4e-9, (1, 0.2, 0), supply_loop),
        _source("connector", (40, -20, 0), 4e-9, (0.5, -1, 0.3), connector),
        _source("memory clock", (28, 14, 0), 4e-9, (1, 1, 0), spectrum({666: -8})),
        _source(
            "mobile base station",
            (-9000, 12000, 6000),
            2e-3,
            (0, 0, 1),
            spectrum({942.6: 0}),
            magnetic=False,
            ambient=True,
        ),
    )
    return Device(
        "board",
        tones_hz,
        sources,
        {"on": (0, 0, 0, 0, 0, 0), "off": (_OFF, _OFF, _OFF, _OFF, _OFF, 0)},
        main_frequency_hz=300e6,
        components=("Hx", "Hy"),
        height_m=0.003,
        area_m=(0.1, 0.072),
        step_m=0.002,
        photo_size_m=(0.104, 0.074),
        wander_hz={wandering_hz: 150e3},
    )


def _comb() -> Device:
    tones_hz = 5e9 + 200e6 * np.arange(36)
    ripple_db = 1.2 * np.sin(2 * np.pi * tones_hz / 2.3e9)

    def spectrum(delay_s: float) -> Any:
        # A loop's field grows with the square of the frequency; this levels the tones.
        return _phasor(ripple_db, -360 * tones_hz * delay_s) * (8.4e9 / tones_hz) ** 2

    return Device(
        "comb",
        tones_hz,
        (
            _source("slot", (-30, 20, 0), 4e-9, (0.5, 1, 0), spectrum(0)),
            _source("seam", (25, -15, 0), 3.5e-10, (0.3, 1, 0), spectrum(0.21e-9)),
            _source("feed-through", (10, 40, 0), 2.5e-10, (1, 0.8, 0), spectrum(0.47e-9)),
        ),
        {"on": (0, 0, 0)},
        main_frequency_hz=8.4e9,
        components=("Ex",),
        height_m=0.04,
        area_m=(0.2, 0.2),
        step_m=0.01,
        photo_size_m=(0.15, 0.12),
    )


def _transformer() -> Device:
    coils = (
        ("limb 1", (-60, 8, -40), 0, 0, (0, 0.2, 1)),
        ("limb 2", (0, 0, -40), -2, -120, (0.1, 0, 1)),
        ("limb 3", (60, -6, -40), -1, 120, (0, -0.15, 1)),
        ("choke", (25, 65, -30), -9, 50, (1, 0.4, 0.2)),
    )
    return Device(
        "transformer",
        np.array([50.0]),
        tuple(
            _source(name, place_mm, 0.05 * _phasor(level_db, phase_deg), direction)
            for name, place_mm, level_db, phase_deg, direction in coils
        ),
        {"on": (0, 0, 0, 0)},
        main_frequency_hz=50.0,
        components=("Bx", "By", "Bz"),
        height_m=0.05,
        area_m=(0.5, 0.5),
        step_m=0.02,
        photo_size_m=(0.24, 0.2),
    )


DEVICES: dict[str, Device] = {
    device.name: device for device in (_router(), _horn(), _board(), _comb(), _transformer())
}
