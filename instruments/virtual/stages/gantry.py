"""The machine behind a virtual controller: where the probe truly is, and how it gets there."""

import math
import time
from collections import deque
from dataclasses import dataclass

from ..clock import BenchClock

#: x, y and z in mm from the device's centre, and the probe's turn in degrees.
Place = tuple[float, ...]

SPEED_MM_PER_S = 50.0
ACCELERATION_MM_PER_S2 = 500.0
#: Where the limit switches close.
LOWEST: Place = (-410.0, -410.0, -10.0, -math.inf)
HIGHEST: Place = (410.0, 410.0, 510.0, math.inf)

_START: Place = (0.0, 0.0, 200.0, 0.0)
# A paced move is charged to the clock in slices, so that a stop leaves the rest unspent.
_SLICE_S = 0.01


@dataclass
class _Stroke:
    """A straight move that begins at `first_speed`, cruises at `top_speed` and ends at rest."""

    start: Place
    end: Place
    top_speed: float
    first_speed: float = 0.0
    hits_switch: bool = False
    elapsed_s: float = 0.0

    def __post_init__(self) -> None:
        self.length = math.dist(self.start, self.end)
        reachable = math.sqrt(ACCELERATION_MM_PER_S2 * self.length + self.first_speed**2 / 2)
        self.top_speed = max(min(self.top_speed, reachable), 1e-9)
        self.rising_s = (self.top_speed - self.first_speed) / ACCELERATION_MM_PER_S2
        self.falling_s = self.top_speed / ACCELERATION_MM_PER_S2
        self.rising_mm = self.rising_s * (self.top_speed + self.first_speed) / 2
        cruising_mm = self.length - self.rising_mm - self.falling_s * self.top_speed / 2
        self.duration_s = self.rising_s + cruising_mm / self.top_speed + self.falling_s

    def distance_and_speed(self) -> tuple[float, float]:
        left_s = self.duration_s - self.elapsed_s
        if self.elapsed_s < self.rising_s:
            speed = self.first_speed + ACCELERATION_MM_PER_S2 * self.elapsed_s
            return self.elapsed_s * (self.first_speed + speed) / 2, speed
        if left_s > self.falling_s:
            cruised_mm = self.top_speed * (self.elapsed_s - self.rising_s)
            return self.rising_mm + cruised_mm, self.top_speed
        speed = ACCELERATION_MM_PER_S2 * left_s
        return self.length - speed * left_s / 2, speed

    def place_at(self, distance_mm: float) -> Place:
        if distance_mm >= self.length:
            return self.end
        return _between(self.start, self.end, distance_mm / self.length)


class Gantry:
    """Runs queued moves on the bench clock: at once when flat out, bit by bit when paced."""

    def __init__(self, clock: BenchClock) -> None:
        self.clock = clock
        self.place = _START
        self.speed_mm_per_s = 0.0
        self.held = False
        #: Set when a limit switch has stopped the machine; the controller clears it.
        self.tripped = False
        self._trip_next = False
        self._queue: deque[tuple[Place, float]] = deque()
        self._stroke: _Stroke | None = None
        self._due = 0.0

    @property
    def moving(self) -> bool:
        return self._stroke is not None

    @property
    def busy(self) -> bool:
        return self._stroke is not None or bool(self._queue)

    @property
    def destination(self) -> Place:
        if self._queue:
            return self._queue[-1][0]
        return self._stroke.end if self._stroke else self.place

    def queue(self, target: Place, speed_mm_per_s: float) -> None:
        self._queue.append((target, min(speed_mm_per_s, SPEED_MM_PER_S)))

    def trip_next_move(self) -> None:
        """Have a limit switch close halfway through the next move."""
        self._trip_next = True

    def hold(self) -> None:
        """Brake along the path, and keep the rest of it for when `held` is cleared."""
        stroke, speed = self._stroke, self.speed_mm_per_s
        if stroke is not None and not self.held:
            braking_mm = speed**2 / (2 * ACCELERATION_MM_PER_S2)
            rest = stroke.place_at(stroke.distance_and_speed()[0] + braking_mm)
            self._queue.appendleft((stroke.end, stroke.top_speed))
            self._trip_next |= stroke.hits_switch
            self._stroke = _Stroke(self.place, rest, speed, speed)
        self.held = True

    def halt(self) -> None:
        """Stop dead, and forget what was queued."""
        self._queue.clear()
        self._stroke, self.speed_mm_per_s, self.held = None, 0.0, False

    def advance(self) -> float | None:
        """Move as far as time allows. Return the real seconds until more is due, if any is."""
        while stroke := self._stroke or self._begin():
            if (wait_s := self._due - time.monotonic()) > 0:
                return wait_s
            left_s = stroke.duration_s - stroke.elapsed_s
            if left_s <= 1e-12:
                self._finish(stroke)
                continue
            pace = self.clock.speed
            slice_s = left_s if pace is None else min(left_s, _SLICE_S * pace)
            self._due = time.monotonic() + self.clock.spend(slice_s)
            stroke.elapsed_s += slice_s
            distance_mm, self.speed_mm_per_s = stroke.distance_and_speed()
            self.place = stroke.place_at(distance_mm)
        return None

    def _begin(self) -> _Stroke | None:
        if self.held or not self._queue:
            return None
        target, speed = self._queue.popleft()
        share = 0.5 if self._trip_next else 1.0
        self._trip_next = False
        for start, end, lowest, highest in zip(self.place, target, LOWEST, HIGHEST, strict=True):
            if not lowest <= end <= highest and end != start:
                share = min(share, (min(max(end, lowest), highest) - start) / (end - start))
        end = target if share == 1 else _between(self.place, target, max(share, 0.0))
        self._stroke = _Stroke(self.place, end, speed, hits_switch=share < 1)
        return self._stroke

    def _finish(self, stroke: _Stroke) -> None:
        self.place, self._stroke, self.speed_mm_per_s = stroke.end, None, 0.0
        if stroke.hits_switch:
            self.halt()
            self.tripped = True


def _between(start: Place, end: Place, share: float) -> Place:
    return tuple(a + (b - a) * share for a, b in zip(start, end, strict=True))
