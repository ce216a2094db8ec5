"""Making sure of the probe's position before a scan moves it."""

from ..analysis.progress import Progress
from ..analysis.scan import Scan
from ..instruments.errors import PositionLost
from ..instruments.roles import Position
from .bench import Bench
from .motion import describe

#: Marks the event of a run that ended with the position in doubt.
POSITION_LOST = "The position was lost: "


class PositionUnconfirmed(PositionLost):
    """The scan may go on once a person has checked the probe's position."""


def confirm_position(
    bench: Bench, resumed: Scan | None, confirmed: bool, progress: Progress
) -> None:
    """Raise `PositionUnconfirmed` if there is a doubt that nobody has answered.

    A controller that was reset or unplugged since the last reading shows no alarm, only a
    position that is no longer in the scan's area.
    """
    stage = bench.stage(progress)
    if bench.setup.is_manual:
        return
    # The virtual stage loses no steps, so nobody needs to look.
    confirmed = confirmed or bench.virtual is not None
    here = bench.locate(progress)
    if confirmed and stage.doubt:
        stage.unlock(progress)
        bench.locate(progress)
    if not confirmed and (doubt := stage.doubt or _doubt_since(resumed, here)):
        last = ""
        if resumed and len(resumed.readings):
            last = f" The last reading was at {describe(resumed.readings.positions_m[-1])}."
        raise PositionUnconfirmed(
            f"{doubt}{last} The stage now says {describe(here)}: check that this is so, or else "
            "home it and set the origin."
        )


def _doubt_since(scan: Scan | None, here: Position) -> str:
    if scan is None or not len(scan.readings):
        return ""
    if scan.provenance.outcome == "failed" and POSITION_LOST in scan.provenance.events[-1]:
        return "The last run ended with the position in doubt."
    return "" if _is_in_area(scan, here) else "The probe is no longer where the scan left it."


def _is_in_area(scan: Scan, position: Position) -> bool:
    nearest, slack_m = scan.planes[0], 1e-4
    return position.z_m >= nearest.height_m - slack_m and all(
        axis.start_m - slack_m <= here_m <= axis.stop_m + slack_m
        for axis, here_m in ((nearest.grid.x, position.x_m), (nearest.grid.y, position.y_m))
    )
