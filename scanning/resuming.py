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
    if confirmed or bench.virtual:
        stage.unlock(progress)
    try:
        here = bench.locate(progress)
    except PositionLost as error:
        raise PositionUnconfirmed(str(error)) from error
    if confirmed or bench.virtual or resumed is None or not len(resumed.readings):
        return
    if resumed.provenance.outcome == "failed" and POSITION_LOST in resumed.provenance.events[-1]:
        doubt = "The last run ended with the position in doubt"
    elif not _is_in_area(resumed, here):
        doubt = "The probe is no longer where the scan left it"
    else:
        return
    raise PositionUnconfirmed(
        f"{doubt}. The stage says {describe(here)}: check that this is so, or home it first."
    )


def _is_in_area(scan: Scan, position: Position) -> bool:
    nearest, slack_m = scan.planes[0], 1e-4
    return position.z_m >= nearest.height_m - slack_m and all(
        axis.start_m - slack_m <= here_m <= axis.stop_m + slack_m
        for axis, here_m in ((nearest.grid.x, position.x_m), (nearest.grid.y, position.y_m))
    )
