"""The twins' strictness, quirks and physics, with no driver involved."""

import math

import numpy as np
import pytest

from emiscope.instruments.virtual.receivers.catalog import RECEIVER_TWINS
from emiscope.instruments.virtual.receivers.front_end import FrontEnd

ZERO_SPAN = (":INIT:CONT OFF", ":FREQ:SPAN 0", ":FREQ:CENT 100 MHz", ":SWE:TIME 10")


@pytest.fixture
def twin(tones):
    def make(model, *commands, **options):
        twin = RECEIVER_TWINS[model](tones({100e6: -50}, **options))
        for command in commands:
            twin.respond(command)
        assert not getattr(twin, "errors", None)
        return twin

    return make


@pytest.mark.parametrize(
    "query",
    [":SENSe:FREQuency:CENTer?", "freq:cent?", "SENS:FREQUENCY:CENT?", ":FREQ:SPAN 0;*CLS;CENT?"],
)
def test_long_short_and_relative_headers_are_one_command(twin, query):
    assert twin("N9030B", ":FREQ:CENT 1.5GHZ").respond(query) == b"+1.50000000000E+09\n"


@pytest.mark.parametrize(
    ("model", "message", "code"),
    [
        ("N9030B", ":FREQU:CENT?", -113),
        ("N9030B", ":FREQ:SPAN 0;FREQ:CENT?", -113),
        ("N9030B", ":FREQ:CENT", -109),
        ("N9030B", ":FREQ:CENT high", -224),
        ("N9030B", ":FREQ:CENT 1,5", -104),
        ("N9030B", ":DET:FUNC POS", -113),
        ("N9030B", ":READ:LIST?", -221),
        ("E4440A", ":DET:TRAC1 POS", -113),
        ("E4440A", ":CONF:LIST", -113),
        ("FSV", "FORM:BORD SWAP", -113),
        ("FSV", "DET NORM", -224),
        ("FSW", ":POW:ATT 10", -113),
        ("FPL", "FREQ:CENT 5e9", -222),
        ("DSA815", ":DISP:WIND:TRAC:Y:SCAL:RLEV 0", -113),
        ("DSA815", ":SWE:POIN?", -113),
        ("DSA815", ":DET:FUNC AVER", -224),
        ("SSA3032X", ":BAND:RES 1000", -113),
        ("SSA3032X", ":DET:TRAC1 NORM", -224),
        ("SSA3032X", ":TRAC:DATA? TRACE1", -224),
        ("N5245A", "CALC1:PAR:DEF:EXT 'CH1_S11_1','S21'", -221),
        ("N5245A", "CALC1:PAR:DEF:EXT 'x','b2/A,1'", -224),
        ("N5245A", "CALC1:DATA? SDATA", -221),
        ("ZNB", "CALC1:PAR:SDEF 'x','B/A,1'", -224),
        ("ZNB", "INIT1:IMM", -213),
    ],
)
def test_what_the_model_would_reject_gets_no_reply_and_one_error(twin, model, message, code):
    instrument = twin(model)
    assert instrument.respond(message) == b""
    assert instrument.respond("SYST:ERR?").startswith(f"{code},".encode())
    assert b'0,"No error"' in instrument.respond("SYST:ERR?")


@pytest.mark.parametrize(
    ("model", "command", "used"),
    [
        ("E4440A", ":BAND:RES 3.7 MHz", 4e6),
        ("E4440A", ":POW:ATT 7", 8),
        ("E4440A", ":SWE:POIN 11", 101),
        ("N9030B", ":FREQ:CENT 60 GHz", 50e9),
        ("DSA815", ":BAND:RES 200", 300),
        ("N5245A", "SENS1:BAND 101", 150),
    ],
)
def test_settings_are_rounded_silently(twin, model, command, used):
    assert float(twin(model, command).respond(command.split()[0] + "?")) == used


@pytest.mark.parametrize(
    ("model", "commands", "header", "dtype"),
    [
        ("E4440A", [":FORM REAL,32"], b"#42404", ">f4"),
        ("E4440A", [":FORM REAL,64", ":FORM:BORD SWAP"], b"#44808", "<f8"),
        ("FSV", ["FORM REAL,32", "SWE:POIN 101"], b"#3404", "<f4"),
        ("DSA815", [":FORM:TRAC:DATA REAL,32"], b"#9000002404", "<f4"),
    ],
)
def test_binary_traces_have_the_models_header_and_byte_order(twin, model, commands, header, dtype):
    reply = twin(model, *ZERO_SPAN[1:], *commands).respond(":TRAC:DATA? TRACE1")
    assert reply.startswith(header)
    assert np.frombuffer(reply[len(header) : -1], dtype) == pytest.approx(-50, abs=0.2)


def test_text_traces_have_the_models_punctuation(twin):
    rigol = twin("DSA815", *ZERO_SPAN[1:]).respond(":TRAC:DATA? TRACE1")
    assert (rigol[:13], len(rigol.split(b", "))) == (b"#9000009014 -", 601)
    siglent = twin("SSA3032X", ":FORM ASC").respond(":TRAC:DATA? 1")
    assert (siglent[:1], siglent[-2:], siglent.count(b",")) == (b"-", b",\n", 751)


def test_a_trace_read_too_early_is_the_old_one_although_opc_has_answered(twin):
    rigol = twin("DSA815", *ZERO_SPAN, ":INIT", "*WAI")
    old = rigol.respond(":TRAC:DATA? TRACE1")
    rigol.signal.levels_dbm[100e6] = -30
    rigol.respond(":INIT")
    assert (rigol.respond("*OPC?"), rigol.respond(":STAT:OPER:COND?")) == (b"1\n", b"8\n")
    assert rigol.respond(":TRAC:DATA? TRACE1") == old
    rigol.clock.spend(10)
    assert rigol.respond(":STAT:OPER:COND?") == b"0\n"
    assert rigol.respond(":TRAC:DATA? TRACE1") != old


