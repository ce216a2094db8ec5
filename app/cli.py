"""The `emiscope` command: finds the subcommand, and turns failures into one clear message."""

import importlib
import sys
from collections.abc import Sequence

import click

from ..analysis.errors import Cancelled, EmiscopeError

# Each is the `command` of the module of that name, imported only when it is asked for.
_COMMANDS = (
    "window", "scan", "info", "image", "compare", "resolve", "farfield", "retrieve",
    "calibrate", "export", "report", "doctor", "virtual",
)  # fmt: skip


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return importlib.import_module(f".commands.{cmd_name}", __package__).command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="emiscope")
def emiscope() -> None:
    """Scan a device's emissions and image their sources.

    With no command, or with just a FILE, the window opens.
    """


def run(arguments: Sequence[str]) -> int:
    """Run the command line, and return its exit status."""
    if not arguments or not (arguments[0] in _COMMANDS or arguments[0].startswith("-")):
        arguments = ["window", *arguments]
    try:
        return emiscope.main(list(arguments), "emiscope", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (click.Abort, Cancelled):
        message = "Interrupted."
    except EmiscopeError as error:
        message = str(error)
    except OSError as error:
        message = f"{error.filename}: {error.strerror}." if error.filename else str(error)
    except MemoryError:
        message = "There is not enough memory for this."
    except Exception as error:
        from .log import log_unexpected

        message = f"Unexpected {error!r}. The details are in {log_unexpected(error)}."
    click.echo(f"Error: {message}", err=True)
    return 1


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A legacy Windows code page has no λ or √.
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    sys.exit(run(sys.argv[1:]))
