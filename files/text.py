"""Reading text in whatever encoding it was saved."""

import codecs
import re
import stat
from pathlib import Path

from ..analysis.errors import InputError
from . import limits
from .import_options import NoData

# UTF-32's marks come first because one of them starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ASIAN_CODE_PAGES = ("gbk", "cp932", "cp949", "big5")
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_CONTROL_CHARACTER = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
_SAMPLE_SIZE = 8192


def read_text(path: Path) -> str:
    """Return a file's text with `\\n` line ends, and without byte-order mark or NUL padding."""
    return decode_text(read_bytes(path), Path(path).name)


def read_bytes(path: Path, count: int = -1) -> bytes:
    """Return a file's bytes, or only the first `count`."""
    path = Path(path)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not a file.")
        if count < 0:
            limits.check_limit(path.name, status.st_size, limits.MOST_BYTES, "bytes")
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def decode_text(data: bytes, name: str) -> str:
    """Return what `read_text` would for a file called `name` that holds `data`."""
    text = _decode(data)
    sample = text[:_SAMPLE_SIZE]
    if len(_CONTROL_CHARACTER.findall(sample)) > 2 + len(sample) / 100:
        raise NoData(f"{name} is not text. Save it as CSV, .xlsx or IEC XML.")
    # Instruments pad with NUL and end with Ctrl-Z; files joined end to end keep their marks.
    for padding in "\0\x1a\ufeff":
        text = text.replace(padding, "")
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    if "\x1b" in text:
        text = _COLOUR_CODE.sub("", text)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _decode(data: bytes) -> str:
    if encoding := _wide_encoding(data):
        return data.decode(encoding, "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        pass
    if declared := _DECLARATION.match(data):
        try:
            return data.decode(declared[1].decode())
        except (LookupError, UnicodeError):
            pass
    if code_page := guessed_code_page(data):
        return data.decode(code_page, "replace")
    return _STRAY_BYTE.sub(_as_western, data.decode(errors="surrogateescape"))


def guessed_code_page(data: bytes) -> str | None:
    """Return the legacy code page that text is taken to be in, or None for Unicode."""
    if data.isascii() or _wide_encoding(data):
        return None
    sample = b"\n".join(line for line in data[:1_000_000].splitlines() if not line.isascii())
    sample = sample[:_SAMPLE_SIZE]
    return None if _is_mostly_utf8(sample) else _code_page(sample)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.2 * len(letters):
            return encoding
    return None


def _is_mostly_utf8(sample: bytes) -> bool:
    text = sample.decode(errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    return sum(not character.isascii() for character in text) >= 2 * strays


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _code_page(sample: bytes) -> str:
    """Choose a legacy code page. Digits are the same in all; µ and ° are what matters."""
    for encoding in _ASIAN_CODE_PAGES:
        if "dBμ".encode(encoding) in sample:
            return encoding
    # Western text has its special characters singly, among ASCII ones.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    asian = () if "dBµ".encode("cp1252") in sample else _ASIAN_CODE_PAGES
    best = from_bytes(sample, cp_isolation=["cp1251", *asian, "cp1252"]).best()
    return best.encoding if best else "cp1252"
