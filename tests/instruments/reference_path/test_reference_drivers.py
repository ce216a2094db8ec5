import contextlib
import math

import pytest

from emiscope.analysis.errors import InputError
from emiscope.instruments.errors import InstrumentError, LinkError
from emiscope.instruments.link import Link
from emiscope.instruments.reference_path import connect
from emiscope.instruments.virtual import reference_path as twins
from emiscope.instruments.virtual.clock import BenchClock
from emiscope.instruments.virtual.networks import PathState

NO_ERROR = (b":SYST:ERR?\n", b'+0,"No error"\n')


@pytest.fixture
def box(scripted_link):
    def make(model, *exchanges):
        hello = [("MN?", f"MN={model}"), ("SN?", "SN=11401010001"), ("FIRMWARE?", "B3")]
        script = [(f"{a}\r\n".encode(), f"{b}\r\n".encode()) for a, b in (*hello, *exchanges)]
        link = scripted_link(script, greeting=b"\n")
        link.timeout_s = 2.0
        return link

    return make


def test_spdt_switches_are_thrown_only_if_they_stand_wrong(box, progress):
    link = box("RC-4SPDT-A18", ("SWPORT?", "5"), ("SETB=1", "1"), ("SETC=0", "1"), ("SWPORT?", "3"))
    connect.connect_switch(link, progress).select({"A": 2, "b": 2, "C": 1}, progress)
    assert link.clock.now_s() >= 0.025


def test_an_sp4t_setting_keeps_the_other_switch(box, progress):
    link = box("RC-2SP4T-A18", ("SWPORT?", "130"), ("SETP=132", "1"), ("SWPORT?", "132"))
    switch = connect.connect_switch(link, progress)
    switch.select({"A": 3}, progress)
    assert switch.identity.serial == "11401010001"


def test_a_switch_that_stays_put_is_noticed(box, progress):
    link = box("RC-1SPDT-A18", ("SWPORT?", "0"), ("SETA=1", "1"), ("SWPORT?", "0"))
    switch = connect.connect_switch(link, progress)
    with pytest.raises(InstrumentError, match="did not go to port 2"):
        switch.select({"A": 2}, progress)
    for ports, reason in (({"B": 1}, "no switch 'B'"), ({"A": 3}, "ports 1 to 2")):
        with pytest.raises(InputError, match=reason):
            switch.select(ports, progress)


def test_a_modular_switch_on_literal_bytes(box, progress):
    query = ":SP6T:2:STATE?"
    link = box("ZTM-999", (query, "0"), (":SP6T:2:STATE:5", "1"), (query, "5"))
    connect.connect_switch(link, progress).select({"SP6T:2": 5}, progress)
    assert link.clock.now_s() >= 0.025


def test_an_attenuation_is_read_back(box, progress):
    settings = (":SETATT=15.25", "1"), (":ATT?", "15.25"), (":SETATT=95.00", "2"), (":ATT?", "90.0")
    attenuator = connect.connect_attenuator(box("RCDAT-6000-90", *settings), progress)
    attenuator.set_attenuation(15.25, progress)
    with pytest.raises(InstrumentError, match="90 dB instead of 95 dB"):
        attenuator.set_attenuation(95, progress)


def test_a_channel_is_addressed_and_a_refusal_reported(box, progress):
    refusal = "-99 Unrecognized Command. Model=RC4DAT-6G-95 SN=1"
    link = box("RC4DAT-6G-95", ("CHAN:3:SETATT:6.00", "1"), ("CHAN:3:ATT?", refusal))
    with pytest.raises(InstrumentError, match="does not know"):
        connect.connect_attenuator(link, progress, channel=3).set_attenuation(6, progress)


def test_the_wrong_kind_of_box_is_named(box, progress):
    with pytest.raises(InstrumentError, match=r"RCDAT-6000-90.*no switch"):
        connect.connect_switch(box("RCDAT-6000-90"), progress)


def test_a_supply_is_limited_and_set_before_it_is_switched_on(scripted_link, progress):
    script = [(b"*IDN?\n", b"RIGOL TECHNOLOGIES,DP832,DP8C1,00.01.14\n"), NO_ERROR]
    for command in (b"INST:NSEL 2\n", b"CURR 0.05\n", b"VOLT 4.5\n"):
        script += [(command, b""), NO_ERROR]
    script += [(b"VOLT?\n", b"4.500\n"), (b"OUTP 1\n", b""), NO_ERROR]
    script += [(b"MEAS:VOLT?\n", volts) for volts in (b"3.1\n", b"4.488\n", b"4.488\n")]
    link = scripted_link(script)
    supply = connect.connect_supply(link, progress, lowest_volts=1, highest_volts=4.5, channel=2)
    supply.set_voltage(12, progress)
    with pytest.raises(InputError):
        supply.set_voltage(math.nan, progress)


def test_another_packages_supply_is_clamped_too(scripted_link, progress, monkeypatch):
    given = []

    class Acme:
        recognises = staticmethod(lambda identity: True)

        def __init__(self, link, identity):
            self.identity = identity

        def set_voltage(self, volts, progress):
            given.append(volts)

    monkeypatch.setattr(connect, "drivers_for", lambda role: [Acme])
    link = scripted_link([(b"*IDN?\n", b"Acme,PS1,1,1\n")])
    supply = connect.connect_supply(link, progress, lowest_volts=-2, highest_volts=0)
    for volts in (-9, -1.5, 3):
        supply.set_voltage(volts, progress)
    assert given == [-2, -1.5, 0]


def switch_case(twin, name):
    def select(switch, value, progress):
        switch.select({name: value}, progress)

    return lambda path, _: twin(path), connect.connect_switch, select, lambda path: path.ports["B"]


CASES = {
    "spdt": switch_case(twins.SpdtTwin, "B"),
    "sp4t": switch_case(twins.Sp4tTwin, "B"),
    "modular": switch_case(twins.ModularTwin, "SP4T:2"),
    "attenuator": (
        lambda path, _: twins.AttenuatorTwin(path),
        connect.connect_attenuator,
        lambda attenuator, *arguments: attenuator.set_attenuation(*arguments),
        lambda path: path.attenuation_db,
    ),
    "supply": (
        twins.SupplyTwin,
        lambda *arguments: connect.connect_supply(*arguments, lowest_volts=0, highest_volts=5),
        lambda supply, *arguments: supply.set_voltage(*arguments),
        lambda path: path.control_volts,
    ),
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_each_driver_recovers_from_link_faults(case, serve, progress):
    make_twin, connect_to, apply, truth = case
    path, clock = PathState(), BenchClock()
    server = serve(make_twin(path, clock))
    link = Link(server.address, clock=clock, timeout_s=5)
    with contextlib.closing(connect_to(link, progress)) as driver:
        assert all(result.passed for result in driver.diagnose(progress))
        apply(driver, 2, progress)
        for fault in ("garbled", "disconnect", "late-reply"):
            server.inject(fault)
            link.timeout_s = 0.05 if fault == "late-reply" else 5
            with pytest.raises(LinkError):
                apply(driver, 1, progress)
            link.timeout_s = 5
            driver.reconnect(progress)
            assert truth(path) == 2
        apply(driver, 1, progress)
        assert truth(path) == 1
