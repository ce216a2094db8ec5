"""The benches that the user has named, kept between runs as one TOML file."""

from pathlib import Path

from pydantic import ValidationError

from ..analysis.errors import InputError
from ..files.folders import settings_folder
from .bench_setup import BenchSetup
from .setup_file import read_toml, write_toml
from .typed_values import SetupError


def named_benches() -> dict[str, BenchSetup]:
    path = _path()
    tables = read_toml(path) if path.exists() else {}
    try:
        return {name: BenchSetup.model_validate(table) for name, table in tables.items()}
    except ValidationError as error:
        raise SetupError.of(error, str(path)) from None


def named_bench(name: str) -> BenchSetup:
    benches = named_benches()
    if name not in benches:
        known = f"The benches are {', '.join(benches)}." if benches else "None is saved yet."
        raise InputError(f"There is no bench named '{name}'. {known}")
    return benches[name]


def remember_bench(bench: BenchSetup) -> None:
    _write(named_benches() | {bench.name: bench})


def forget_bench(name: str) -> None:
    _write({other: bench for other, bench in named_benches().items() if other != name})


def _write(benches: dict[str, BenchSetup]) -> None:
    write_toml({name: bench.as_table() for name, bench in benches.items()}, _path())


def _path() -> Path:
    return settings_folder() / "benches.toml"
