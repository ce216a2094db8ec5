"""Trying a bench's connections and commands without moving anything."""

import platform
from collections.abc import Iterator
from importlib.metadata import version

from ..analysis.errors import EmiscopeError
from ..analysis.progress import Progress
from ..instruments.roles import Diagnosis
from .bench import ROLES, Bench
from .motion import describe


def describe_system() -> str:
    packages = ("emiscope", "pyvisa", "pyvisa-py", "pyserial", "numpy", "PySide6-Essentials")
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    return f"{platform.platform()}, Python {platform.python_version()}\n{versions}"


def identify(bench: Bench, progress: Progress) -> list[Diagnosis]:
    """Connect the bench, and give each instrument's identity or the reason that it has none."""
    found = []
    for role in ROLES:
        if role in ("receiver", "stage") or bench.address(role):
            progress.report(None, f"Connecting the {role}")
            try:
                detail, passed = str(bench.instrument(role, progress).identity), True
                if role == "stage" and not bench.setup.is_manual:
                    here, doubt = bench.locate(progress), bench.stage(progress).doubt
                    detail, passed = f"{detail}, at {describe(here)}. {doubt}".strip(), not doubt
            except EmiscopeError as error:
                detail, passed = str(error), False
            found.append(Diagnosis(role.capitalize(), passed, detail))
    return found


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
