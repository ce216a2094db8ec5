"""The network file: a combining network's states, what selects each, and the reference spectrum.

A state is a three-port Touchstone file's name, or a table that adds the commands::

    reference = "reference.csv"

    [states]
    short = "short.s3p"
    long = { file = "long.s3p", switches = { A = 2 }, attenuation_db = 5 }
"""

import math
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.arrays import FloatArray
from ..analysis.errors import InputError
from ..analysis.network import Network, NetworkState, PathSetting
from ..analysis.progress import Progress
from ..analysis.sparameters import SParameters
from .atomic import written_whole
from .exporters.table import write_rows
from .tables import read_table
from .text import read_text
from .touchstone import read_touchstone, write_touchstone

_PORTS = "Port 1: reference, port 2: field probe, port 3: analyzer."
_STATE_KEYS = ("file", "switches", "attenuation_db", "control_volts")
_FREQUENCY_COLUMNS = {
    "frequency_hz": 1.0, "frequency_khz": 1e3, "frequency_mhz": 1e6, "frequency_ghz": 1e9,
}  # fmt: skip


@dataclass(frozen=True)
class Listing:
    """What a network file says, before any of the files that it names is opened."""

    files: Mapping[str, Path | None]
    settings: Mapping[str, PathSetting]
    reference: Path | None = None


def read_network(path: Path | str, progress: Progress | None = None) -> Network:
    """Read a network file, and the files that it names, which count from its own folder."""
    listing, progress, states = read_listing(Path(path)), progress or Progress(), {}
    for name, file in listing.files.items():
        progress.report(len(states) / len(listing.files), f"Reading {name}")
        states[name] = replace(read_state(name, file), setting=listing.settings[name])
    return Network(states, *(read_reference(listing.reference) if listing.reference else ()))


def read_listing(path: Path) -> Listing:
    try:
        content = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path.name} is not a valid network file: {error}.") from error
    states, reference = content.get("states"), content.get("reference", "")
    if not isinstance(states, dict) or not states:
        raise InputError(
            f'{path.name} lists no states. Under [states], give each its file: name = "name.s3p".'
        )
    _refuse_unknown(content, ("reference", "states"), path.name)
    if not isinstance(reference, str):
        raise InputError(f"In {path.name}, 'reference' must be a file's name in quotes.")
    files, settings = {}, {}
    for name, entry in states.items():
        entry = entry if isinstance(entry, dict) else {"file": entry}
        where = f"The state '{name}' in {path.name}"
        _refuse_unknown(entry, _STATE_KEYS, where)
        if not isinstance(file := entry.get("file", ""), str):
            raise InputError(f"{where} must name its Touchstone file, in quotes.")
        files[name], settings[name] = _beside(path, file), _setting(entry, where)
    return Listing(files, settings, _beside(path, reference))


def read_state(name: str, path: Path | None) -> NetworkState:
    """Read one state's three-port Touchstone file."""
    if path is None:
        raise InputError(f"The state '{name}' has no file. Give it a three-port Touchstone file.")
    if not path.is_file():
        raise InputError(f"The file of the state '{name}' does not exist: {path}.")
    measured = read_touchstone(path)
    if measured.ports != 3:
        raise InputError(
            f"{path.name}, the file of the state '{name}', is a {measured.ports}-port file, but "
            f"a three-port one (.s3p) is needed. {_PORTS}"
        )
    measured = measured.renormalised()
    return NetworkState(measured.frequencies_hz, measured.parameter(3, 1), measured.parameter(3, 2))


def read_reference(path: Path) -> tuple[FloatArray, FloatArray]:
    """Read the reference's frequencies in hertz, rising, and its levels at port 1 in dBm."""
    table = read_table(path)
    column = next((name for name in _FREQUENCY_COLUMNS if name in table), None)
    if column is None or "level_dbm" not in table:
        raise InputError(
            f"The reference spectrum {path.name} needs the columns frequency_hz and level_dbm."
        )
    frequencies_hz = table.numbers(column) * _FREQUENCY_COLUMNS[column]
    levels_dbm = table.numbers("level_dbm")
    known = np.isfinite(frequencies_hz) & np.isfinite(levels_dbm)
    if not known.any():
        raise InputError(f"The reference spectrum {path.name} has no levels.")
    frequencies_hz, first = np.unique(frequencies_hz[known], return_index=True)
    return frequencies_hz, levels_dbm[known][first]


def write_network(network: Network, path: Path | str, progress: Progress | None = None) -> None:
    """Write a network file, with its other files in a folder `NAME-files` beside it.

    The Touchstone files hold S31 and S32, which are all that a `Network` keeps.
    """
    import tomli_w

    path, progress = Path(path), progress or Progress()
    folder = path.with_name(f"{path.stem}-files")
    folder.mkdir(exist_ok=True)
    content: dict[str, Any] = {"states": {}}
    if network.reference_frequencies_hz is not None and network.reference_dbm is not None:
        rows = zip(network.reference_frequencies_hz, network.reference_dbm, strict=True)
        write_rows(folder / "reference.csv", ("frequency_hz", "level_dbm"), rows)
        content["reference"] = f"{folder.name}/reference.csv"
    for number, (name, state) in enumerate(network.states.items()):
        progress.report(number / len(network.states), f"Writing {name}")
        # The number keeps apart names that differ only in case or in punctuation.
        file = f"{number + 1:02d}-{re.sub(r'[^A-Za-z0-9_-]+', '_', name)}.s3p"
        named = {"S31": state.s31, "S32": state.s32}
        comment = f"{_PORTS} Only S31 and S32 are given."
        write_touchstone(
            SParameters.from_named(state.frequencies_hz, named), folder / file, comment
        )
        setting = state.setting
        values = dict(setting.switches) or None, setting.attenuation_db, setting.control_volts
        entry = zip(_STATE_KEYS, (f"{folder.name}/{file}", *values), strict=True)
        content["states"][name] = {key: value for key, value in entry if value is not None}
    with written_whole(path) as scratch:
        scratch.write_text(f"# {_PORTS}\n{tomli_w.dumps(content)}", encoding="utf-8")


def _beside(path: Path, name: str) -> Path | None:
    return path.parent / name.replace("\\", "/") if name.strip() else None


def _refuse_unknown(table: Mapping[str, Any], known: tuple[str, ...], where: str) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"{where} has the unknown key '{key}'. Known are {', '.join(known)}.")


def _setting(entry: Mapping[str, Any], where: str) -> PathSetting:
    switches = entry.get("switches", {})
    if not isinstance(switches, dict) or any(
        type(port) is not int or port < 1 for port in switches.values()
    ):
        raise InputError(f"{where} needs switches like {{ A = 2 }}, with ports counted from 1.")
    numbers = []
    for key in ("attenuation_db", "control_volts"):
        value = entry.get(key)
        if value is not None and (type(value) not in (int, float) or not math.isfinite(value)):
            raise InputError(f"{where} needs a plain number for {key}.")
        numbers.append(None if value is None else float(value))
    return PathSetting(switches, *numbers)
