"""Each driver against bytes written out from the makers' documents, with no twin involved."""

import numpy as np
import pytest

from emiscope.analysis.scan import Flag
from emiscope.analysis.units import DBM, RELATIVE, TESLA, to_level_db
from emiscope.instruments.errors import InstrumentError, LinkError
from emiscope.instruments.receivers.connect import connect_receiver
from emiscope.instruments.receivers.meter_commands import MeterCommands
from emiscope.instruments.roles import ReceiverSettings, Sweep

# Little-endian floats: -60.0, -34.5 (whose third byte is a line feed), and 9.91E37.
MINUS_60, MINUS_34_5, NO_DATA = b"\x00\x00\x70\xc2", b"\x00\x00\x0a\xc2", b"\xee\x1b\x95\x7e"
# Little-endian doubles.
ZERO, HALF, MINUS_QUARTER = bytes(8), bytes(6) + b"\xe0\x3f", bytes(6) + b"\xd0\xbf"
MINUS_20 = bytes(6) + b"\x34\xc0"


def scpi(text, no_error='+0,"No error"'):
    """Read a transcript. `query -> reply`; `~ command` stands alone; any other command is followed
    by a look at the error queue, which is empty unless the line ends in `!! entry`."""
    exchanges = []
    for line in map(str.strip, text.strip().splitlines()):
        if " ->" in line:
            query, reply = map(str.strip, line.split(" ->"))
            exchanges.append((f"{query}\n".encode(), f"{reply}\n".encode() if reply else b""))
        elif line.startswith("~ "):
            exchanges.append((f"{line[2:]}\n".encode(), b""))
        else:
            command, *errors = line.split(" !! ")
            exchanges.append((f"{command}\n".encode(), b""))
            exchanges += [(b":SYST:ERR?\n", f"{e}\n".encode()) for e in [*errors, no_error]]
    return exchanges


def shell(*exchanges):
    return [(sent + b"\r", sent + b"\r\n" + output + b"ch> ") for sent, output in exchanges]


@pytest.fixture
def connect(scripted_link, progress, monkeypatch):
    monkeypatch.setattr("secrets.token_hex", lambda _: "00")

    def to(identity, exchanges, **options):
        link = scripted_link([(b"*IDN?\r\n", identity), *exchanges], **options)
        return connect_receiver(link, progress), link

    return to


X_SETUP = """
    ~ *CLS
    :CONF:SAN:NDEF
    :INST:SEL SA
    :UNIT:POW DBM
    :FORM:DATA REAL,32
    :FORM:BORD SWAP
    :CAL:AUTO? -> LIGH
    :CAL:AUTO OFF
    :CAL:AUTO? -> OFF
    :INIT:CONT? -> 1
    :INIT:CONT OFF
    :INIT:CONT? -> 0
    :TRAC1:TYPE WRIT
    :TRIG:SOUR IMM
    :FREQ:SPAN 0
    :FREQ:CENT 25780000000
    :FREQ:CENT? -> 2.578000000E+10
    :FREQ:SPAN? -> 0.000000000E+00
    :SWE:POIN? MAX -> 20001
    :SWE:POIN 1
    :SWE:POIN? -> 1
    :BAND:RES 31
    :BAND:RES? -> 3.000000000E+01
    :BAND:VID:AUTO ON
    :BAND:VID? -> 3.000000000E+01
    :AVER:TYPE SCAL
    :DET:TRAC1 AVER
    :DET:TRAC1? -> AVER
    :DISP:WIND:TRAC:Y:RLEV? -> 0.000000000E+00
    :POW:ATT:AUTO ON
    :POW:ATT? -> 1.000000000E+01
    :POW:GAIN:STAT OFF !! -241,"Hardware missing; Option not installed"
    :SWE:TIME 0.25
    :SWE:TIME? -> 2.500000000E-01
    :STAT:QUES:INT:COND? -> 0
"""
X_READ = b":INIT:IMM;*OPC?;:STAT:QUES:INT:COND?;:TRAC:DATA? TRACE1\n"


@pytest.fixture
def x_series(connect, progress):
    receiver, link = connect(b"Keysight Technologies,N9030B,MY1,A.33.03\n", scpi(X_SETUP))
    settings = ReceiverSettings((25.78e9,), bandwidth_hz=31, sweep_time_s=0.25)
    return receiver, link, receiver.configure(settings, progress)


