"""Run every benchmark, or those named, and write their figures into docs/figures.md.

python benchmarks/run_all.py [NAME ...]
"""

import os
import platform
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "figures.md"
SECTIONS = {
    "papers": "Against the papers",
    "imaging": "Imaging",
    "quick_scan": "Quick scan",
    "combiner": "Phase from a spectrum analyzer",
    "retrieval": "Phase from several planes",
    "calibration": "Calibration",
    "window": "The window",
    "large_scan": "A large scan",
    "receivers": "Receivers",
    "stages": "Stages",
    "importing": "Import",
    "export": "Export",
}
PICTURES = {"quick_scan": "![Image error against the share of points](images/quick-scan.png)"}
INTRODUCTION = """# Measured figures

All data here is simulated or in closed form; no figure comes from real hardware. This page is
written by the benchmarks, which take about ten minutes:

```sh
pip install ".[benchmarks]"
python benchmarks/run_all.py
```

Measured on {machine}.
"""


def measured_rows(name: str) -> list[str]:
    """Run one benchmark in a process of its own, so that none warms a cache for another."""
    command = [sys.executable, HERE / f"{name}.py"]
    output = subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout
    return [line for line in output.splitlines() if line.startswith("|")]


def write_section(name: str, rows: list[str]) -> None:
    """Replace one section of the page, and keep the others."""
    old = re.split(r"\n(?=## )", PAGE.read_text(encoding="utf-8")) if PAGE.exists() else []
    sections = {text.partition("\n")[0].removeprefix("## "): text for text in old[1:]}
    table = "\n".join(["| What, and how | Measured | Target |", "|---|---|---|", *rows])
    parts = [f"## {SECTIONS[name]}", f"`benchmarks/{name}.py`", table, PICTURES.get(name)]
    sections[SECTIONS[name]] = "\n\n".join(filter(None, parts)) + "\n"
    libraries = ", ".join(f"{each} {version(each)}" for each in ("numpy", "scipy", "pyqtgraph"))
    system = f"{os.cpu_count()} {platform.machine()} cores under {platform.system()}"
    machine = f"{system}, with Python {platform.python_version()}, {libraries}"
    ordered = [sections[title] for title in SECTIONS.values() if title in sections]
    PAGE.write_text("\n".join([INTRODUCTION.format(machine=machine), *ordered]), encoding="utf-8")


def main(names: list[str]) -> int:
    for name in names or SECTIONS:
        rows = measured_rows(name)
        print(*rows, sep="\n", flush=True)
        write_section(name, rows)
    return int("**short**" in PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
