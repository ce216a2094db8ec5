"""Fixtures for drivers: scripted conversations, served twins, and a pseudo-terminal."""

import contextlib
import os
import select
import socket
import threading
import time
from collections import deque

import numpy as np
import pytest
from pyvisa.constants import StatusCode
from pyvisa.errors import VisaIOError

from emiscope.analysis.progress import Progress
from emiscope.instruments.link import Link
from emiscope.instruments.virtual.clock import BenchClock
from emiscope.instruments.virtual.server import TwinServer


class Script:
    """Stands in for a pyvisa resource: each write must be the next one expected."""

    def __init__(self, exchanges):
        self.exchanges = deque(exchanges)
        self.waiting = b""

    def write_raw(self, data):
        # pytest.fail raises what no `except Exception` in a driver can swallow.
        if not self.exchanges or self.exchanges[0][0] != data:
            expected = self.exchanges[0][0] if self.exchanges else "nothing more"
            pytest.fail(f"The driver sent {data!r}, but the script expects {expected!r}.")
        self.waiting += self.exchanges.popleft()[1]

    def read_bytes(self, count, break_on_termchar=False):
        if break_on_termchar and b"\n" in self.waiting[:count]:
            count = self.waiting.index(b"\n") + 1
        if len(self.waiting) < count:
            self.waiting = b""
            time.sleep(0.002)
            raise VisaIOError(StatusCode.error_timeout)
        data, self.waiting = self.waiting[:count], self.waiting[count:]
        return data

    def close(self):
        pass


class ScriptedLink(Link):
    def __init__(self, exchanges, greeting, address):
        super().__init__(address, timeout_s=0.05, clock=BenchClock())
        self.script = self._resource = Script(exchanges)
        self.script.waiting = greeting

    @property
    def timeout_s(self):
        """Short while the script is silent, but a loaded machine cannot miss a reply."""
        return max(self._timeout_s, 2.0) if self.script.waiting else self._timeout_s

    @timeout_s.setter
    def timeout_s(self, seconds):
        self._timeout_s = seconds

    def _first_byte(self, progress, wait_s):
        return super()._first_byte(progress, min(wait_s, 0.05))

    def open(self):
        self._resource = self.script

    def expect(self, exchanges):
        self.script.exchanges.extend(exchanges)


@pytest.fixture
def scripted_link():
    """Make a link from (bytes sent, bytes replied) pairs; anything left over fails the test."""
    links = []

    def make(exchanges, greeting=b"", address="scripted:1"):
        links.append(ScriptedLink(exchanges, greeting, address))
        return links[-1]

    yield make
    for link in links:
        assert not link.script.exchanges, "The driver left part of the script unsent."
        assert not link.script.waiting, "The driver left a reply unread."


@pytest.fixture
def progress():
    return Progress()


@pytest.fixture
def serve():
    """Serve a twin on loopback until the test ends; returns the `TwinServer`."""
    with contextlib.ExitStack() as stack:
        yield lambda twin: stack.enter_context(TwinServer(twin))


class PtyBridge:
    """A serial cable to a served twin. Reopening the port tells the twin nothing."""

    def __init__(self, server):
        import tty

        self._endpoint = ("127.0.0.1", int(server.address.split("::")[2]))
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.address = os.ttyname(self._slave)
        self._closing = False
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def close(self):
        self._closing = True
        self._thread.join(5)
        os.close(self._master)
        os.close(self._slave)

    def _carry(self):
        while not self._closing:
            with contextlib.suppress(OSError), socket.create_connection(self._endpoint) as twin:
                twin.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while not self._closing:
                    ready = select.select([self._master, twin], [], [], 0.02)[0]
                    if self._master in ready:
                        twin.sendall(os.read(self._master, 4096))
                    if twin in ready:
                        if not (data := twin.recv(4096)):
                            break
                        os.write(self._master, data)


@pytest.fixture
def pty_bridge(serve):
    """Put a `TwinServer` behind a pseudo-terminal; returns the serial port's address."""
    with contextlib.ExitStack() as stack:

        def bridge(server):
            if not hasattr(os, "openpty"):
                pytest.skip("This system has no pseudo-terminals.")
            return stack.enter_context(contextlib.closing(PtyBridge(server))).address

        yield bridge


class Tones:
    """A `Signal` with known answers: lines as {Hz: dBm}, and a lossy 2 ns line for a VNA."""

    def __init__(self, levels_dbm, *, seed=None, speed=None):
        self.levels_dbm = dict(levels_dbm)
        self.phase_rad = 0.7
        self.clock = BenchClock(speed)
        self.noise = None if seed is None else np.random.default_rng(seed)

    def lines(self):
        amplitudes = 10 ** (np.array(list(self.levels_dbm.values()), float) / 20)
        return np.array(list(self.levels_dbm), float), amplitudes * np.exp(1j * self.phase_rad)

    def reference_lines(self):
        return np.full(len(self.levels_dbm), 0.1 * np.exp(0.2j))

    def s_parameter(self, name, frequencies_hz):
        size = {"S21": 0.5, "S12": 0.25, "S11": 0.1}.get(name, 0.05)
        return size * np.exp(-2j * np.pi * frequencies_hz * 2e-9)

    def field_vector(self, kind, frequency_hz):
        return {"E": 1.0, "H": 1e-2, "B": 1e-6}[kind] * np.array([3, 4j, -12]) * 50 / frequency_hz


@pytest.fixture
def tones():
    return Tones