def test_x_series_reads_in_one_round_trip_and_restores_what_it_found(x_series, progress):
    receiver, link, applied = x_series
    assert (applied.read_back["bandwidth_hz"], applied.unit) == (30, DBM)
    link.expect(
        [(X_READ, b"1;0;#14" + MINUS_60 + b"\n"), (X_READ, b"1;16;#14" + MINUS_34_5 + b"\n")]
    )
    first, second = receiver.read(progress), receiver.read(progress)
    assert (first.values, first.flags) == (pytest.approx([1e-3]), Flag(0))
    assert (to_level_db(second.values), second.flags) == (pytest.approx([-34.5]), Flag.OVERLOAD)
    link.expect([(X_READ, b"1;0;#14" + NO_DATA + b"\r\n")])
    empty = receiver.read(progress)
    assert np.isnan(empty.values).all()
    assert empty.flags == Flag.NO_DATA
    link.expect(
        scpi(""":CONF:SAN:NDEF
                ~ :INIT:CONT 1
                :INIT:CONT? -> 1
                ~ :CAL:AUTO LIGH
                :CAL:AUTO? -> LIGH""")
    )
    receiver.close()


@pytest.mark.parametrize(
    "reply",
    [
        b"",
        b"1\n",
        b"1;0;#14" + MINUS_60[::-1] + b"\n",
        b"1;0;#18" + MINUS_60 * 2 + b"\n",
        b"1;0;#18" + MINUS_60 + b"\n",
        b"1;0;#13" + MINUS_60 + b"\n",
        b"1;0;#14\x00\x00\x48\x43\n",
        b"0;0;#14" + MINUS_60 + b"\n",
        b"#14" + MINUS_60 + b"\n",
        b"1;0;#0" + MINUS_60 + b"\n",
    ],
)
def test_a_reply_that_cannot_be_the_reading_is_a_link_error(x_series, progress, reply):
    receiver, link, _ = x_series
    link.expect([(X_READ, reply)])
    with pytest.raises(LinkError):
        receiver.read(progress)


def test_psa_sweeps_with_its_own_detector_command(connect, progress):
    setup = """
        ~ *CLS
        :INST:SEL SA
        :UNIT:POW DBM
        :FORM:DATA REAL,32
        :FORM:BORD SWAP
        :CAL:AUTO? -> ALER
        :CAL:AUTO OFF
        :CAL:AUTO? -> OFF
        :INIT:CONT? -> 0
        :INIT:CONT OFF
        :INIT:CONT? -> 0
        :TRAC1:MODE WRIT
        :AVER OFF
        :TRIG:SOUR IMM
        :FREQ:STAR 1000000000
        :FREQ:STOP 2000000000
        :FREQ:STOP? -> +2.00000000000E+009
        :FREQ:STAR 1000000000
        :FREQ:STAR? -> +1.00000000000E+009
        :SWE:POIN 101
        :SWE:POIN? -> +101
        :BAND:RES:AUTO ON
        :BAND:RES? -> +3.00000000E+006
        :BAND:VID:AUTO ON
        :BAND:VID? -> +3.00000000E+006
        :DET:FUNC POS
        :DET:FUNC? -> POS
        :DISP:WIND:TRAC:Y:RLEV -20
        :DISP:WIND:TRAC:Y:RLEV? -> -2.00000000E+001
        :POW:ATT 5
        :POW:ATT? -> +6.00000000E+000
        :POW:GAIN:STAT ON
        :POW:GAIN:STAT? -> 1
        :SWE:TIME:AUTO ON
        :SWE:TIME? -> +4.00000000E+000
        :STAT:QUES:INT:COND? -> +0
        :INIT:IMM
    """
    trace = b"+1;+0;#3404" + MINUS_60 * 50 + MINUS_34_5 + MINUS_60 * 50 + b"\n"
    script = [*scpi(setup), (b"*OPC?;:STAT:QUES:INT:COND?;:TRAC:DATA? TRACE1\n", trace)]
    receiver, link = connect(b"Agilent Technologies, E4440A, US1, A.11.13\n", script)
    settings = ReceiverSettings(
        sweep=Sweep(1e9, 2e9, 11),
        detector="peak",
        attenuation_db=5,
        reference_level_dbm=-20,
        preamplifier=True,
    )
    applied = receiver.configure(settings, progress)
    assert applied.frequencies_hz[receiver.read(progress).values.argmax()] == 1.5e9
    assert applied.read_back["attenuation_db"] == 6
    assert link.clock.now_s() == pytest.approx(4)


