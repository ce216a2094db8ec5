"""The library of named probes: one JSON file for each correction chain."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.corrections import CorrectionChain, CorrectionTerm
from ..analysis.errors import InputError
from .calibration.versioned import read_versioned, write_versioned
from .folders import settings_folder

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Library:
    """The probes by name, and a message for each file that could not be read."""

    probes: dict[str, CorrectionChain]
    problems: tuple[str, ...] = ()


def library_folder() -> Path:
    folder = settings_folder() / "probes"
    folder.mkdir(exist_ok=True)
    return folder


def read_library() -> Library:
    """Read every probe. A damaged file does not hide the others."""
    stored, problems = _stored()
    chains = sorted(stored.values(), key=lambda chain: _key(chain.name))
    return Library({chain.name: chain for chain in chains}, problems)


def load_probe(name: str) -> CorrectionChain:
    """Return the probe of this name, in any case."""
    return _find(name)[1]


def save_probe(chain: CorrectionChain, *, replace: bool = False) -> Path:
    """Add a probe to the library. One of the same name is kept unless `replace` is set."""
    if not chain.name.strip():
        raise InputError("Give the probe a name.")
    if not chain.terms:
        raise InputError(f"{chain.name} has no terms. Add a factor, a loss or a gain.")
    taken = [path for path, other in _stored()[0].items() if _key(other.name) == _key(chain.name)]
    if taken and not replace:
        raise InputError(f"The library has a probe called '{chain.name}'. Choose another name.")
    path = taken[0] if taken else library_folder() / _file_name(chain.name)
    terms = [_term_as_json(term) for term in chain.terms]
    write_versioned(path, "probe", FORMAT_VERSION, {"name": chain.name.strip(), "terms": terms})
    return path


def unused_name(name: str) -> str:
    """Return `name`, numbered if the library has it already."""
    taken = {_key(chain.name) for chain in _stored()[0].values()}
    candidates = (name, *(f"{name} ({number})" for number in range(2, len(taken) + 2)))
    return next(candidate for candidate in candidates if _key(candidate) not in taken)


def delete_probe(name: str) -> None:
    _find(name)[0].unlink()


def _stored() -> tuple[dict[Path, CorrectionChain], tuple[str, ...]]:
    stored, problems = {}, []
    for path in sorted(library_folder().glob("[!.]*.json")):
        try:
            stored[path] = read_versioned(path, "probe", FORMAT_VERSION, _chain_from_json)
        except InputError as error:
            problems.append(str(error))
    return stored, tuple(problems)


def _find(name: str) -> tuple[Path, CorrectionChain]:
    stored, problems = _stored()
    for path, chain in stored.items():
        if _key(chain.name) == _key(name):
            return path, chain
    names = ", ".join(chain.name for chain in stored.values()) or "none yet"
    raise InputError(
        " ".join([f"No probe is called '{name}'. The library has {names}.", *problems])
    )


def _key(name: str) -> str:
    return name.strip().casefold()


def _file_name(name: str) -> str:
    """Return a name that every file system takes; the digest keeps similar names apart."""
    readable = re.sub(r"[^a-z0-9]+", "-", _key(name)).strip("-")[:40] or "probe"
    return f"{readable}-{hashlib.sha256(_key(name).encode()).hexdigest()[:8]}.json"


def _term_as_json(term: CorrectionTerm) -> dict[str, Any]:
    return {
        "name": term.name,
        "kind": term.kind,
        "frequencies_hz": term.frequencies_hz.tolist(),
        "values_db": term.values_db.tolist(),
        "phase_deg": None if term.phase_deg is None else term.phase_deg.tolist(),
    }


def _chain_from_json(document: Any) -> CorrectionChain:
    def numbers(values: Any) -> Any:
        return np.array([float(value) for value in values])

    terms = tuple(
        CorrectionTerm(
            str(term["name"]),
            term["kind"],
            numbers(term["frequencies_hz"]),
            numbers(term["values_db"]),
            None if term["phase_deg"] is None else numbers(term["phase_deg"]),
        )
        for term in document["terms"]
    )
    return CorrectionChain(str(document["name"]), terms)
