"""Opening ZIP archives in memory, within limits. Nothing is ever unpacked to disk."""

import io
import zipfile
import zlib

from ..analysis.errors import InputError
from . import limits

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


def is_archive(start: bytes) -> bool:
    return start[:4] in (b"PK\x03\x04", b"PK\x05\x06")


def open_archive(data: bytes, name: str) -> zipfile.ZipFile:
    """Open an archive, or refuse it from its table of contents alone."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE as error:
        raise InputError(f"{name} is a damaged archive: {error}.") from error
    members = archive.infolist()
    limits.check_limit(name, len(members), limits.MOST_FILES, "files")
    allowed = max(limits.SMALL_ARCHIVE_BYTES, limits.MOST_EXPANSION * len(data))
    unpacked = sum(member.file_size for member in members)
    limits.check_limit(name, unpacked, min(allowed, limits.MOST_BYTES), "bytes once unpacked")
    for member in members:
        if member.flag_bits & 1:
            raise InputError(f"{name} has a password. Unpack it first.")
        # Python cannot bound how much the other methods unpack in one go.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{name} is packed by an unusual method. Unpack it first.")
    return archive


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, count: int = -1) -> bytes:
    """Return a member's bytes, never more than it declared, or only the first `count`."""
    try:
        with archive.open(member) as file:
            return file.read(member.file_size + 1 if count < 0 else count)
    except _DAMAGE as error:
        raise InputError(f"{member.filename} is damaged in its archive: {error}.") from error
