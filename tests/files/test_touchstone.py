import contextlib
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emiscope.analysis.errors import InputError
from emiscope.analysis.sparameters import SParameters
from emiscope.files.touchstone import read_touchstone, write_touchstone

TWO_PORT = (
    "! 25 °C\n# MHz S MA R 50\n100 0.1 0 2 -90 0.01 0 0.2 180\n200 0.1 0 4 90 0.01 0 0.2 180\n"
)


def read(folder, content, name="a.s2p"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_touchstone(folder / name)


@pytest.mark.parametrize(
    "content",
    [
        *(
            TWO_PORT.encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        ("! ケーブル\n" + TWO_PORT).encode("shift-jis"),
        TWO_PORT.replace("\n", "\r"),
        TWO_PORT.replace(".", ",").replace(" ", "\t"),
        TWO_PORT.replace("-", "−"),
        TWO_PORT.replace("# MHz S MA R 50", "# s mhz"),
        TWO_PORT + "200 0.1 0 4 90 0.01 0 0.2 180 ! a segment's end\n",
        TWO_PORT + "! noise\n100 0.7 0.6 69 0.4\n",
    ],
)
def test_a_two_port_reads_however_it_was_saved(tmp_path, content):
    network = read(tmp_path, content, "A.S2P")
    assert network.frequencies_hz.tolist() == [1e8, 2e8]
    assert network.s[0] == pytest.approx(np.array([[0.1, 0.01], [-2j, -0.2]]))


def test_version_2_and_renormalisation(tmp_path):
    text = "[Version] 2.0\n# GHz S RI\n[Number of Ports] 1\n[Number of Frequencies] 1\n"
    network = read(tmp_path, text + "[Reference] 75\n[Network Data]\n1 0 0\n[End]\n", "a.ts")
    assert network.s[0, 0, 0] == 0
    assert network.renormalised().s[0, 0, 0] == pytest.approx((75 - 50) / (75 + 50))


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
def test_written_files_read_back(tmp_path, ports):
    s = np.random.default_rng(0).normal(size=(3, ports, ports, 2)) @ [1, 1j]
    path = tmp_path / f"a.s{ports}p"
    write_touchstone(SParameters(np.array([1e9, 2e9, 25.78e9]), s), path, "λ\nsecond line")
    assert read_touchstone(path).s == pytest.approx(s)
    with pytest.raises(InputError, match=rf"Name the file a\.s{ports}p"):
        write_touchstone(read_touchstone(path), tmp_path / "a.csv")


@pytest.mark.parametrize("protocol", range(6))
def test_a_pickle_is_refused_and_never_run(tmp_path, protocol):
    class MakesFolder:
        def __reduce__(self):
            return (tmp_path / "ran").mkdir, ()

    with pytest.raises(InputError, match="is a Python pickle"):
        read(tmp_path, pickle.dumps(MakesFolder(), protocol))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no option line"),
        ("# GHz S MA R 50\n", "no data lines"),
        (TWO_PORT[:-8], "cut short"),
        ("# GHz\n1 0 0\n2 0 0\n3 0 0\n", "port count"),
        (TWO_PORT.replace(" 4 ", " four "), "'four' where a number belongs"),
        (TWO_PORT.replace(" 4 ", " nan "), "at 200 MHz"),
        (TWO_PORT.replace("200", "50"), "must rise"),
        (TWO_PORT.replace("MHz", "MHs"), "unknown word 'mhs'"),
        (b"PK\x03\x04\x14\x00", "binary"),
    ],
)
def test_bad_files_name_the_cause(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content)


@given(st.integers(0, len(TWO_PORT)), st.integers(0, 9), st.text(" \n#![]e-.,09", max_size=4))
def test_damage_gives_a_sound_network_or_a_message(tmp_path, start, length, rubbish):
    with contextlib.suppress(InputError):
        network = read(tmp_path, TWO_PORT[:start] + rubbish + TWO_PORT[start + length :])
        assert np.isfinite(network.s).all()
        assert (np.diff(network.frequencies_hz) > 0).all()
