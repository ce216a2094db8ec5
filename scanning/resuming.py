"""What must hold before a scan goes on: the same set-up and receiver, and a sure position."""

from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.errors import EmiscopeError, InputError
from ..analysis.network import Network
from ..analysis.progress import Progress
from ..analysis.scan import Scan
from ..instruments.errors import PositionLost
from ..instruments.roles import AppliedSettings, Position, Receiver
from .bench import Bench
from .motion import describe
from .new_scan import ORIGINALS, stored_setup
from .setup import Setup

# In the stage's record, once a run has ended.
_LEFT_AT, _DOUBT = "left_at", "position_in_doubt"
_SAME_VIRTUAL = ("device", "variant", "wiring", "reference", "lossy_chain")


class PositionUnconfirmed(PositionLost):
    """The scan may go on once a person has checked the probe's position."""


def check_same_setup(scan: Scan, setup: Setup) -> None:
    """Refuse to add readings that would not belong with the stored ones. Addresses may differ."""
    stored, wanted = (_comparable(each) for each in (stored_setup(scan), setup))
    for key in stored | wanted:
        if stored.get(key) != wanted.get(key):
            raise InputError(
                f"{scan.name} cannot be resumed with another set-up: {key} was "
                f"{stored.get(key, 'unset')}, and is now {wanted.get(key, 'unset')}."
            )


def check_same_bench(scan: Scan, bench: Bench, applied: AppliedSettings) -> None:
    if scan.provenance.is_virtual != bench.has_twins:
        kind = "virtual" if scan.provenance.is_virtual else "real"
        raise InputError(f"{scan.name} was begun with {kind} instruments: resume it with such.")
    stored_hz, now_hz = scan.frequencies_hz, applied.frequencies_hz
    is_same = stored_hz.shape == now_hz.shape and np.allclose(stored_hz, now_hz, rtol=1e-9, atol=1)
    if not is_same or scan.unit != applied.unit or scan.traces.is_complex != applied.is_complex:
        raise InputError(
            f"This receiver gives other frequencies or units than {scan.name} has. "
            "Resume with the receiver that the scan was begun with."
        )


def changes_since(scan: Scan, setup: Setup, receiver: Receiver) -> list[str]:
    """Return a warning for each allowed difference from how the scan was begun."""
    warnings = []
    known = scan.provenance.instruments.get("receiver", {}).get("identity")
    if known not in (None, str(receiver.identity)):
        warnings.append(f"The receiver was {known} so far. Levels may step from here on.")
    if stored_setup(scan).bench.limits != setup.bench.limits:
        warnings.append("The limits or keep-out boxes are not those that the scan was begun with.")
    if scan.network and _has_changed(scan.network, setup.method.network):
        warnings.append(
            f"{setup.method.network} is not the network that the scan was begun with. The scan "
            "keeps its own copy: begin a new one if the cables were changed."
        )
    return warnings


def inherit_originals(receiver: Receiver, scan: Scan) -> None:
    """Have the receiver restored as it was before a run that was killed or lost its link."""
    known = scan.provenance.instruments.get("receiver", {})
    was_cut_off = scan.provenance.outcome in ("", "failed")
    if was_cut_off and known.get("identity") == str(receiver.identity):
        for command, value in known.get(ORIGINALS, {}).items():
            if command in receiver.originals:
                receiver.originals[command] = value


def with_parting_position(scan: Scan, bench: Bench) -> dict[str, Any]:
    """Return the scan's instruments, with what the next run must know of the halted stage."""
    instruments, here = scan.provenance.instruments, bench.known_position
    stage = dict(instruments.get("stage", {}))
    if here:
        stage[_LEFT_AT] = describe(here)
    if doubt := bench.stage(Progress()).doubt:
        stage[_DOUBT] = doubt
    return {**instruments, "stage": stage}


def confirm_position(
    bench: Bench, resumed: Scan | None, confirmed: bool, progress: Progress
) -> None:
    """Raise `PositionUnconfirmed` if there is a doubt that nobody has answered.

    A new origin, or a controller that was unplugged, shows no alarm: only a position other than
    the one that the last run left, or after a kill, one outside the scan's area.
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
    stage = scan.provenance.instruments.get("stage", {})
    if _DOUBT in stage:
        return "The last run ended with the position in doubt."
    is_there = stage[_LEFT_AT] == describe(here) if _LEFT_AT in stage else _is_in_area(scan, here)
    return "" if is_there else "The probe is no longer where the scan left it."


def _is_in_area(scan: Scan, position: Position) -> bool:
    nearest, slack_m = scan.planes[0], 1e-4
    return position.z_m >= nearest.height_m - slack_m and all(
        axis.start_m - slack_m <= here_m <= axis.stop_m + slack_m
        for axis, here_m in ((nearest.grid.x, position.x_m), (nearest.grid.y, position.y_m))
    )


def _comparable(setup: Setup) -> dict[str, Any]:
    table = setup.as_table()
    virtual = table["bench"].get("virtual", {})
    return {
        f"{section}.{key}": value
        for section in ("signal", "area", "method")
        for key, value in table[section].items()
        if key not in ("network", "monitor_every")
    } | {f"bench.virtual.{key}": virtual.get(key) for key in _SAME_VIRTUAL}


def _has_changed(stored: Network, file: str) -> bool:
    from ..files.network_file import read_network

    try:
        states = read_network(Path(file)).states if file else stored.states
    except (EmiscopeError, OSError):
        return False
    return states.keys() != stored.states.keys() or not all(
        state.setting == stored.states[name].setting
        and np.array_equal(state.s31, stored.states[name].s31)
        and np.array_equal(state.s32, stored.states[name].s32)
        for name, state in states.items()
    )
