"""Measuring a combining network, a step at a time, and its reference spectrum."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..analysis.arrays import ComplexArray, FloatArray
from ..analysis.errors import InputError
from ..analysis.network import Network, NetworkState, PathSetting
from ..analysis.progress import Progress
from ..analysis.quantities import format_frequency
from ..analysis.quiet_progress import QuietProgress
from ..analysis.scan import Flag
from ..analysis.sparameters import SParameters, require_same_grid
from ..analysis.units import DBM, to_level_db
from .bench import Bench
from .bench_setup import BenchSetup
from .sampler import Sampler
from .setup import SignalSetup

#: Frequencies in hertz, and levels in dBm.
ReferenceSpectrum = tuple[FloatArray, FloatArray]

_REFERENCE_READINGS = 3
# A steady tone does not scatter like this from one reading to the next, but noise does.
_LARGEST_SCATTER_DB = 3.0
_CABLING = {
    1: "Connect VNA port 1 to the reference input and VNA port 2 to the output, and put a 50 Ω "
    "load on the probe input.",
    2: "Move VNA port 1 to the probe input, and put the 50 Ω load on the reference input.",
    None: "Connect VNA port 1 to the reference input, port 2 to the probe input and port 3 to "
    "the output.",
}


@dataclass(frozen=True)
class NetworkStep:
    """What a person does before the VNA measures `states`, fed at the network's `fed_port`.

    A `fed_port` of None is a VNA on all three ports at once.
    """

    instruction: str
    states: Mapping[str, PathSetting]
    fed_port: int | None
    by_hand: bool

    @property
    def parameters(self) -> dict[str, int]:
        """The VNA's parameters, each with the network's input that it comes from."""
        return {"S21": self.fed_port} if self.fed_port else {"S31": 1, "S32": 2}


@dataclass
class NetworkMeasurement:
    """The steps that measure some states, and the results of those that are done."""

    settings: Mapping[str, PathSetting]
    steps: list[NetworkStep]
    done: list[dict[str, SParameters]] = field(default_factory=list)

    @classmethod
    def plan(
        cls, settings: Mapping[str, PathSetting], *, has_three_ports: bool, by_hand: bool
    ) -> "NetworkMeasurement":
        """With `by_hand` a person selects each state; otherwise the bench's drivers do."""
        steps = []
        if not by_hand:
            require_distinct(settings, ", or select them by hand")
        for port in (None,) if has_three_ports else (1, 2):
            if not by_hand:
                steps.append(NetworkStep(_CABLING[port], settings, port, False))
                continue
            for number, (name, setting) in enumerate(settings.items()):
                request = f"Select the state {name}{_describe(setting)}."
                instruction = request if number else f"{_CABLING[port]} {request}"
                steps.append(NetworkStep(instruction, {name: setting}, port, True))
        return cls(settings, steps)

    @property
    def next_step(self) -> NetworkStep | None:
        return self.steps[len(self.done)] if len(self.done) < len(self.steps) else None

    def states(self) -> dict[str, NetworkState]:
        """Return the measured states, once every step is done."""
        grids: dict[str, FloatArray] = {}
        paths: dict[tuple[str, int], ComplexArray] = {}
        for number, (step, results) in enumerate(zip(self.steps, self.done, strict=True), 1):
            for name, measured in results.items():
                grids[f"step {number}"] = measured.frequencies_hz
                for parameter, port in step.parameters.items():
                    paths[name, port] = measured.parameter(int(parameter[1]), int(parameter[2]))
        require_same_grid(grids)
        return {
            name: NetworkState(grids["step 1"], paths[name, 1], paths[name, 2], setting)
            for name, setting in self.settings.items()
        }


def require_distinct(settings: Mapping[str, PathSetting], other_cure: str = "") -> None:
    """Refuse states that the bench's drivers could not tell apart."""
    names, values = list(settings), list(settings.values())
    for name, setting in settings.items():
        if (first := names[values.index(setting)]) != name:
            raise InputError(
                f"The states {first} and {name} have the same switch and attenuator settings. "
                f"Say what selects each state{other_cure}."
            )


def virtual_bench_for(settings: Mapping[str, PathSetting]) -> BenchSetup:
    """Return a virtual bench that has the switches and the attenuator that these states use."""
    has_supply = any(setting.control_volts is not None for setting in settings.values())
    wiring = "sum-difference" if has_supply else "three-cables"
    return BenchSetup.model_validate({"virtual": {"device": "comb", "wiring": wiring}})


def measure_step(
    step: NetworkStep,
    bench: Bench | None,
    sweep: Callable[[Progress], list[SParameters]],
    progress: Progress,
) -> dict[str, SParameters]:
    """Select each of the step's states on `bench`, unless that is None, and `sweep` it."""
    results = {}
    for name, setting in step.states.items():
        progress.report(len(results) / len(step.states), f"Measuring {name}")
        if bench is not None:
            bench.select(setting, progress)
        results[name] = sweep(QuietProgress(progress))[0]
    return results


def measure_reference(
    bench: Bench, signal: SignalSetup, network: Network | None, progress: Progress
) -> ReferenceSpectrum:
    """Measure the reference's level at port 1, with the receiver set as for the scan.

    With a `network`, its probe input must be terminated: the reference is read through the
    state that passes it best, and divided by S31. With None, it goes straight to the receiver.
    """
    progress.report(None, "Setting up the receiver")
    applied = Sampler(bench, signal, progress).applied
    if applied.is_complex or applied.unit.quantity != "voltage":
        raise InputError("The reference spectrum needs a spectrum analyzer as the receiver.")
    frequencies_hz, gain = applied.frequencies_hz, 1.0
    if network is not None:
        gains = np.abs(network.transmissions(frequencies_hz)[0])
        best = int(gains.min(axis=1).argmax())
        bench.select(list(network.states.values())[best].setting, progress)
        gain = gains[best]
    if bench.virtual:
        bench.virtual.recable("reference-to-receiver" if network is None else "probe-off")
    try:
        amplitudes = np.array([_read(bench, n, progress) for n in range(_REFERENCE_READINGS)])
    finally:
        if bench.virtual:
            bench.virtual.recable("normal")
    levels_db = to_level_db(amplitudes * applied.unit.factor_to(DBM) / gain)
    scatter_db = np.ptp(levels_db, axis=0)
    # A whole sweep is mostly noise, but a chosen frequency is meant to hold a tone.
    if signal.frequencies and not (scatter_db <= _LARGEST_SCATTER_DB).all():
        worst = int(np.nan_to_num(scatter_db, nan=np.inf).argmax())
        raise InputError(
            f"The reference is not steady at {format_frequency(frequencies_hz[worst])}, so it may "
            "be only noise. Check that the device is on and the reference probe connected, or "
            "leave that frequency out."
        )
    return frequencies_hz, levels_db.mean(axis=0)


def _read(bench: Bench, done: int, progress: Progress) -> FloatArray:
    progress.report(done / _REFERENCE_READINGS, "Measuring the reference")
    trace = bench.retrying("receiver", lambda: bench.receiver(progress).read(progress), progress)
    if trace.flags & Flag.OVERLOAD:
        raise InputError("The reference overloads the receiver. Add attenuation, and try again.")
    return np.abs(trace.values)


def _describe(setting: PathSetting) -> str:
    parts = [f"switch {name} to port {port}" for name, port in setting.switches.items()]
    if setting.attenuation_db is not None:
        parts.append(f"attenuator to {setting.attenuation_db:g} dB")
    if setting.control_volts is not None:
        parts.append(f"control voltage to {setting.control_volts:g} V")
    return f": {', '.join(parts)}" if parts else ""
