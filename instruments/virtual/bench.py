"""The virtual bench: a device, a stage, a receiver and a reference path, served on loopback."""

import dataclasses
import math
from collections.abc import Mapping
from typing import get_args

import numpy as np

from ...analysis.errors import InputError
from ...analysis.network import Network, PathSetting
from ...analysis.units import to_level_db
from .clock import BenchClock
from .networks import PathState, transmission, virtual_network
from .options import VirtualOptions, require_choice
from .probe_chain import virtual_chain
from .receivers.catalog import RECEIVER_TWINS
from .reference_path import AttenuatorTwin, Sp4tTwin, SpdtTwin, SupplyTwin
from .server import LinkFault, Twin, TwinServer
from .stages.gantry import Gantry
from .stages.grbl import GrblTwin
from .stages.marlin import MarlinTwin
from .world import Cabling, World

__all__ = ["FAULTS", "TURN_AXIS", "VirtualBench", "VirtualOptions", "virtual_chain"]

#: The axis of either virtual stage that turns the probe, from x towards y.
TURN_AXIS = "A"
FAULTS = (
    *get_args(LinkFault),
    *("limit-alarm", "controller-reset", "overload", "no-data", "device-off", "device-on"),
)
# In √mW: +40 dBm, which overloads any receiver at its usual attenuation.
_BURST = 100.0


class VirtualBench:
    """Serves from the moment it is made until it is closed.

    `addresses` has the keys `receiver` and `stage`, and as the wiring needs them `switch`,
    `attenuator` and `supply`. `ports` fixes the TCP port of any of these.
    """

    def __init__(
        self, options: VirtualOptions | None = None, ports: Mapping[str, int] | None = None
    ) -> None:
        self.options = options = options or VirtualOptions()
        require_choice("receiver", options.receiver, RECEIVER_TWINS)
        self.clock = BenchClock(options.speed)
        self.gantry = Gantry(self.clock)
        self.world = World(options, self.clock, self.gantry)
        self.device = self.world.device
        axes = "XYZ" + TURN_AXIS
        self._controller = (
            GrblTwin(self.gantry, axes, homes_single_axes=True, name="VIRTUAL")
            if options.stage == "grbl"
            else MarlinTwin(self.gantry, axes)
        )
        self._servers: dict[str, TwinServer] = {}
        try:
            for role, twin in self._twins().items():
                self._servers[role] = _serve(twin, role, (ports or {}).get(role, 0))
        except BaseException:
            self.close()
            raise
        self.addresses = {role: server.address for role, server in self._servers.items()}

    def network(self) -> Network:
        """Return the wiring's states, with the true reference spectrum at port 1."""
        amplitudes = self.world.reference_at_port()
        return dataclasses.replace(
            virtual_network(self.options.wiring, self.device.main_frequency_hz),
            reference_frequencies_hz=self.device.frequencies_hz,
            reference_dbm=to_level_db(amplitudes),
        )

    def reference_wave(self, setting: PathSetting, frequency_hz: float) -> complex:
        """Return the true S31 / S32 of the reference path, once `setting` has been selected."""
        path = PathState.of(setting)
        s31, s32 = transmission(
            self.options.wiring, path, np.array([frequency_hz]), self.device.main_frequency_hz
        )
        return complex(s31[0] / s32[0])

    def fit_probe(self, component: str) -> None:
        """Be the hand that swaps or turns the probe. The turning axis turns it on from there."""
        self.world.fit_probe(component)

    def recable(self, cabling: Cabling) -> None:
        """Be the hand that unplugs an input of the combiner, or bypasses it, or puts it back."""
        require_choice("cabling", cabling, get_args(Cabling))
        self.world.cabling = cabling

    def inject(self, kind: str, target: str = "receiver") -> None:
        """Misbehave in one of the ways of `FAULTS`.

        A link fault spoils the next reply of `target`, a key of `addresses`. A limit alarm comes
        halfway through the next move. Overload and no-data spoil the next sweep.
        """
        require_choice("fault", kind, FAULTS)
        for fault in get_args(LinkFault):
            if kind == fault:
                require_choice("instrument", target, self._servers)
                self._servers[target].inject(fault)
        if kind == "limit-alarm":
            self.gantry.trip_next_move()
        elif kind == "controller-reset":
            self._controller.cycle_power()
        elif kind in ("overload", "no-data"):
            self.world.upsets.append(_BURST if kind == "overload" else math.nan)
        elif kind in ("device-off", "device-on"):
            self.world.device_on = kind == "device-on"

    def close(self) -> None:
        for server in self._servers.values():
            server.close()

    def __enter__(self) -> "VirtualBench":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _twins(self) -> dict[str, Twin]:
        receiver = RECEIVER_TWINS[self.options.receiver](self.world)
        twins: dict[str, Twin] = {"receiver": receiver, "stage": self._controller}
        wiring, path = self.options.wiring, self.world.path
        if wiring in ("stepped", "three-cables"):
            twins["switch"] = Sp4tTwin(path)
        if wiring == "three-cables":
            twins["attenuator"] = AttenuatorTwin(path)
        if wiring == "sum-difference":
            twins |= {"switch": SpdtTwin(path), "supply": SupplyTwin(path, self.clock)}
        return twins


def _serve(twin: Twin, role: str, port: int) -> TwinServer:
    try:
        return TwinServer(twin, port)
    except (OSError, OverflowError) as error:
        raise InputError(
            f"The virtual {role} cannot listen on port {port} ({error}). Choose another port."
        ) from error
