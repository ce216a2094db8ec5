import json
from dataclasses import replace

import numpy as np
import pytest

from emiscope.analysis.corrections import CorrectionChain
from emiscope.analysis.errors import InputError
from emiscope.files import probe_library
from emiscope.files.calibration.terms import read_term

CABLE = "# GHz S DB R 50\n" + "".join(
    f"{1 + n} -30 0 -{2 + n} {phase} -9 0 -30 0\n" for n, phase in enumerate((-10, 150, -50))
)


@pytest.fixture
def read(tmp_path):
    def reader(text, kind="loss", name="part.csv", unit=""):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_term(tmp_path / name, kind, unit)

    return reader


@pytest.mark.parametrize(
    ("text", "kind", "unit"),
    [
        ("Frequency (MHz),Loss (dB)\n200,3\n100,1\n200,3\n", "loss", ""),
        ("dB,freq_ghz\n1,0.1\n3,0.2\n", "gain", ""),
        ("Frequency [kHz];S21 [dB]\n100000;-1,0\n200000;-3,0\n", "loss", ""),
        ("100,1\n200,3\n", "loss", "MHz"),
        ("f/MHz,Gain (dBi),AF (dB/m)\n100,9,1\n200,9,3\n", "electric-factor", "GHz"),
        ("MHz,dB(pT/µV)\n100,2.9842\n200,4.9842\n", "magnetic-factor", ""),
    ],
)
def test_tables_read_as_data_sheets_give_them(read, text, kind, unit):
    term = read(text, kind, unit=unit)
    assert term.frequencies_hz.tolist() == [1e8, 2e8]
    assert term.values_db == pytest.approx([1, 3], abs=1e-4)
    assert term.phase_deg is None


def test_phases_are_unwrapped_only_when_they_are_wrapped(read):
    table = "GHz,Loss,Phase (deg)\n1,1,{}\n2,1,{}\n3,1,{}\n"
    assert read(table.format(-100, 160, 60)).phase_deg == pytest.approx([-100, -200, -300])
    assert read(table.format(-900, -1800, -2700)).phase_deg.tolist() == [-900, -1800, -2700]


def test_touchstone_gives_s21_with_a_falling_phase(read):
    loss, gain = (read(CABLE, kind, "cable.s2p") for kind in ("loss", "gain"))
    assert loss.values_db == pytest.approx([2, 3, 4])
    assert loss.phase_deg == pytest.approx([-10, -210, -410])
    assert gain.correction_db(2e9) == pytest.approx(loss.correction_db(2e9))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("Frequency,Loss\n100,1\n200,3\n",), "what unit"),
        (("MHz,Loss\n100,-1\n200,-3\n",), "negative loss"),
        (("MHz,Loss\n100,1\n100,3\n",), "two different values for 100 MHz"),
        (("MHz,Loss\n100,1\n200,\n300,2\n",), "data row 2"),
        (("MHz,A,B\n100,1,2\n200,3,4\n",), "has 2 that could be it"),
        (("MHz,Factor dB(S/m)\n1,1\n2,3\n", "electric-factor"), "no antenna factor"),
        (("MHz,Gain (dBi)\n1,1\n2,3\n", "gain"), "no gain in dB"),
        ((CABLE, "electric-factor", "a.s2p"), "give a loss or a gain"),
    ],
)
def test_bad_terms_name_the_cause(read, arguments, words):
    with pytest.raises(InputError, match=words):
        read(*arguments)


@pytest.fixture
def chain(read):
    return CorrectionChain(
        "H/loop: Ø10", (read(CABLE, "loss", "c.s2p"), read("MHz,dB\n1,2\n3,4\n"))
    )


def test_the_library_keeps_replaces_and_deletes_by_name(chain):
    path = probe_library.save_probe(chain)
    assert path.parent == probe_library.library_folder()
    first, second = probe_library.load_probe("h/LOOP: ø10").terms
    assert np.array_equal(first.phase_deg, chain.terms[0].phase_deg)
    assert (second.values_db.tolist(), second.phase_deg) == ([2, 4], None)
    with pytest.raises(InputError, match="Choose another name"):
        probe_library.save_probe(chain)
    assert probe_library.unused_name(chain.name) == "H/loop: Ø10 (2)"
    probe_library.save_probe(replace(chain, terms=chain.terms[:1]), replace=True)
    probe_library.save_probe(replace(chain, name="H loop 10"))
    assert len(probe_library.load_probe(chain.name).terms) == 1
    probe_library.delete_probe(chain.name)
    with pytest.raises(InputError, match="The library has H loop 10"):
        probe_library.load_probe(chain.name)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"version": 2}, "newer version"), ({"terms": [{}]}, "damaged"), ({"format": 1}, "kind")],
)
def test_an_unreadable_probe_does_not_hide_the_others(chain, change, words):
    path = probe_library.save_probe(chain)
    path.with_name("other.json").write_text(json.dumps(json.loads(path.read_text()) | change))
    library = probe_library.read_library()
    assert list(library.probes) == [chain.name]
    assert words in library.problems[0]
