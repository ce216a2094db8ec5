"""Everything in a scan but its readings, as the rows of the `documents` table."""

import json
import sqlite3
from dataclasses import asdict
from typing import Any

import numpy as np

from ...analysis.arrays import Values
from ...analysis.corrections import CorrectionChain, CorrectionTerm
from ...analysis.grid import Axis, Grid
from ...analysis.network import Network, NetworkState, PathSetting
from ...analysis.photo import Photo
from ...analysis.scan import Method, Notes, Plane, Provenance, Scan
from ...analysis.units import Unit

Documents = dict[str, str | bytes]


def store(database: sqlite3.Connection, documents: Documents) -> None:
    database.executemany("INSERT OR REPLACE INTO documents VALUES (?, ?)", documents.items())


def fixed_documents(scan: Scan, value_type: np.dtype[Any]) -> Documents:
    """Return what never changes once a scan has begun."""
    return {
        "frequencies": np.asarray(scan.frequencies_hz, "<f8").tobytes(),
        "layout": _json(
            {
                "name": scan.name,
                "value_type": value_type.str,
                "unit": asdict(scan.unit),
                "planes": [asdict(plane) for plane in scan.planned_planes],
                "reference_factors": dict(scan.reference_factors),
            }
        ),
    }


def editable_documents(scan: Scan) -> Documents:
    """Return what the user may change afterwards, none of which touches a reading."""
    photo = scan.photo
    return {
        "interpretation": _json({"method": scan.method, "conjugate": scan.conjugate}),
        "network": _json(scan.network and asdict(scan.network)),
        "notes": _json(asdict(scan.notes)),
        "corrections": _json(scan.corrections and asdict(scan.corrections)),
        "photo": _json(photo and {"pixels": photo.pixels, "positions_m": photo.positions_m}),
        "photo_image": photo.image if photo else b"",
    }


def provenance_document(provenance: Provenance) -> Documents:
    stated = asdict(provenance)
    del stated["events"]
    return {"provenance": _json(stated)}


def value_type_of(documents: Documents) -> np.dtype[Any]:
    name = json.loads(documents["layout"])["value_type"]
    if name not in ("<f4", "<f8", "<c8", "<c16"):
        raise ValueError(f"unknown value type {name!r}")
    return np.dtype(name)


def scan_fields(documents: Documents, events: tuple[str, ...]) -> dict[str, Any]:
    """Return the arguments of `Scan`, all but its readings and traces."""
    stated = {
        name: json.loads(value) for name, value in documents.items() if isinstance(value, str)
    }
    layout, provenance, photo = stated["layout"], stated["provenance"], stated["photo"]
    provenance["virtual_sources_m"] = _points(provenance["virtual_sources_m"])
    return {
        "name": layout["name"],
        "method": Method(stated["interpretation"]["method"]),
        "conjugate": stated["interpretation"]["conjugate"],
        "frequencies_hz": np.frombuffer(_blob(documents, "frequencies"), "<f8"),
        "unit": Unit(**layout["unit"]),
        "planned_planes": tuple(_plane(**plane) for plane in layout["planes"]),
        "reference_factors": {
            state: _array(factors) for state, factors in layout["reference_factors"].items()
        },
        "network": stated["network"] and _network(**stated["network"]),
        "corrections": stated["corrections"] and _chain(**stated["corrections"]),
        "photo": photo
        and Photo(
            _blob(documents, "photo_image"), _points(photo["pixels"]), _points(photo["positions_m"])
        ),
        "notes": Notes(**stated["notes"]),
        "provenance": Provenance(**provenance, events=events),
    }


def _json(value: Any) -> str:
    return json.dumps(value, default=_plain)


def _plain(value: Any) -> Any:
    if np.iscomplexobj(value):
        return {"real": np.real(value).tolist(), "imag": np.imag(value).tolist()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"{value!r} cannot be stored as JSON")


def _array(stated: Any) -> Values:
    if isinstance(stated, dict):
        return np.array(stated["real"], float) + 1j * np.array(stated["imag"], float)
    return np.array(stated, float)


def _optional_array(stated: Any) -> Values | None:
    return None if stated is None else _array(stated)


def _blob(documents: Documents, name: str) -> bytes:
    value = documents[name]
    if not isinstance(value, bytes):
        raise ValueError(f"{name} is not binary")
    return value


def _points(stated: Any) -> tuple[tuple[float, float], ...]:
    return tuple((first, second) for first, second in stated)


def _plane(height_m: float, grid: Any) -> Plane:
    return Plane(height_m, Grid(Axis(**grid["x"]), Axis(**grid["y"])))


def _network(states: Any, reference_frequencies_hz: Any, reference_dbm: Any) -> Network:
    return Network(
        {
            name: NetworkState(
                _array(state["frequencies_hz"]),
                _array(state["s31"]),
                _array(state["s32"]),
                PathSetting(**state["setting"]),
            )
            for name, state in states.items()
        },
        _optional_array(reference_frequencies_hz),
        _optional_array(reference_dbm),
    )


def _chain(name: str, terms: Any) -> CorrectionChain:
    return CorrectionChain(
        name,
        tuple(
            CorrectionTerm(
                term["name"],
                term["kind"],
                _array(term["frequencies_hz"]),
                _array(term["values_db"]),
                _optional_array(term["phase_deg"]),
            )
            for term in terms
        ),
    )
