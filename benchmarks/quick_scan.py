"""The quick scan's image error against the share measured, and how well it stops.

Run as a script, it also draws docs/images/quick-scan.png.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from figures import Figure, print_figures
from imaging_scenes import (
    ROUTER_GRID,
    bench_seconds,
    compact_device,
    extended_device,
    hologram_scan,
    image_error_db,
    true_field,
)

from emiscope.analysis.field import Field
from emiscope.analysis.imaging.quick_stop import judge_round, round_ends
from emiscope.analysis.recovery import recover_field
from emiscope.instruments.virtual.dipoles import Dipoles
from emiscope.scanning.quick_path import quick_rounds

#: A stop came too early if it left an error above this: 5 % of the image's peak.
TOO_EARLY_DB = -26.0
KINDS: dict[str, Callable[[int], Dipoles]] = {
    "compact": compact_device,
    "extended": extended_device,
}
# Other devices than those the rule's limits were chosen on.
SEEDS = range(100, 110)
PATH = np.concatenate(quick_rounds(ROUTER_GRID))
ENDS = round_ends(ROUTER_GRID.size)
PLOTTED = [ENDS[index] for index in (0, 2, 4, 7, 10, -1)]
PLOT = Path(__file__).parent.parent / "docs" / "images" / "quick-scan.png"


@dataclass(frozen=True)
class Trial:
    """One device: its errors at the plotted counts, and the state in which the rule stopped."""

    errors_db: list[float]
    stop_share: float
    stop_error_db: float
    time_share: float


def error_db(field: Field, counts: dict[str, int], seed: int) -> float:
    scan = hologram_scan(field, {name: PATH[:count] for name, count in counts.items()}, seed)
    return image_error_db(recover_field(scan, 0), field)


def stopping_counts(field: Field, seed: int) -> dict[str, int]:
    counts: dict[str, int] = {}
    for name in field.components:
        for counts[name] in ENDS:
            scan = hologram_scan(field, {one: PATH[:n] for one, n in counts.items()}, seed)
            if judge_round(scan, 0, name).is_done:
                break
    return counts


def trial(device: Dipoles, seed: int) -> Trial:
    field = true_field(device)
    errors_db = [error_db(field, dict.fromkeys(field.components, n), seed) for n in PLOTTED]
    counts = stopping_counts(field, seed)
    serpentine = np.arange(ROUTER_GRID.size).reshape(ROUTER_GRID.shape)
    serpentine[1::2] = serpentine[1::2, ::-1]
    seconds = np.mean([bench_seconds(ROUTER_GRID, PATH[:count]) for count in counts.values()])
    return Trial(
        errors_db,
        float(np.mean(list(counts.values()))) / ROUTER_GRID.size,
        error_db(field, counts, seed),
        float(seconds) / bench_seconds(ROUTER_GRID, serpentine.ravel()),
    )


@cache
def trials(kind: str) -> list[Trial]:
    return [trial(KINDS[kind](seed), seed) for seed in SEEDS]


def early_stops(kind: str) -> int:
    return sum(one.stop_error_db > TOO_EARLY_DB for one in trials(kind))


def measure() -> Iterator[Figure]:
    for kind in KINDS:
        done, about = trials(kind), f"Quick scan, ten random {kind} devices"
        share = 100 * np.median([one.stop_share for one in done])
        yield Figure(f"{about}: points measured at the automatic stop, median", share, "%")
        share = 100 * np.median([one.time_share for one in done])
        yield Figure(f"{about}: modelled bench time against a full scan's, median", share, "%")
        worst_db = max(one.stop_error_db for one in done)
        yield Figure(f"{about}: image error at the stop, worst", worst_db, "dB")
        what = f"{about}: stops that left an error above {TOO_EARLY_DB:g} dB"
        yield Figure(what, early_stops(kind), "of 10")


def draw() -> None:
    from matplotlib.figure import Figure as Canvas

    canvas = Canvas(figsize=(9, 3.9), layout="constrained")
    shares = 100 * np.array(PLOTTED) / ROUTER_GRID.size
    for axes, kind in zip(canvas.subplots(1, 2, sharey=True), KINDS, strict=True):
        done = trials(kind)
        errors_db = np.array([one.errors_db for one in done])
        axes.semilogx(shares, errors_db.T, color="#9db7d5", linewidth=0.8)
        axes.plot(shares, np.median(errors_db, axis=0), color="#1f4e8c", lw=2, label="Median")
        stops = np.array([(100 * one.stop_share, one.stop_error_db) for one in done])
        axes.plot(*stops.T, "o", color="#d9531e", markersize=5, label="Automatic stop")
        axes.axhline(TOO_EARLY_DB, color="grey", linestyle="--", label="Too early above this")
        axes.set_title(f"{kind.capitalize()} sources: {early_stops(kind)} of 10 stops too early")
        axes.set_xticks([5, 10, 20, 50, 100], ["5", "10", "20", "50", "100"])
        axes.minorticks_off()
        axes.set_xlabel("Points measured (%)")
        axes.grid(alpha=0.3)
    canvas.axes[0].set_ylabel("Largest image error (dB against the peak)")
    canvas.axes[1].legend(loc="lower left")
    PLOT.parent.mkdir(parents=True, exist_ok=True)
    canvas.savefig(PLOT, dpi=110)


if __name__ == "__main__":
    print_figures(measure())
    draw()
