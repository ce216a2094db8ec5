"""The physics behind the virtual instruments: device, probe and reference path."""

import math
from collections import deque
from functools import cache
from typing import Literal

import numpy as np

from ...analysis.arrays import ComplexArray, FloatArray
from ...analysis.errors import InputError
from .clock import BenchClock
from .device import Device, field_of
from .devices import DEVICES
from .networks import PathState, transmission
from .options import VirtualOptions
from .probe_chain import probe_response
from .stages.gantry import Gantry

#: What the user has done to the cables. An input that is "off" is unplugged and terminated.
Cabling = Literal["normal", "probe-off", "reference-off", "reference-to-receiver"]

_COMPONENTS = tuple(kind + axis for kind in "EHB" for axis in "xyz")
# A driven device radiates its usual field when its port is fed with this wave, -20 dBm.
_DRIVE_ROOT_MW = 0.1
_WANDER_PERIOD_S = 47.0


class World:
    """A `Signal` for the receiver's twin. All phases count from the reference at port 1."""

    def __init__(self, options: VirtualOptions, clock: BenchClock, gantry: Gantry) -> None:
        self.clock = clock
        self.noise = np.random.default_rng(options.seed) if options.noise else None
        self.device = DEVICES[options.device]
        self.path = PathState()
        self.cabling: Cabling = "normal"
        self.device_on = True
        #: Each is added to one measurement, and is then gone: NaN, or a burst of power.
        self.upsets: deque[float] = deque()
        self._options = options
        self._gantry = gantry
        self._variant = self.device.variant_named(options.variant)
        self._tones_hz = self.device.frequencies_hz
        self._dipoles = self.device.dipoles(self._variant)
        wander_hz = self.device.wander_hz or {}
        self._wander_hz = np.array([wander_hz.get(tone, 0.0) for tone in self._tones_hz])
        self._responses = {
            kind: probe_response(options.lossy_chain, kind, self._tones_hz) for kind in "EH"
        }
        self._transmissions: dict[tuple[object, ...], tuple[ComplexArray, ComplexArray]] = {}
        self.fit_probe(self.device.components[0])

    def fit_probe(self, component: str) -> None:
        """Mount the probe so that it reads `component` at the turning axis's present angle."""
        if component not in _COMPONENTS:
            raise InputError(f"'{component}' is not a component. Use one like Ex, Hy or Bz.")
        self._component, self._fitted_at_deg = component, self._gantry.place[3]

    def reference_at_port(self) -> FloatArray:
        """Return each tone's reference amplitude at port 1, in √mW, before any drift."""
        response = self._responses[_sensed(self.device.components[0])]
        peaks = _peak_fields(self.device, self._variant)
        return peaks * np.abs(response) * 10 ** (self._options.reference_db / 20)

    def lines(self) -> tuple[FloatArray, ComplexArray]:
        swing = math.sin(2 * math.pi * self.clock.now_s() / _WANDER_PERIOD_S)
        waves = self._upset(self._received() * self._emission())
        return self._tones_hz + self._wander_hz * swing, waves

    def reference_lines(self) -> ComplexArray:
        return (self.reference_at_port() * self._emission()).astype(complex)

    def s_parameter(self, name: str, frequencies_hz: FloatArray) -> ComplexArray:
        """Port 1 drives the device, and port 2 has the probe."""
        if name.upper() not in ("S21", "S12"):
            return np.asarray(0.1 * np.exp(-2j * np.pi * frequencies_hz * 2e-9), dtype=complex)
        own = np.flatnonzero(~self.device.ambient_tones)
        nearest = own[np.abs(frequencies_hz[:, None] - self._tones_hz[own]).argmin(axis=1)]
        kind = _sensed(self._component)
        dipoles = self.device.dipoles(self._variant, nearest)
        fields = field_of(dipoles, kind, frequencies_hz, self._point_m())[0]
        response = probe_response(self._options.lossy_chain, kind, frequencies_hz)
        waves = fields @ self._direction() * response * self._emission()[nearest]
        return self._upset(waves) / _DRIVE_ROOT_MW

    def field_vector(self, kind: str, frequency_hz: float) -> ComplexArray:
        in_band = np.abs(self._tones_hz - frequency_hz) <= 0.005 * frequency_hz
        return self._upset((in_band * self._emission()) @ self._fields(kind))

    def _upset(self, values: ComplexArray) -> ComplexArray:
        return values + self.upsets.popleft() if self.upsets else values

    def _received(self) -> ComplexArray:
        if self.cabling == "reference-to-receiver":
            return self.reference_at_port().astype(complex)
        s31, s32 = self._transmission()
        kind = _sensed(self._component)
        probe = self._fields(kind) @ self._direction() * self._responses[kind]
        waves = s32 * probe * (self.cabling != "probe-off")
        if self.cabling == "reference-off" or self._options.wiring == "direct":
            return waves
        return waves + s31 * self.reference_at_port()

    def _transmission(self) -> tuple[ComplexArray, ComplexArray]:
        path = self.path
        key = (*path.ports.values(), path.attenuation_db, path.control_volts)
        if key not in self._transmissions:
            self._transmissions[key] = transmission(
                self._options.wiring, path, self._tones_hz, self.device.main_frequency_hz
            )
        return self._transmissions[key]

    def _emission(self) -> FloatArray:
        """Return what drift, or a device that has died, makes of each tone."""
        drift = 10 ** (self._options.drift * self.clock.now_s() / 3600 / 20)
        return np.where(self.device.ambient_tones, 1.0, drift * self.device_on)

    def _fields(self, kind: str) -> ComplexArray:
        return field_of(self._dipoles, kind, self._tones_hz, self._point_m())[0]

    def _point_m(self) -> FloatArray:
        return np.array([self._gantry.place[:3]]) * 1e-3

    def _direction(self) -> FloatArray:
        axis = self._component[1]
        if axis == "z":
            return np.array([0.0, 0.0, 1.0])
        angle = math.radians(self._gantry.place[3] - self._fitted_at_deg + 90 * (axis == "y"))
        return np.array([math.cos(angle), math.sin(angle), 0.0])


def _sensed(component: str) -> str:
    """Return the field that a probe for `component` responds to."""
    return "E" if component.startswith("E") else "H"


@cache
def _peak_fields(device: Device, variant: str) -> FloatArray:
    """Return each tone's strongest component over the device's usual scan."""
    points_m = device.scan_points_m().reshape(-1, 3)
    kind = _sensed(device.components[0])
    fields = field_of(device.dipoles(variant), kind, device.frequencies_hz, points_m)
    axes = ["xyz".index(component[1]) for component in device.components]
    return np.abs(fields[:, :, axes]).max(axis=(0, 2))
