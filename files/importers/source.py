"""A file to import, wherever it lies: on disk, in an archive, or as a sheet of a workbook."""

import posixpath
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path, PurePosixPath

from ...analysis.errors import InputError
from .. import limits
from ..archive import open_archive, read_member
from ..import_options import NoData
from ..text import decode_text, read_bytes

_HEAD_BYTES = 16_384
_NOT_DATA = re.compile(r"(?i)\.|~\$|(?:readme|licen[cs]e|copying)\b|thumbs\.db|desktop\.ini")


@dataclass(frozen=True, eq=False)
class Source:
    """`read(count)` gives the first bytes, or all for -1. `beside(name)` finds a companion file."""

    name: str
    read: Callable[[int], bytes]
    beside: Callable[[str], "Source"]

    @property
    def stem(self) -> str:
        """The name without its ending. What follows the point in `x2.5_y7.5` is no ending."""
        return re.sub(r"\.[A-Za-z]\w{0,7}$", "", self.name)

    @cached_property
    def start(self) -> bytes:
        return self.read(_HEAD_BYTES)

    @cached_property
    def head(self) -> str:
        """The first lines, by which formats are told apart; "" if the file is not text."""
        try:
            return decode_text(self.start, self.name)
        except NoData:
            return ""

    def text(self) -> str:
        if not self.head:
            # Refuses a large binary file without reading it all.
            decode_text(self.start, self.name)
        return decode_text(self.read(-1), self.name)


def file_source(path: Path) -> Source:
    def beside(name: str) -> Source:
        target = path.parent / _inner_path(name, path.name)
        if not target.resolve().is_relative_to(path.parent.resolve()):
            raise InputError(f"{path.name} refers to '{name}', which is outside its folder.")
        return file_source(target)

    return Source(path.name, partial(read_bytes, path), beside)


def text_source(text: str, name: str, origin: Source) -> Source:
    data = text.encode()
    return Source(name, lambda count: data if count < 0 else data[:count], origin.beside)


def folder_files(folder: Path) -> list[Path]:
    """List what may be data in a folder, in the order that a person would count it."""
    try:
        paths = [path for path in folder.iterdir() if not _NOT_DATA.match(path.name)]
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror or error}.") from error
    limits.check_limit(folder.name, len(paths), limits.MOST_FILES, "files")
    paths.sort(key=lambda path: _counting_order(path.name))
    files = [path for path in paths if path.is_file()]
    if not files:
        inner = ", ".join(path.name for path in paths[:5])
        advice = f" Choose one of the folders in it: {inner}." if inner else ""
        raise InputError(f"The folder {folder} holds no data files.{advice}")
    return files


def archive_sources(source: Source) -> list[Source]:
    """List what may be data in a ZIP archive."""
    archive = open_archive(source.read(-1), source.name)
    members = {m.filename.replace("\\", "/"): m for m in archive.infolist() if not m.is_dir()}

    def member_source(path: str, member: zipfile.ZipInfo) -> Source:
        def beside(name: str) -> Source:
            inner = posixpath.join(posixpath.dirname(path), _inner_path(name, path))
            if inner not in members:
                raise InputError(f"{source.name} lacks '{name}', to which {path} refers.")
            return member_source(inner, members[inner])

        return Source(posixpath.basename(path), partial(read_member, archive, member), beside)

    paths = [path for path in members if not _NOT_DATA.match(posixpath.basename(path))]
    return [member_source(path, members[path]) for path in sorted(paths, key=_counting_order)]


def _inner_path(name: str, referrer: str) -> str:
    path = PurePosixPath(name.replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts or ":" in name:
        raise InputError(f"{referrer} refers to '{name}', which is outside its folder.")
    return str(path)


def _counting_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.lower())
