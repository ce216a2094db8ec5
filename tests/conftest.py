import gc
import os

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# The test processes already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """Keep settings, libraries and scans out of the user's own folders."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("EMISCOPE_HOME", str(home))
    return home


@pytest.fixture
def cli(capsys):
    """Run the command line in this process; returns (status, stdout, stderr)."""
    from emiscope.app.cli import run

    def invoke(*words):
        status = run([str(word) for word in words])
        return status, *capsys.readouterr()

    return invoke


@pytest.fixture(autouse=True)
def qt_housekeeping(request):
    """As in the program: Qt objects are collected on the GUI thread only, and workers end."""
    if "qapp" not in request.fixturenames and "qtbot" not in request.fixturenames:
        yield
        return
    from emiscope.widgets.kit.theme import apply_theme
    from emiscope.workers.threads import finish_all_threads

    request.getfixturevalue("qapp")
    if not gc.get_freeze_count():
        apply_theme("light")
        gc.collect()
        gc.freeze()
    gc.disable()
    yield
    assert finish_all_threads()
    gc.collect()
    gc.enable()
