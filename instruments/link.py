"""One pyvisa connection, with every wait bounded and cancellable."""

import contextlib
import re
import select
import socket
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from functools import cache
from typing import Any, Literal

from ..analysis.progress import Progress
from .clock import Clock
from .errors import InstrumentError, LinkError

#: Called with the address, ">" or "<", and the bytes that were sent or received.
TrafficListener = Callable[[str, Literal[">", "<"], bytes], None]

# How often a wait for a reply looks at the stop request.
_POLL_MS = 10
_OPEN_TIMEOUT_MS = 3000
_LONGEST_LINE = 8_000_000


def resource_name(address: str) -> str:
    """Turn `host:port`, `COM3` or `/dev/ttyUSB0` into a VISA resource name."""
    address = address.strip()
    if match := re.fullmatch(r"([\w.-]+):(\d+)", address):
        return f"TCPIP::{match[1]}::{match[2]}::SOCKET"
    if match := re.fullmatch(r"COM(\d+)", address, re.IGNORECASE):
        return f"ASRL{match[1]}::INSTR"
    if address.startswith("/"):
        return f"ASRL{address}::INSTR"
    if re.fullmatch(r"[\w-]+(\.[\w-]+)+", address):
        return f"TCPIP::{address}::INSTR"
    return address


def visa_manager() -> Any:
    """Return pyvisa's resource manager. All its users share it, so it must never be closed."""
    import pyvisa

    try:
        return pyvisa.ResourceManager(_visa_library(pyvisa.ResourceManager))
    except (OSError, ValueError) as error:
        raise InstrumentError(
            f"No VISA backend works ({error}). Install pyvisa-py or your vendor's VISA."
        ) from error


@cache
def _visa_library(make_manager: Callable[[], Any]) -> Any:
    # The search for a vendor's library starts other programs, and takes 0.1 s each time.
    return make_manager().visalib


def _forget_session(library: Any, session: int) -> None:
    """pyvisa and pyvisa-py keep a record of every session that was ever closed."""
    for name in ("sessions", "_last_status_in_session", "_ignore_warning_in_session"):
        getattr(library, name, {}).pop(session, None)


