"""Importing in the background what the first scan will need, while the user reads the window."""

import importlib

from ..analysis.progress import Progress

_MODULES = (
    "..widgets.scan.page",
    "..scanning.acquisition",
    "..scanning.quick_plan",
    "..instruments.receivers.connect",
    "..instruments.stages.connect",
    "..instruments.virtual.bench",
    "pyvisa_py",
    "scipy.fft",
    "scipy.linalg",
    "scipy.ndimage",
    "scipy.optimize",
)


def preload(progress: Progress) -> None:
    for name in _MODULES:
        progress.check()
        importlib.import_module(name, __package__)
