import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
TOP_DOWN = [
    "app",
    "widgets",
    "workers",
    "scanning",
    "instruments",
    "files",
    "analysis",
    "resources",
]
QT_FREE = TOP_DOWN[3:]
# They draw a report, and are themselves imported only when one is written.
DRAW_REPORTS = ROOT / "files" / "report"


def imports_of(path):
    """Yield each imported module's absolute name."""
    package = ["emiscope", *path.relative_to(ROOT).parent.parts]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            stem = [*base, *filter(None, [node.module])]
            yield from (".".join([*stem, alias.name]) for alias in node.names)


def imports_in(folder):
    found = [(path, name) for path in (ROOT / folder).rglob("*.py") for name in imports_of(path)]
    assert found
    return found


@pytest.mark.parametrize("folder", TOP_DOWN)
def test_a_folder_imports_only_from_those_below_it(folder):
    above = tuple(f"emiscope.{name}." for name in TOP_DOWN[: TOP_DOWN.index(folder)])
    bare = tuple(f"{name}." for name in TOP_DOWN)
    assert [item for item in imports_in(folder) if f"{item[1]}.".startswith(above + bare)] == []


@pytest.mark.parametrize("folder", QT_FREE)
def test_qt_stays_at_the_top(folder):
    uses = [path for path, name in imports_in(folder) if name.startswith(("PySide6", "pyqtgraph"))]
    assert [path for path in uses if path.parent != DRAW_REPORTS] == []


def test_workers_hold_no_widget():
    qt = {name for _, name in imports_in("workers") if name.startswith(("PySide6", "pyqtgraph"))}
    assert qt
    assert all(name.startswith("PySide6.QtCore.") for name in qt)


def test_the_public_interface_loads_without_qt():
    program = f"""
import importlib, sys
for folder in {QT_FREE}:
    package = importlib.import_module("emiscope." + folder)
    for name in package.__all__:
        getattr(package, name)
sys.exit("PySide6" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-P", "-c", program]).returncode == 0
