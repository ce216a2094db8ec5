"""JSON files that say what they are, and in which version of their format."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from ...analysis.errors import InputError
from ..atomic import written_whole
from ..text import read_text

T = TypeVar("T")


def write_versioned(path: Path, what: str, version: int, content: dict[str, Any]) -> None:
    document = {"format": f"emiscope {what}", "version": version, **content}
    with written_whole(path) as scratch:
        scratch.write_text(json.dumps(document, allow_nan=False), encoding="utf-8")


def read_versioned(path: Path, what: str, version: int, build: Callable[[Any], T]) -> T:
    """Return what `build` makes of the file's content, or say why the file is unusable."""
    text = read_text(path)
    try:
        document = json.loads(text)
        if document["format"] != f"emiscope {what}":
            raise ValueError("it is of another kind")
        if document["version"] <= version:
            return build(document)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path.name} is not a saved {what}, or is damaged: {error}") from error
    raise InputError(f"{path.name} was saved by a newer version of emiscope. Update to read it.")
