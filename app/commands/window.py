"""`emiscope [FILE]`: the window."""

from pathlib import Path

import click

from ..launch import open_window


@click.command()
@click.argument("files", nargs=-1, type=click.Path(path_type=Path, exists=True))
def command(files: tuple[Path, ...]) -> None:
    """Open the window, with a scan, a set-up or any file that can be imported."""
    open_window(files)
