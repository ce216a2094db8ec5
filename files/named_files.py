"""The files that a TOML file names, which count as inputs wherever that file does."""

import os
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .text import read_text


def with_named_files(path: Path | None) -> list[Path]:
    """Return a TOML file, and each existing file that one of its texts names from its folder."""
    if path is None:
        return []
    try:
        content = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError:
        # The file's own reader says what is wrong with it.
        return [path]
    named = (path.parent / text.strip().replace("\\", "/") for text in _texts(content))
    return [path, *filter(os.path.isfile, named)]


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