@pytest.mark.parametrize("has_list", [True, False])
def test_rohde_analyzer_lists_or_else_steps(connect, progress, has_list):
    setup = """
        ~ *CLS
        :LIST:POW:STAT OFF
        :CALC:UNIT:POW DBM
        :FORM:DATA REAL,32
        :INIT:CONT? -> 1
        :INIT:CONT OFF
        :INIT:CONT? -> 0
        :DISP:TRAC1:MODE WRIT
        :SWE:COUN 1
        :TRIG:SOUR IMM
        :FREQ:SPAN 0
        :FREQ:CENT 1000000000
        :FREQ:CENT? -> 1000000000
        :FREQ:CENT 2000000000
        :FREQ:CENT? -> 2000000000
        :FREQ:SPAN? -> 0
        :SWE:POIN 101
        :SWE:POIN? -> 101
        :BAND:RES 1000
        :BAND:RES? -> 1000
        :BAND:VID:AUTO ON
        :BAND:VID? -> 1000
        :SENS:WIND1:DET RMS
        :SENS:WIND1:DET? -> RMS
        :DISP:WIND:TRAC:Y:SCAL:RLEV? -> -10
        :INP:ATT:AUTO ON
        :INP:ATT? -> 10
        :INP:GAIN:STAT OFF
        :SWE:TIME 0.005
        :SWE:TIME? -> 0.005
        :STAT:QUES:POW:COND? -> 0
        :LIST:POW:SET OFF,ON,OFF,IMM,POS,0,0
        :FORM:DATA ASC
    """
    entry = "-10,10,OFF,NORM,1000,1000,0.005,0"
    query = f":LIST:POW? 1000000000,{entry},2000000000,{entry}"
    rest = scpi(f"{query} -> -61,-35\n{query} -> -60,-34.5\n:STAT:QUES:POW:COND? -> 2")
    if not has_list:
        rest = scpi(f"""{query} ->
            :SYST:ERR? -> -108,"Parameter not allowed"
            :SYST:ERR? -> 0,"No error"
            :LIST:POW:STAT OFF
            :FORM:DATA REAL,32""")
        for centre, level in ((b"1", MINUS_60), (b"2", MINUS_34_5)):
            sent = b":FREQ:CENT %s000000000;:INIT:IMM;*OPC?;:STAT:QUES:POW:COND?;:TRAC? TRACE1\n"
            rest.append((sent % centre, b"1;0;#3404" + level * 101 + b"\n"))
    identity = b"Rohde&Schwarz,FSV-7,1307.9002K07/100001,2.30 SP1\n"
    receiver, _ = connect(identity, scpi(setup, '0,"No error"') + rest)
    settings = ReceiverSettings((1e9, 2e9), bandwidth_hz=1e3, detector="rms")
    assert receiver.configure(settings, progress).read_back["list_sweep"] == has_list
    trace = receiver.read(progress)
    assert (to_level_db(trace.values), trace.flags) == (pytest.approx([-60, -34.5]), Flag(0))


