import pytest
from hypothesis import given
from hypothesis import strategies as st

from emiscope.analysis.errors import InputError
from emiscope.files import limits
from emiscope.files.text import decode_text, read_text

lines = st.lists(st.text(st.characters(categories=["L", "N", "P"]), max_size=9), max_size=4)


@given(
    lines,
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_unicode_reads_back_with_plain_line_ends(lines, encoding, end):
    assert decode_text(end.join(lines).encode(encoding), "f") == "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Pegel (dBµV);Phase (°)\n1;2", "cp1252"),
        ("Измерение поля над платой, dBµV\n1;2", "cp1251"),
        ("电平 (dBμV)\n1;2", "gbk"),
        ("レベル (dBμV)\n1;2", "cp932"),
        ("x_mm,y_mm\n1,2", "utf-16-le"),
        ("x_mm,y_mm\n1,2", "utf-16-be"),
        ('<?xml version="1.0" encoding="ISO-8859-2"?><a>ł</a>', "iso-8859-2"),
    ],
)
def test_encodings_without_a_mark(text, encoding):
    assert decode_text(text.encode(encoding), "f") == text


def test_one_legacy_byte_in_utf8_spoils_nothing():
    assert decode_text("größe ".encode() + "dBµV".encode("cp1252"), "f") == "größe dBµV"


def test_padding_is_dropped():
    assert decode_text(b"Ref\0,0.00\0\r\n\x1a", "f") == "Ref,0.00\n"


def test_refusals_name_the_file(tmp_path, monkeypatch):
    (tmp_path / "a.png").write_bytes(bytes(range(256)))
    for name, cause in (("a.png", "not text"), ("none.csv", "Cannot read"), ("", "not a file")):
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)
    monkeypatch.setattr(limits, "MOST_BYTES", 100)
    with pytest.raises(InputError, match="256 bytes, and the limit is 100"):
        read_text(tmp_path / "a.png")