class Link:
    """Bytes to and from one instrument. Failures are raised as `LinkError`.

    `timeout_s` is the patience for a prompt reply; callers add what the operation itself takes.
    """

    def __init__(
        self,
        address: str,
        *,
        baud_rate: int = 115200,
        timeout_s: float = 2.0,
        clock: Clock | None = None,
        listener: TrafficListener | None = None,
    ) -> None:
        self.address = resource_name(address)
        self.baud_rate = baud_rate
        self.timeout_s = timeout_s
        self.clock = clock or Clock()
        self._listener = listener
        self._resource: Any = None
        self._timeout_ms: int | None = None
        self._socket: socket.socket | None = None
        self._blocked_read: Future[bytes | None] | None = None

    @property
    def is_serial(self) -> bool:
        return self.address.upper().startswith("ASRL")

    @property
    def is_stream(self) -> bool:
        """Whether replies arrive unasked; on GPIB, USB and VXI-11 a read is itself a request."""
        return self.is_serial or self.address.upper().endswith("::SOCKET")

    def open(self) -> None:
        """Connect, closing any earlier connection first."""
        self.close()
        manager = visa_manager()
        try:
            self._resource = manager.open_resource(self.address, open_timeout=_OPEN_TIMEOUT_MS)
            self._resource.read_termination = "\n"
            if self.is_serial:
                self._resource.baud_rate = self.baud_rate
        except Exception as error:  # pyvisa-py raises bare Exception when it cannot connect
            self.close()
            raise LinkError(f"Cannot open {self.address}: {self._why_not(error)}") from error
        self._timeout_ms = None
        self._disable_nagle(manager)

    def close(self) -> None:
        if self._blocked_read is not None:
            # Closing ends a read that was abandoned, but not every backend takes that kindly.
            wait([self._blocked_read], self.timeout_s)
        resource, self._resource = self._resource, None
        self._socket = self._blocked_read = None
        if resource is not None:
            with contextlib.suppress(Exception):  # the link may be dead already
                session = resource.session
                resource.close()
                _forget_session(resource.visalib, session)

    def clear(self) -> None:
        """Send a device clear, which frees an instrument that waits in `*OPC?`, if possible."""
        if not self.is_stream:  # on a socket it tells the instrument nothing, and may hang
            with contextlib.suppress(Exception):  # not every backend has it for USB
                self._resource.clear()

    def write(self, data: bytes) -> None:
        self._log(">", data)
        with self._translated_errors():
            self._set_timeout(self.timeout_s * 1000)
            self._resource.write_raw(data)

    def read_line(self, progress: Progress, extra_s: float = 0.0) -> bytes:
        """Return the next line, with its line feed."""
        return self._required(self.poll_line(progress, self.timeout_s + extra_s), extra_s)

    def poll_line(self, progress: Progress, wait_s: float) -> bytes | None:
        """Return the next line, or None if none begins within `wait_s`."""
        line = self._first_byte(progress, wait_s)
        if line is None:
            return None
        if line != b"\n":
            with self._translated_errors():
                self._set_timeout(self.timeout_s * 1000)
                line += self._resource.read_bytes(_LONGEST_LINE, break_on_termchar=True)
        return self._log("<", line)

    def poll_text(self, progress: Progress, wait_s: float) -> bytes | None:
        """Like `poll_line`, but slower, and what came within `wait_s` is returned even unended."""
        deadline = time.monotonic() + wait_s
        data = bytearray()
        while not data.endswith(b"\n") and (left_s := deadline - time.monotonic()) > 0:
            if (byte := self._first_byte(progress, left_s)) is None:
                break
            data += byte
        return self._log("<", bytes(data)) if data else None

    def read_bytes(self, count: int, progress: Progress, extra_s: float = 0.0) -> bytes:
        """Return exactly `count` bytes, whatever they are."""
        data = self._required(self._first_byte(progress, self.timeout_s + extra_s), extra_s)
        if count > 1:
            with self._translated_errors():
                self._set_timeout((self.timeout_s + extra_s) * 1000)
                data += self._resource.read_bytes(count - 1)
        return self._log("<", data)

    def read_until(self, ending: bytes, progress: Progress, extra_s: float = 0.0) -> bytes:
        """Return everything up to and with `ending`, such as a prompt with no line feed."""
        deadline = time.monotonic() + self.timeout_s + extra_s
        data = bytearray()
        while not data.endswith(ending):
            wait_s = deadline - time.monotonic()
            byte = self._first_byte(progress, wait_s) if wait_s > 0 else None
            data += self._required(byte, extra_s)
        return self._log("<", bytes(data))

    def drain(self, progress: Progress, quiet_s: float = 0.05) -> bytes:
        """Return whatever arrives until the line has been quiet for `quiet_s`."""
        deadline = time.monotonic() + self.timeout_s + quiet_s
        data = bytearray()
        while time.monotonic() < deadline and (byte := self._first_byte(progress, quiet_s)):
            data += byte
        return self._log("<", bytes(data)) if data else b""

    @contextlib.contextmanager
    def logged_as_one(self) -> Iterator[None]:
        """Show the listener a reply that is read in many small pieces as one message."""
        listener, pieces = self._listener, bytearray()
        self._listener = lambda _address, _direction, data: pieces.extend(data)
        try:
            yield
        finally:
            self._listener = listener
            if pieces:
                self._log("<", bytes(pieces))

    def _why_not(self, error: Exception) -> str:
        reason = " ".join(str(error).split()).rstrip(".")
        if "INV_RSRC_NAME" in reason or "parse" in reason:
            return "that is no address. Use one like 192.168.1.5:5025, COM3 or GPIB0::18::INSTR."
        if self.is_serial:
            return f"{reason}. Check the port's name, and that no other program has it open."
        if self.address.upper().startswith(("GPIB", "USB")):
            return f"{reason}. GPIB and USB need your vendor's VISA, or PyUSB or linux-gpib."
        return f"{reason}. Check the address, and that the instrument is on and in reach."

    def _first_byte(self, progress: Progress, wait_s: float) -> bytes | None:
        # A read that times out loses what it had, so only a single byte is waited for in slices.
        deadline = time.monotonic() + wait_s
        with self._translated_errors():
            if not self.is_stream:
                return self._first_byte_of_message(progress, wait_s)
            self._set_timeout(_POLL_MS)
            while True:
                progress.check()
                if byte := _read_byte(self._resource):
                    return byte
                self._check_peer()
                if time.monotonic() >= deadline:
                    return None

    def _first_byte_of_message(self, progress: Progress, wait_s: float) -> bytes | None:
        # Here a read that times out is an error in the instrument, so it cannot be sliced. It
        # blocks a thread of its own instead, which a cancelled caller leaves behind.
        def read(resource: Any) -> None:
            try:
                result.set_result(_read_byte(resource))
            except Exception as error:
                result.set_exception(error)

        progress.check()
        self._set_timeout(wait_s * 1000)
        result: Future[bytes | None] = Future()
        self._blocked_read = result
        threading.Thread(target=read, args=(self._resource,), name="visa-read", daemon=True).start()
        while not wait([result], _POLL_MS / 1000).done:
            progress.check()
        self._blocked_read = None
        return result.result()

    def _check_peer(self) -> None:
        # pyvisa-py takes a closed socket for a silent one, and spins until the time is up.
        connection = self._socket
        readable = connection is not None and select.select([connection], [], [], 0)[0]
        if connection is not None and readable and not connection.recv(1, socket.MSG_PEEK):
            raise LinkError(f"{self.address} closed the connection.")

    def _required(self, data: bytes | None, extra_s: float) -> bytes:
        if data is None:
            raise LinkError(f"No reply from {self.address} in {self.timeout_s + extra_s:.3g} s.")
        return data

    def _set_timeout(self, milliseconds: float) -> None:
        if self._timeout_ms != int(milliseconds):
            self._resource.timeout = self._timeout_ms = int(milliseconds)

    def _disable_nagle(self, manager: Any) -> None:
        # Nagle's algorithm holds a query back for 40 ms after a write. Vendor VISAs turn it off;
        # pyvisa-py does not, and its attribute for this has no effect.
        session = getattr(manager.visalib, "sessions", {}).get(self._resource.session)
        connection = getattr(session, "interface", None)
        if isinstance(connection, socket.socket):
            self._socket = connection
            with contextlib.suppress(OSError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    @contextlib.contextmanager
    def _translated_errors(self) -> Iterator[None]:
        from pyvisa.errors import Error as VisaError

        if self._resource is None:
            raise LinkError(f"{self.address} is not connected.")
        if self._blocked_read is not None:
            raise LinkError(f"{self.address} must be reconnected after a cancelled wait.")
        try:
            yield
        except ConnectionRefusedError as error:
            raise LinkError(
                f"{self.address} refused the connection. Check the address and the port."
            ) from error
        except (VisaError, OSError) as error:
            raise LinkError(f"The link to {self.address} failed: {error}") from error

    def _log(self, direction: Literal[">", "<"], data: bytes) -> bytes:
        if self._listener is not None:
            self._listener(self.address, direction, data)
        return data


def _read_byte(resource: Any) -> bytes | None:
    from pyvisa.constants import StatusCode
    from pyvisa.errors import VisaIOError

    try:
        return resource.read_bytes(1)
    except VisaIOError as error:
        if error.error_code != StatusCode.error_timeout:
            raise
    return None
