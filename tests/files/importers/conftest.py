import numpy as np
import pytest

from emiscope.files.import_options import ImportOptions
from emiscope.files.loading import load_scan


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    """Save text or bytes under a name that says nothing of the format, and import it."""
    path = tmp_path_factory.mktemp("import") / "scan.data"

    def save_and_load(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scan(path, ImportOptions(**options))

    return save_and_load


@pytest.fixture(scope="session")
def values():
    """Return a scan's `[reading, frequency]` amplitudes."""
    return lambda scan: scan.traces.columns(0, len(scan.frequencies_hz))


@pytest.fixture(scope="session")
def levels(values):
    return lambda scan: np.round(20 * np.log10(np.abs(values(scan))), 6).tolist()


@pytest.fixture(scope="session")
def millimetres():
    return lambda scan: np.round(scan.readings.positions_m * 1e3, 6).tolist()