@pytest.mark.parametrize(("alignment", "jumps"), [("ON", True), ("OFF", False)])
def test_auto_alignment_makes_the_gain_jump(twin, alignment, jumps):
    analyzer = twin("N9030B", *ZERO_SPAN, ":SWE:POIN 1;:BAND 30", f":CAL:AUTO {alignment}", seed=1)
    levels = np.array([float(analyzer.respond(":INIT;*WAI;:TRAC? TRACE1")) for _ in range(300)])
    assert analyzer.clock.now_s() == pytest.approx(3000)
    # The median step between readings of spread σ is 0.954 σ, whatever a few jumps do.
    assert np.median(np.abs(np.diff(levels))) == pytest.approx(0.954 * 0.03, rel=0.25)
    assert (levels.std() > 0.08) == jumps
    analyzer.respond("*RST")
    assert analyzer.state["alignment"] == alignment


def test_one_receivers_phase_is_meaningless_and_its_unit_the_makers(twin):
    def wave(instrument, start):
        return complex(
            *map(float, instrument.respond(f"{start};*WAI;:CALC:DATA? SDATA").split(b","))
        )

    common = ("OUTP OFF", "SENS:FREQ:CW 1e8", "SENS:SWE:POIN 1", "SENS:BAND 10")
    pna = twin("N5245A", *common, "SENS:SWE:TYPE CW", "CALC:PAR:EXT 'b','B,1';SEL 'b'", seed=1)
    znb = twin("ZNB", *common, "SENS:SWE:TYPE POIN", "INIT:CONT OFF", "CALC:PAR:SDEF 'b','B2'")
    waves = np.array([wave(pna, "SENS:SWE:MODE SING") for _ in range(30)])
    assert np.abs(waves) == pytest.approx(10**-2.5, rel=1e-3)
    assert abs(waves.mean()) < 0.5 * 10**-2.5
    assert abs(wave(znb, "INIT")) == pytest.approx(math.sqrt(1e-8 * 50))


@pytest.mark.parametrize(
    ("model", "line", "output"),
    [
        ("tinySA", "lna on", b"lna?\r\n"),
        ("tinySA", "rbw 1", b"usage: rbw 2..600|auto\r\n600.0kHz\r\n"),
        ("tinySA", "scanraw 2M 1M 5", b"frequency range is invalid\r\n"),
        ("tinySA", "scanraw 1 2 3 4 5", b"too many arguments, max 4\r\n"),
        ("tinySA", "scanraw 100M 100M 1", b"{x\xc0\x09}"),
        ("tinySA-Ultra", "scanraw 100M 100M 1", b"{x\x80\x0f}"),
        ("NanoVNA", "scan 0 1M 2 7", b"frequency range is invalid\r\n"),
        ("NanoVNA", "scan 1M 2M 102 7", b"sweep points exceeds range 101\r\n"),
        ("NanoVNA", "bandwidth 100", b"bandwidth 100 (39Hz)\r\n"),
    ],
)
def test_the_shells_echo_answer_and_prompt(twin, model, line, output):
    assert twin(model).respond(f"\n{line}") == line.encode() + b"\r\n" + output + b"ch> "


def powers_mw(signal, detection, centres_hz, bucket_hz=0.0, dwell_s=0.1, **settings):
    settings = {"bandwidth_hz": 1e3, "attenuation_db": 0, "preamplifier": False} | settings
    front_end = FrontEnd(-150, detection=detection, **settings)
    return 10 ** (front_end.levels_dbm(signal, np.array(centres_hz), bucket_hz, dwell_s)[0] / 10)


@pytest.mark.parametrize(
    ("detection", "settings", "expected_dbm"),
    [
        ("rms", {}, -120),
        ("sample", {}, -120),
        ("voltage", {}, -121.05),
        ("log", {}, -122.51),
        # The mean of the largest of 100 exponential samples is the 100th harmonic number.
        ("peak", {}, -120 + 10 * math.log10(5.187)),
        ("rms", {"bandwidth_hz": 1e5}, -100),
        ("rms", {"attenuation_db": 20}, -100),
        ("rms", {"preamplifier": True}, -135),
    ],
)
def test_the_noise_floor_follows_the_detector_and_settings(
    tones, detection, settings, expected_dbm
):
    powers = powers_mw(tones({}, seed=2), detection, np.full(20_000, 1e8), **settings)
    assert 10 * math.log10(powers.mean()) == pytest.approx(expected_dbm, abs=0.15)


def test_noise_adds_as_a_voltage(tones):
    """A Rician power has mean S + N and variance 2 S N + N²."""
    powers = powers_mw(tones({1e8: -110}, seed=2), "sample", np.full(20_000, 1e8)) / 1e-12
    assert (powers.mean(), powers.var()) == pytest.approx((11, 21), rel=0.05)


def test_the_filter_and_the_detectors_treat_a_line_as_they_should(tones):
    signal = tones({1e8: -30})
    assert powers_mw(signal, "rms", [1e8, 1e8 + 500]) == pytest.approx([1e-3, 0.5e-3], rel=1e-4)
    peak, rms, sample = (
        powers_mw(signal, detection, [1e8 + 20e3], 100e3)[0]
        for detection in ("peak", "rms", "sample")
    )
    # A Gaussian filter's noise bandwidth is 1.0645 times its 3 dB bandwidth.
    assert (peak, rms) == pytest.approx((1e-3, 1e-3 * 1.0645 / 100), rel=1e-3)
    assert sample < 1e-11
