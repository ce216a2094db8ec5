import socket
import threading

import numpy as np
import pytest
import pyvisa
from hypothesis import given
from hypothesis import strategies as st

from emiscope.analysis.errors import Cancelled
from emiscope.analysis.progress import Progress
from emiscope.instruments.errors import InstrumentError, LinkError
from emiscope.instruments.link import Link, resource_name
from emiscope.instruments.receivers.connect import connect_receiver
from emiscope.instruments.scpi import number_text, parse_identity, parse_numbers
from emiscope.instruments.virtual.clock import BenchClock
from emiscope.instruments.virtual.scpi import ScpiTwin


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        (" analyzer:5025 ", "TCPIP::analyzer::5025::SOCKET"),
        ("com12", "ASRL12::INSTR"),
        ("/dev/ttyACM0", "ASRL/dev/ttyACM0::INSTR"),
        ("analyzer.example", "TCPIP::analyzer.example::INSTR"),
        ("GPIB0::18::INSTR", "GPIB0::18::INSTR"),
    ],
)
def test_addresses_as_people_type_them(typed, name):
    assert resource_name(typed) == name


def test_a_closed_port_is_named(progress):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(LinkError, match=r"Check the address"):
            connect_receiver(Link(f"127.0.0.1:{reserved.getsockname()[1]}"), progress)


def test_a_missing_serial_port_and_a_mistyped_address_are_named(tmp_path):
    with pytest.raises(LinkError, match="Check the port's name"):
        Link(f"ASRL{tmp_path / 'absent'}::INSTR").open()
    with pytest.raises(LinkError, match="that is no address"):
        Link("my analyzer").open()


def test_a_missing_backend_is_named(monkeypatch):
    def no_backend():
        raise ValueError("Could not locate a VISA implementation.")

    monkeypatch.setattr(pyvisa, "ResourceManager", no_backend)
    with pytest.raises(InstrumentError, match="No VISA backend"):
        Link("GPIB0::18::INSTR").open()


def test_a_dropped_link_is_seen_without_waiting_for_the_time_out(serve, progress):
    server = serve(ScpiTwin("A,B,C,D"))
    link = Link(server.address, timeout_s=1000)
    link.open()
    server.inject("disconnect")
    link.write(b"*IDN?\n")
    with pytest.raises(LinkError, match="closed the connection"):
        link.read_line(progress)
    link.close()


def test_a_blocked_read_on_a_message_based_link_is_left_behind(scripted_link, progress):
    link, released = scripted_link([], address="GPIB0::18::INSTR"), threading.Event()

    def blocking_read(_):
        progress.cancel()
        released.wait(60)
        return b"1"

    link.script.read_bytes = blocking_read
    with pytest.raises(Cancelled):
        link.read_line(progress)
    with pytest.raises(LinkError, match="must be reconnected"):
        link.write(b"*IDN?\n")
    released.set()
    link.close()


def test_a_twin_in_a_long_paced_wait_takes_a_new_client(serve):
    twin, busy = ScpiTwin("A,B,C,D", BenchClock(1.0)), threading.Event()
    twin.on(":SLOW", lambda _: busy.set() or twin.spend(1000))
    link = Link(serve(twin).address, timeout_s=4)
    link.open()
    link.write(b":SLOW\n")
    assert busy.wait(60)
    link.open()
    link.write(b"*IDN?\n")
    assert link.read_line(Progress()) == b"A,B,C,D\n"
    link.close()


@given(st.lists(st.integers(1, 10**12), min_size=1), st.sampled_from([",", ", "]), st.booleans())
def test_lists_of_frequencies_survive_to_the_hertz(values, separator, trailing):
    text = separator.join(map(number_text, values)) + "," * trailing
    assert np.array_equal(parse_numbers(text), values)


@pytest.mark.parametrize("text", ["", "1,,2", "nan", "1_0", "1e999", "-:.000", "1 2", "1;2"])
def test_what_is_no_list_of_numbers(text):
    assert parse_numbers(text) is None


@given(st.binary(max_size=40))
def test_the_parsers_take_any_bytes(data):
    identity = parse_identity(data)
    assert identity is None or identity.model
    numbers = parse_numbers(data.decode("latin-1"))
    assert numbers is None or np.isfinite(numbers).all()