def test_rigol_polls_the_status_and_does_without_a_points_command(connect, progress):
    setup = """
        ~ *CLS
        :UNIT:POW DBM
        :FORM:TRAC:DATA REAL,32
        :CAL:AUTO? -> 1
        :CAL:AUTO OFF
        :CAL:AUTO? -> 0
        :INIT:CONT? -> 1
        :INIT:CONT OFF
        :INIT:CONT? -> 0
        :TRAC1:MODE WRIT
        :SWE:COUN 1
        :FREQ:SPAN 0
        :FREQ:CENT 100000000
        :FREQ:CENT? -> 100000000
        :FREQ:SPAN? -> 0
        :SWE:POIN 101 !! -113,"Undefined header"
        :BAND:RES 1000
        :BAND:RES? -> 1000
        :BAND:VID:AUTO ON
        :BAND:VID? -> 1000
        :DET:FUNC VAV
        :DET:FUNC? -> VAV
        :DISP:WIN:TRAC:Y:SCAL:RLEV? -> 0.000000e+00
        :POW:RF:ATT:AUTO ON
        :POW:RF:ATT? -> 10
        :POW:RF:GAIN:STAT OFF
        :SWE:TIME 0.005
        :SWE:TIME? -> 5.000000e-03
        ~ :INIT
        :STAT:OPER:COND? -> 0
        :STAT:OPER:COND? -> 8
        :STAT:OPER:COND? -> 0
    """
    script = [*scpi(setup), (b":TRAC:DATA? TRACE1\n", b"#9000002404" + MINUS_34_5 * 601 + b"\n")]
    receiver, link = connect(b"Rigol Technologies,DSA815,DSA8A1,00.01.19\n", script)
    link.timeout_s = 60
    receiver.configure(ReceiverSettings((1e8,), bandwidth_hz=1e3), progress)
    assert link.clock.now_s() == pytest.approx(1)  # its rest after *CLS
    assert to_level_db(receiver.read(progress).values) == pytest.approx([-34.5])


def test_siglent_waits_out_the_sweep_and_takes_the_trailing_comma(connect, progress):
    identity = "Siglent Technologies,SSA3032X,SSA3X1,1.2.9.2"
    setup = f"""
        :SYST:ERR? -> 0,"No error"
        *IDN? -> {identity}
        ~ *CLS
        :UNIT:POW DBM
        :FORM ASC
        :CAL:STAT? -> 1
        :CAL:STAT OFF
        :CAL:STAT? -> 0
        :INIT:CONT? -> 1
        :INIT:CONT OFF
        :INIT:CONT? -> 0
        :TRAC1:MODE WRIT
        :FREQ:SPAN 0
        :FREQ:CENT 100000000
        :FREQ:CENT? -> 1.000000000E+08
        :FREQ:SPAN? -> 0.000000000E+00
        :BWID 1000
        :BWID? -> 1.000000E+03
        :BWID:VID:AUTO ON
        :BWID:VID? -> 1.000000E+03
        :DET:TRAC1 POS
        :DET:TRAC1? -> POS
        :DISP:WIND:TRAC:Y:RLEV? -> 0.000000E+00
        :POW:ATT:AUTO ON
        :POW:ATT? -> 20
        :POW:GAIN OFF
        :SWE:TIME 2
        :SWE:TIME? -> 2.000000E+00
        ~ :INIT:IMM
        :SWE:TIME? -> 2.000000E+00
        *OPC? -> 1
        :TRAC:DATA? 1 -> {"-6.0e+01," * 750}-4.15e+01,
    """
    receiver, link = connect(f"{identity}\n".encode(), scpi(setup))
    settings = ReceiverSettings((1e8,), bandwidth_hz=1e3, detector="peak", sweep_time_s=2)
    receiver.configure(settings, progress)
    assert to_level_db(receiver.read(progress).values) == pytest.approx([-41.5])
    assert link.clock.now_s() > 2


def test_tinysa_ultra_reads_by_count_with_the_users_own_zero_level(connect, progress):
    script = [
        (b"\rsync00\r", b"\r\nch> sync00\r\nsync00?\r\nch> "),
        *shell(
            (b"version", b"tinySA4_v1.4-143-g864bb27\r\nHW Version:V0.4.5.1\r\n"),
            (b"mode low input", b""),
            (b"rbw 0.2", b""),
            (b"attenuate auto", b""),
            (b"calc off", b""),
            (b"lna off", b""),
            (b"zero", b"usage: zero {level}\r\n170dBm\r\n"),
            (b"scanraw 100000000 100000100 1", b"{x\x00\x08}"),
            (b"rbw", b"usage: rbw 0.2..850|auto\r\n200.0Hz\r\n"),
            (b"attenuate", b"usage: attenuate 0..31|auto\r\n0.00\r\n"),
            # The data holds both a line feed and a closing brace.
            (b"scanraw 100000000 100000300 3", b"{x\x00\x0ax\x7d\x0dx\x0a\x08}"),
            (b"scanraw 100000000 100000300 3", b"{x\x00\x0a}"),
        ),
    ]
    greeting = b"\r\ntinySA Shell\r\nch> "
    receiver, link = connect(b"*IDN?\r\n*IDN??\r\nch> ", script, greeting=greeting)
    sweep = Sweep(100e6, 100e6 + 200, 3)
    applied = receiver.configure(ReceiverSettings(sweep=sweep, bandwidth_hz=200), progress)
    assert list(applied.frequencies_hz - 100e6) == [0, 100, 200]
    assert to_level_db(receiver.read(progress).values) == pytest.approx([-90, -62.09375, -105.6875])
    with pytest.raises(LinkError, match="ended early"):
        receiver.read(progress)
    assert link.drain(progress, 0.001) == b"> "


