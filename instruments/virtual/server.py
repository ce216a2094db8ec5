"""Serving a virtual instrument on loopback, and making its link misbehave on request."""

import contextlib
import select
import socket
import threading
from abc import ABC, abstractmethod
from collections import deque
from typing import Literal

LinkFault = Literal["late-reply", "missing-reply", "garbled", "disconnect"]

# How often a waiting thread looks at whether the server is closing.
_POLL_S = 0.2


class WireClosed(Exception):
    """The client has gone, or the server is closing."""


class Wire:
    """One connection, as a twin sees it."""

    def __init__(self, connection: socket.socket, faults: deque[LinkFault]) -> None:
        self._connection = connection
        self._faults = faults
        self._held_back = b""

    def read(self, timeout_s: float = _POLL_S) -> bytes:
        """Return the bytes that arrive within `timeout_s`, perhaps none."""
        try:
            if not select.select([self._connection], [], [], timeout_s)[0]:
                return b""
            data = self._connection.recv(65536)
        except (OSError, ValueError) as error:
            raise WireClosed from error
        if not data:
            raise WireClosed
        if self._held_back:
            # The worst moment for a late reply: just as the next request goes out.
            late, self._held_back = self._held_back, b""
            self._send(late)
        return data

    def write(self, reply: bytes) -> None:
        """Send one whole reply, unless a fault is waiting for it."""
        fault = self._faults.popleft() if self._faults else None
        if fault == "disconnect":
            raise WireClosed
        if fault == "late-reply" or self._held_back:
            self._held_back += reply
        elif fault == "garbled":
            self._send(_garbled(reply))
        elif fault != "missing-reply":
            self._send(reply)

    def _send(self, data: bytes) -> None:
        try:
            self._connection.sendall(data)
        except OSError as error:
            raise WireClosed from error


def _garbled(reply: bytes) -> bytes:
    """Spoil a reply as line noise would: its start is lost, and rubbish stands there instead."""
    body = reply.rstrip(b"\r\n")
    return b"\xfe~\x9d" + body[len(body) // 2 + 1 :] + reply[len(body) :]


class Twin(ABC):
    """A virtual instrument. Its state outlives a connection, as a real one's does."""

    @abstractmethod
    def serve(self, wire: Wire) -> None:
        """Talk to one client until the wire raises `WireClosed`."""


class TwinServer:
    """Serves a twin on 127.0.0.1, one client at a time: a new client displaces the last."""

    def __init__(self, twin: Twin, port: int = 0) -> None:
        self.twin = twin
        self._faults: deque[LinkFault] = deque()
        self._listener = socket.create_server(("127.0.0.1", port))
        self._endpoint = self._listener.getsockname()
        self._closing = False
        self._client: tuple[socket.socket, threading.Thread] | None = None
        self._thread = threading.Thread(target=self._accept, name="twin-server", daemon=True)
        self._thread.start()

    @property
    def address(self) -> str:
        return f"TCPIP::127.0.0.1::{self._endpoint[1]}::SOCKET"

    def inject(self, fault: LinkFault) -> None:
        """Spoil the next reply that no earlier fault is waiting for."""
        self._faults.append(fault)

    def close(self) -> None:
        if self._closing:
            return
        self._closing = True
        # Connecting is the one portable way to wake a thread that waits in accept().
        with contextlib.suppress(OSError), socket.create_connection(self._endpoint, timeout=1):
            self._thread.join(5)
        self._listener.close()

    def __enter__(self) -> "TwinServer":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _accept(self) -> None:
        while True:
            connection, _ = self._listener.accept()
            self._drop_client()
            if self._closing:
                connection.close()
                return
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            thread = threading.Thread(
                target=self._serve, args=(connection,), name="twin-client", daemon=True
            )
            self._client = connection, thread
            thread.start()

    def _serve(self, connection: socket.socket) -> None:
        with connection, contextlib.suppress(WireClosed):
            self.twin.serve(Wire(connection, self._faults))

    def _drop_client(self) -> None:
        if self._client is not None:
            connection, thread = self._client
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            thread.join(5)
