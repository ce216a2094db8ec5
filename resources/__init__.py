"""Presets, icons and templates."""

from pathlib import Path

__all__ = ["resource_path"]


def resource_path(*parts: str) -> Path:
    """Return the path of a file or folder that ships with the program."""
    return Path(__file__).parent.joinpath(*parts)
