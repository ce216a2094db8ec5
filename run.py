"""Set emiscope up in `.venv` beside this file, and start it. Needs only Python 3.11 or later.

python run.py                open the window
python run.py test [ARGS]    run the tests
python run.py lint           run ruff and pyright
python run.py COMMAND ...    any command of emiscope
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extra: str) -> None:
    """Install the project with an optional extra, unless that was done for this very project."""
    fingerprint = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed-{extra or 'base'}"
    if stamp.exists() and stamp.read_text() == fingerprint:
        return
    print("Installing emiscope into .venv; this takes a minute or two, once.", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    project = f".[{extra}]" if extra else "."
    subprocess.run([PYTHON, "-m", "pip", "install", "-q", "-e", project], cwd=ROOT, check=True)
    stamp.write_text(fingerprint)


def main(arguments: list[str]) -> int:
    task = arguments[0] if arguments else ""
    install(task if task in ("test", "lint") else "")
    if task == "test":
        commands = [["pytest", "-n", "auto", "--maxprocesses", "4", *arguments[1:]]]
    elif task == "lint":
        commands = [["ruff", "check"], ["ruff", "format", "--check"], ["pyright"]]
    else:
        return subprocess.call([PYTHON, "-P", "-m", "emiscope.app", *arguments])
    # -P keeps the folders here from being imported under their bare names.
    return max(subprocess.call([PYTHON, "-P", "-m", *command], cwd=ROOT) for command in commands)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036 (this is the first thing a user runs)
        sys.exit("emiscope needs Python 3.11 or later.")
    try:
        sys.exit(main(sys.argv[1:]))
    except subprocess.CalledProcessError:
        sys.exit("The installation failed; the reason is above.")