def test_nanovna_takes_a_divider_for_its_bandwidth(connect, progress):
    script = [
        (b"\rsync00\r", b"\r\nch> sync00\r\nsync00?\r\nch> "),
        *shell(
            (b"version", b"1.2.27\r\n"),
            (b"info", b"Board: NanoVNA-H 4\r\nVersion: 1.2.27\r\n"),
            (b"bandwidth", b"bandwidth 1 (1000Hz)\r\n"),
            (b"bandwidth 0", b"bandwidth 0 (2000Hz)\r\n"),
            (b"bandwidth 19", b"bandwidth 19 (100Hz)\r\n"),
            (b"scan 50000000 50000000 1 7", b"50000000 0.1 0.2 0.500000 -0.250000 \r\n"),
            (b"resume", b""),
        ),
    ]
    receiver, _ = connect(b"*IDN?\r\n*IDN??\r\nch> ", script)
    applied = receiver.configure(
        ReceiverSettings((50e6,), bandwidth_hz=100, source_dbm=0), progress
    )
    assert (receiver.identity.model, applied.unit) == ("NanoVNA-H 4", RELATIVE)
    assert receiver.read(progress).values == [0.5 - 0.25j]
    receiver.close()


def test_pna_takes_the_phase_from_a_ratio_and_the_level_from_a_receiver(connect, progress):
    setup = """
        ~ *CLS
        :OUTP OFF
        :OUTP? -> 0
        :SENS1:SWE:MODE? -> CONT
        :SENS1:SWE:MODE HOLD
        :SENS1:SWE:MODE? -> HOLD
        :FORM REAL,64
        :FORM:BORD SWAP
        :TRIG:SOUR IMM
        :SENS1:AVER OFF
        :CALC1:PAR:CAT:EXT? -> "CH1_S11_1,S11"
        :CALC1:PAR:DEF:EXT 'emiscope_ratio','B/A,1'
        :CALC1:PAR:DEF:EXT 'emiscope_level','B,1'
        :SENS1:BAND 90
        :SENS1:BAND? -> +1.00000000000E+002
        :SENS1:SWE:TYPE CW
        :SENS1:FREQ:CW 25780000000
        :SENS1:FREQ:CW? -> +2.57800000000E+010
        :SENS1:SWE:POIN 1
        :SENS1:SWE:POIN? -> +1
        :SENS1:SWE:TIME? -> +1.0E-002
        :SENS1:FREQ:CW 25780000000;:SENS1:SWE:MODE SING;*OPC? -> +1
    """
    script = [
        *scpi(setup),
        (
            b":CALC1:PAR:SEL 'emiscope_ratio';:CALC1:DATA? SDATA\n",
            b"#216" + ZERO + MINUS_QUARTER + b"\n",
        ),
        (b":CALC1:PAR:SEL 'emiscope_level';:CALC1:DATA? SDATA\n", b"#216" + HALF + ZERO + b"\n"),
    ]
    receiver, _ = connect(b"Agilent Technologies,N5245A,MY1,A.09.33.09\n", script)
    applied = receiver.configure(ReceiverSettings((25.78e9,), bandwidth_hz=90), progress)
    assert (applied.unit, applied.is_complex, applied.read_back["bandwidth_hz"]) == (DBM, True, 100)
    assert receiver.read(progress).values == pytest.approx([-0.5j])


