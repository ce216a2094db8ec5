"""Reading text in whatever encoding it was saved."""

from pathlib import Path

from ..analysis.errors import InputError


def read_text(path: Path) -> str:
    """Return a file's text with `\\n` line ends, and without byte-order mark or NUL padding."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    return text.replace("\0", "").replace("\r\n", "\n").replace("\r", "\n")
