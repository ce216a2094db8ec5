"""Set-ups as TOML files, and the presets that ship with the program."""

import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from ..analysis.errors import InputError
from ..files.atomic import written_whole
from ..files.text import read_text
from ..resources import resource_path
from .setup import Setup

DEFAULT_PRESET = "router-quick"


def read_setup(path: Path) -> Setup:
    """Read a set-up file. The network file that it names is found relative to it."""
    setup = Setup.from_table(read_toml(path), str(path))
    if setup.method.network:
        return setup.changed({"method.network": str(path.absolute().parent / setup.method.network)})
    return setup


def write_setup(setup: Setup, path: Path) -> None:
    network = Path(setup.method.network)
    if setup.method.network and network.is_relative_to(path.absolute().parent):
        # The two files can then move to another computer together.
        relative = network.relative_to(path.absolute().parent)
        setup = setup.changed({"method.network": relative.as_posix()})
    write_toml(setup.as_table(), path)


def preset_titles() -> dict[str, str]:
    """Return each preset's name and the line that describes it, the default first."""
    paths = sorted(resource_path("presets").glob("*.toml"), key=lambda path: path.stem)
    titles = {path.stem: read_text(path).splitlines()[0].lstrip("# ") for path in paths}
    return {DEFAULT_PRESET: titles[DEFAULT_PRESET]} | titles


def read_preset(name: str) -> Setup:
    if name not in preset_titles():
        raise InputError(f"There is no preset '{name}'. Choose {', '.join(preset_titles())}.")
    return read_setup(resource_path("presets", f"{name}.toml"))


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not a TOML file: {error}.") from error


def write_toml(table: dict[str, Any], path: Path) -> None:
    with written_whole(path) as scratch:
        scratch.write_text(tomli_w.dumps(table), encoding="utf-8")
