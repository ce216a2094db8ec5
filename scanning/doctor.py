"""Trying a bench's connections and commands without moving anything."""

import platform
from collections.abc import Iterator
from importlib.metadata import version

from ..analysis.errors import EmiscopeError
from ..analysis.progress import Progress
from ..instruments.roles import Diagnosis
from .bench import ROLES, Bench


def describe_system() -> str:
    packages = ("emiscope", "pyvisa", "pyvisa-py", "pyserial", "numpy", "PySide6-Essentials")
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    return f"{platform.platform()}, Python {platform.python_version()}\n{versions}"


def examine(bench: Bench, progress: Progress) -> Iterator[Diagnosis]:
    """Connect each instrument that has an address, and try what a scan would ask of it."""
    for role in filter(bench.address, ROLES):
        progress.report(None, f"Trying the {role}")
        what = f"{role} at {bench.address(role)}"
        try:
            instrument = bench.instrument(role, progress)
            yield Diagnosis(what, True, f"{instrument.identity} {instrument.identity.firmware}")
            for found in instrument.diagnose(progress):
                yield Diagnosis(f"{role}: {found.what}", found.passed, found.detail)
        except EmiscopeError as error:
            yield Diagnosis(what, False, str(error))
            bench.release(role)


def as_line(diagnosis: Diagnosis) -> str:
    line = f"{'ok    ' if diagnosis.passed else 'FAILED'} {diagnosis.what}"
    return f"{line}: {diagnosis.detail.strip()}" if diagnosis.detail else line
