"""Touchstone files, versions 1 and 2, through scikit-rf's parser. Nothing is ever unpickled."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.errors import InputError
from ..analysis.quantities import format_frequency
from ..analysis.sparameters import SParameters
from .atomic import written_whole

_ENDING = re.compile(r"\.(?:[sgzyh](\d+)p|ts)", re.IGNORECASE)
_PICKLE = re.compile(rb"\x80[\x02-\x05]|c[\w.]+\n\w+\n\(?[pqSV(]|\([dl]p\d+\n")
# The option line's words in the order that the parser expects, each with its default first.
_OPTIONS = (("ghz", "hz", "khz", "mhz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri"))


def is_touchstone(path: Path) -> bool:
    """Whether the name ends like a Touchstone file's: `.s2p`, `.ts` and so on."""
    return bool(_ENDING.fullmatch(path.suffix))


def read_touchstone(path: Path | str) -> SParameters:
    """Read a Touchstone file in any encoding, at the reference impedance that it states."""
    path = Path(path)
    parsed = _parse(_tidied(_text_of(path), path), path)
    frequencies_hz, s = np.asarray(parsed.f, dtype=float), np.asarray(parsed.s, dtype=complex)
    if not len(frequencies_hz):
        raise InputError(f"{path.name} has no data lines.")
    if parsed.frequency_nb not in (None, len(frequencies_hz)):
        raise InputError(
            f"{path.name} announces {parsed.frequency_nb} frequencies but has "
            f"{len(frequencies_hz)}. It may be cut short."
        )
    if not np.isfinite(frequencies_hz).all() or (frequencies_hz < 0).any():
        raise InputError(f"{path.name} has a frequency that is negative or not a number.")
    if (broken := ~np.isfinite(s).all(axis=(1, 2))).any():
        where = format_frequency(frequencies_hz[broken][0])
        raise InputError(f"{path.name} has a value at {where} that is not a finite number.")
    # The parser takes a fall in frequency for the start of noise data, which has five columns.
    if parsed.noise is not None and np.shape(parsed.noise)[-1] != 5:
        raise InputError(f"The frequencies in {path.name} must rise. Sort its lines.")
    # Segmented sweeps repeat the frequency where two segments meet.
    frequencies_hz, first = np.unique(frequencies_hz.round(4), return_index=True)
    return SParameters(frequencies_hz, s[first], np.asarray(parsed.z0)[first], path.name)


def write_touchstone(network: SParameters, path: Path | str, comment: str = "") -> None:
    """Write Touchstone 1 at 50 Ω, in hertz, with real and imaginary parts."""
    import skrf

    path = Path(path)
    if path.suffix.lower() != (ending := f".s{network.ports}p"):
        raise InputError(f"Name the file {path.stem}{ending}: the ending gives the port count.")
    frequency = skrf.Frequency.from_f(network.frequencies_hz, unit="Hz")
    ascii_comment = comment.encode("ascii", "replace").decode()
    written = skrf.Network(
        frequency=frequency, s=network.renormalised().s, z0=50, name="n", comments=ascii_comment
    )
    text = written.write_touchstone(return_string=True, form="ri", skrf_comment=False)
    with written_whole(path) as scratch:
        scratch.write_text(str(text), encoding="ascii")


def _text_of(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    if _PICKLE.match(data):
        raise InputError(
            f"{path.name} is a Python pickle, not Touchstone text. It was not opened, because a "
            "pickle can run code. Save the network as Touchstone."
        )
    # Only comments may stray from ASCII, so dropping the rest decodes UTF-8, 16 and 32 and
    # every code page alike.
    kept = data.translate(None, bytes([0, 0x1A, *range(0x80, 0x100)]))
    if re.search(rb"(?m)^[^!\n]*[\x01-\x08\x0e-\x1f]", kept):
        raise InputError(f"{path.name} is a binary file, not Touchstone text.")
    return data.replace("−".encode(), b"-").replace(b"\0", b"").decode("latin-1")


def _tidied(text: str, path: Path) -> str:
    """Mend what instruments write but the parser refuses."""
    text = re.sub(r"\A(\xef\xbb\xbf|\xff\xfe|\xfe\xff)|\x1a", "", text)
    lines, has_options = [], False
    for line in re.split(r"\r\n|\r|\n", text):
        content = line.partition("!")[0].strip()
        if content.startswith("#"):
            line, has_options = _option_line(content, path), True
        elif content and not content.startswith("["):
            line = re.sub(r"(?<=\d),(?=\d)", ".", content)
        lines.append(line)
    if not has_options:
        raise InputError(
            f"{path.name} is not a Touchstone file: it has no option line like '# GHz S MA R 50'."
        )
    return "\n".join(lines) + "\n"


def _option_line(line: str, path: Path) -> str:
    """Put the options in the parser's order: the format allows any order, and omissions."""
    words = line[1:].lower().replace(",", ".").split()
    chosen = [next((word for word in words if word in group), group[0]) for group in _OPTIONS]
    ohms = [word for word in words if word not in (*chosen, "r")]
    if unknown := [word for word in ohms if not re.fullmatch(r"\(?\+?\.?\d[\d.e+j)-]*", word)]:
        raise InputError(f"The option line of {path.name} has the unknown word '{unknown[0]}'.")
    return f"# {' '.join(chosen)} r {' '.join(ohms or ['50'])}"


def _parse(text: str, path: Path) -> Any:
    from skrf.io.touchstone import Touchstone

    is_version_2 = re.search(r"(?im)^\s*\[version\]", text)
    if not is_touchstone(path) and not is_version_2:
        raise InputError(
            f"{path.name} must end in .s1p, .s2p and so on: the ending gives the port count."
        )
    stream = io.StringIO(text)
    stream.name = path.name if is_touchstone(path) else "network.ts"
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            parsed = Touchstone(stream)
    except Exception as error:  # the parser has no error type of its own
        if stray := re.search(r"convert string to float: (.{1,40})", str(error)):
            raise InputError(f"{path.name} has {stray[1]} where a number belongs.") from error
        raise _misfit(path) from error
    if not is_version_2 and not _rows_fit(text, parsed):
        raise _misfit(path)
    return parsed


def _rows_fit(text: str, parsed: Any) -> bool:
    """Whether exactly the lines that start a frequency have an odd count of numbers."""
    rows = [line.split() for line in text.split("\n") if re.match(r"\s*[-+.\d]", line)]
    rows = rows[: len(rows) - (0 if parsed.noise is None else len(parsed.noise))]
    numbers = len(parsed.f) * (1 + 2 * parsed.rank**2)
    return sum(map(len, rows)) == numbers and sum(len(row) % 2 for row in rows) == len(parsed.f)


def _misfit(path: Path) -> InputError:
    return InputError(
        f"The numbers in {path.name} do not fit its port count. It may be cut short, or have the "
        "wrong ending."
    )