def test_znb_uses_incoming_waves_and_a_formatted_level(connect, progress):
    setup = """
        ~ *CLS
        :OUTP1 OFF
        :OUTP1? -> 0
        :INIT1:CONT? -> 1
        :INIT1:CONT OFF
        :INIT1:CONT? -> 0
        :FORM REAL,64
        :FORM:BORD SWAP
        :SENS1:AVER OFF
        :SENS1:SWE:COUN 1
        :CALC1:PAR:CAT? -> 'Trc1,S21,emiscope_S11,S11'
        :CALC1:PAR:SDEF 'emiscope_ratio','B2D1/B1D1'
        :CALC1:PAR:SDEF 'emiscope_level','B2D1SAM'
        :CALC1:PAR:DEL 'emiscope_S11'
        :CALC1:PAR:SEL 'emiscope_level';:CALC1:FORM MLOG
        :SENS1:BAND? -> 10000
        :SENS1:SWE:TYPE POIN
        :SENS1:FREQ:CW 5000000000
        :SENS1:FREQ:CW? -> 5000000000
        :SENS1:SWE:POIN 1
        :SENS1:SWE:POIN? -> 1
        :SENS1:SWE:TIME? -> 0.0001
        :SENS1:FREQ:CW 5000000000;:INIT1:IMM;*OPC? -> 1
    """
    script = [
        *scpi(setup, '0,"No error"'),
        (b":CALC1:PAR:SEL 'emiscope_ratio';:CALC1:DATA? SDATA\n", b"#216" + ZERO + HALF + b"\n"),
        (b":CALC1:PAR:SEL 'emiscope_level';:CALC1:DATA? FDATA\n", b"#18" + MINUS_20 + b"\n"),
    ]
    receiver, _ = connect(b"Rohde-Schwarz,ZNB8-4Port,1311601044100005,2.82\n", script)
    receiver.configure(ReceiverSettings((5e9,)), progress)
    assert receiver.read(progress).values == pytest.approx([0.1j])


def test_a_source_that_stays_on_is_refused(connect, progress):
    receiver, _ = connect(b"Keysight,N5245B,MY1,A\n", scpi("~ *CLS\n:OUTP OFF\n:OUTP? -> 1"))
    with pytest.raises(InstrumentError, match="ignored ':OUTP OFF'"):
        receiver.configure(ReceiverSettings((1e9,)), progress)


def test_a_field_meter_with_the_users_own_commands(scripted_link, progress):
    commands = MeterCommands(
        setup=("REMOTE ON",), select_field="", set_frequency="F {frequency_hz}", read="XYZ?",
        unit="uT", identify="ID?", has_error_queue=False,
    )  # fmt: skip
    script = """
        ID? -> Gauss 3000
        ~ REMOTE ON
        ~ F 50
        XYZ? -> 3.0, 4.0, 12.0
        XYZ? -> 3.0, 9.9E37, 12.0
        XYZ? -> 3.0, 4.0
    """
    meter = connect_receiver(scripted_link(scpi(script)), progress, meter=commands)
    assert meter.configure(ReceiverSettings((50,)), progress).unit == TESLA
    assert meter.read(progress).values == pytest.approx([13e-6])
    assert meter.read_axes(progress)["x"].flags == Flag.OVERLOAD
    with pytest.raises(LinkError, match="garbled"):
        meter.read(progress)


@pytest.mark.parametrize(
    ("reply", "address", "reason"),
    [
        (b"<Idle|MPos:-15.000,-5.000,0.000|FS:0,0>\r\n", "COM3", "is a GRBL stage"),
        (b"\r\nGrbl 1.1h ['$' for help]\r\n", "COM3", "is a GRBL stage"),
        (b'echo:Unknown command: "*IDN?"\n', "COM3", "is a Marlin stage"),
        (b"-99 Unrecognized Command. Model=RCDAT-6000-90\r\n", "bench:23", "Mini-Circuits"),
        (b">>Siglent Technologies,SSA3032X,1,1.2\r\n", "bench:5024", "Telnet.*5025"),
        (b"\x80\xf8\x00\x78\xfe", "COM3", r"baud rate \(115200\) is probably wrong"),
        (b"", "COM3", "does not answer.*baud rate"),
        (b"", "bench:80", "does not answer.*5555 for a Rigol"),
        (b"Acme,Toaster 9,1,1.0\n", "bench:5025", "no driver for the Acme Toaster 9"),
    ],
)
def test_a_failed_connection_says_why(connect, reply, address, reason):
    with pytest.raises(InstrumentError, match=reason):
        connect(reply, [], address=address)
