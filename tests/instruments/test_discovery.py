"""Both backends are replaced: nothing here searches for anything."""

import threading
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from emiscope.analysis.errors import Cancelled
from emiscope.instruments.discovery import find_addresses
from emiscope.instruments.errors import InstrumentError

TINYSA = SimpleNamespace(device="COM4", description="USB Serial", vid=0x0483, pid=0x5740)
PLAIN = SimpleNamespace(device="COM1", description="n/a", vid=None, pid=None)


@pytest.fixture
def backends(monkeypatch):
    def replace(ports, list_resources):
        monkeypatch.setattr(list_ports, "comports", lambda: ports)
        manager = SimpleNamespace(list_resources=list_resources)
        monkeypatch.setattr("emiscope.instruments.discovery.visa_manager", lambda: manager)

    return replace


def broken():
    raise OSError("no library")


def test_a_port_that_both_backends_list_appears_once(backends, progress):
    backends([TINYSA, PLAIN], lambda: ("GPIB0::18::INSTR", "ASRL4::INSTR"))
    found = [str(entry) for entry in find_addresses(progress)]
    assert found == ["COM1", "COM4 (tinySA or NanoVNA)", "GPIB0::18::INSTR"]


def test_a_broken_backend_matters_only_if_nothing_is_found(backends, progress):
    backends([PLAIN], broken)
    assert [entry.address for entry in find_addresses(progress)] == ["COM1"]
    backends([], broken)
    with pytest.raises(InstrumentError, match="Searching VISA failed: no library"):
        find_addresses(progress)


def test_a_search_that_hangs_can_be_cancelled(backends, progress):
    released = threading.Event()
    backends([], lambda: progress.cancel() or (released.wait(60) and ()))
    with pytest.raises(Cancelled):
        find_addresses(progress)
    released.set()
