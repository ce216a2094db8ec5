"""A scan's set-up: bench, signal, area and method. Values are in SI units once read."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from ..analysis.grid import Axis, Grid
from ..analysis.network import PathSetting
from ..analysis.scan import Method, Plane
from ..instruments.roles import Detector, ReceiverSettings, Sweep
from .bench_setup import BenchSetup
from .typed_values import (
    Angle,
    Decibels,
    Distance,
    Duration,
    Frequency,
    Level,
    Section,
    SetupError,
    Span,
    Volts,
)

Component = Literal["Ex", "Ey", "Ez", "Hx", "Hy", "Hz", "Bx", "By", "Bz"]

#: Weeks of scanning; more is a slip of the finger.
MOST_POINTS = 4_000_000


class SweepSetup(Section):
    start: Frequency
    stop: Frequency
    points: int = Field(default=1001, ge=2, le=100_001)

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.start >= self.stop:
            raise ValueError("the sweep must start below its stop")
        return self

    def as_sweep(self) -> Sweep:
        return Sweep(self.start, self.stop, self.points)


class SignalSetup(Section):
    """What is measured at each point: chosen `frequencies`, or a whole `sweep`."""

    frequencies: tuple[Frequency, ...] = ()
    sweep: SweepSetup | None = None
    components: tuple[Component, ...] = ("Ex",)
    bandwidth: Frequency | None = None
    detector: Detector = "average"
    sweep_time: Duration | None = None
    sweeps: int = Field(default=1, ge=1, le=10_000)
    max_hold: bool = False
    follow: Frequency | None = None
    attenuation: Decibels | None = None
    reference_level: Level | None = None
    preamplifier: bool = False
    source: Level | None = None
    conjugate: bool = False
    #: The name of a probe in the library, whose corrections are copied into the scan.
    probe: str = ""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.frequencies) == (self.sweep is not None):
            raise SetupError(
                {"signal.frequencies": "give frequencies or a sweep, not both or none"}
            )
        if len(set(self.frequencies)) < len(self.frequencies):
            raise SetupError({"signal.frequencies": "a frequency is listed twice"})
        if not self.components or len(set(self.components)) < len(self.components):
            raise SetupError({"signal.components": "choose at least one component, each once"})
        return self

    @property
    def highest_hz(self) -> float:
        return self.sweep.stop if self.sweep else max(self.frequencies)

    def receiver_settings(self) -> ReceiverSettings:
        return ReceiverSettings(
            frequencies_hz=tuple(sorted(self.frequencies)),
            sweep=self.sweep.as_sweep() if self.sweep else None,
            bandwidth_hz=self.bandwidth,
            detector=self.detector,
            sweep_time_s=self.sweep_time or None,
            sweeps=self.sweeps,
            max_hold=self.max_hold,
            follow_hz=self.follow or 0.0,
            attenuation_db=self.attenuation,
            reference_level_dbm=self.reference_level,
            preamplifier=self.preamplifier,
            source_dbm=self.source,
            field=self.components[0][0],
        )


class AreaSetup(Section):
    """The nearest plane. Its last row and column fall short of the end, never beyond it."""

    x: Span
    y: Span
    step: Distance
    step_y: Distance | None = None
    height: Distance

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        points = ((self.x[1] - self.x[0]) / self.step + 1) * (
            (self.y[1] - self.y[0]) / (self.step_y or self.step) + 1
        )
        if points > MOST_POINTS:
            reason = (
                f"this gives {points:,.0f} points, and a scan may have {MOST_POINTS:,}. "
                "Take a larger step or a smaller area"
            )
            raise SetupError({"area.step": reason})
        return self

    @property
    def grid(self) -> Grid:
        return Grid(_axis(self.x, self.step), _axis(self.y, self.step_y or self.step))


class StateSetup(Section):
    """One cable of a stepped reference: its phase, and what selects it."""

    name: str = Field(min_length=1)
    phase: Angle
    switches: dict[str, int] = Field(default_factory=dict)
    attenuation: Decibels | None = None
    voltage: Volts | None = None

    @property
    def setting(self) -> PathSetting:
        return PathSetting(self.switches, self.attenuation, self.voltage)


class MethodSetup(Section):
    kind: Method = Method.MAGNITUDE
    path: Literal["serpentine", "quick"] = "serpentine"
    states: tuple[StateSetup, ...] = ()
    #: A network file, for a phase-resolved scan or in place of `states`.
    network: str = ""
    #: With a tolerance, a phase-resolved scan chooses its states point by point.
    phase_tolerance: Angle | None = Field(default=None, gt=0, le=90)
    further_heights: tuple[Distance, ...] = ()
    #: The further planes' width and length, as a share of the nearest plane's.
    further_size: float = Field(default=0.6, gt=0, le=1)
    #: After this many readings the probe returns to one point, to watch for drift.
    monitor_every: int | None = Field(default=None, ge=2)


class Setup(Section):
    """Everything that decides a scan. Make one with `Setup.from_table` or `read_setup`."""

    name: str = "scan"
    bench: BenchSetup
    signal: SignalSetup
    area: AreaSetup
    method: MethodSetup = Field(default_factory=MethodSetup)

    @classmethod
    def from_table(cls, table: Mapping[str, Any], origin: str = "") -> "Setup":
        """Read the tables of a set-up file, or raise `SetupError`."""
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            raise SetupError.of(error, origin) from None

    def changed(self, changes: Mapping[str, Any]) -> "Setup":
        """Return a copy with other values, such as `{"area.step": "5 mm"}`. None unsets one."""
        table = self.as_table()
        for key, value in changes.items():
            put(table, key, value)
        return self.from_table(table)

    @property
    def planes(self) -> tuple[Plane, ...]:
        nearest = self.area.grid
        share = self.method.further_size
        further = Grid(_middle(nearest.x, share), _middle(nearest.y, share))
        heights = self.method.further_heights if self.method.kind is Method.MULTI_PLANE else ()
        return (Plane(self.area.height, nearest), *(Plane(z, further) for z in sorted(heights)))

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        if problem := self._method_problem():
            raise SetupError({f"method.{problem[0]}": problem[1]})
        return self

    def _method_problem(self) -> tuple[str, str] | None:
        method, kind = self.method, self.method.kind
        has_network = bool(method.network) or self.bench.virtual is not None
        if method.path == "quick" and kind not in (Method.HOLOGRAPHY, Method.STEPPED):
            return "path", "a quick scan needs a hologram, with a fixed or a stepped reference"
        if method.path == "quick" and self.signal.sweep:
            return "path", "a quick scan needs chosen frequencies, not a whole spectrum"
        if kind is Method.STEPPED and (method.states or not has_network):
            if len({state.name for state in method.states}) < max(3, len(method.states)):
                return "states", "list three or more cables, each with its own name"
            if len({round(state.phase) % 360 for state in method.states}) < 3:
                return "states", "at least three of the cables must differ in phase"
        if kind is Method.PHASE_RESOLVED and not has_network:
            return "network", "choose the network file that describes the combiner's states"
        if kind is Method.MULTI_PLANE:
            heights = sorted((self.area.height, *method.further_heights))
            gaps = [upper - lower for lower, upper in pairwise(heights)]
            if not gaps or heights[0] != self.area.height or min(gaps) < 5e-4:
                return "further_heights", "give one or more different heights above the area's"
        return None


def put(table: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key such as `area.step` in nested tables; None removes it."""
    *parents, name = key.split(".")
    for parent in parents:
        if value is None and parent not in table:
            return
        table = table.setdefault(parent, {})
        if not isinstance(table, dict):
            raise SetupError({key: "there is no such setting"})
    if value is None:
        table.pop(name, None)
    else:
        table[name] = value


def _axis(span_m: tuple[float, float], step_m: float) -> Axis:
    steps = math.floor((span_m[1] - span_m[0]) / step_m + 1e-6)
    return Axis(span_m[0], step_m if steps else 0.0, steps + 1)


def _middle(axis: Axis, share: float) -> Axis:
    """Return the central part of an axis, on the same nodes."""
    cut = min(round(axis.count * (1 - share) / 2), max(axis.count - 2, 0) // 2)
    return Axis(axis.start_m + cut * axis.step_m, axis.step_m, axis.count - 2 * cut)
