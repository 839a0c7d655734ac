"""Zip and gzip containers, opened within the stated limits."""

import gzip
import shutil
import zipfile
import zlib
from pathlib import Path

from cds.errors import InputError, TooLargeError
from cds.formats import limits

ZIP_MAGIC = b"PK\x03\x04"
GZIP_MAGIC = b"\x1f\x8b"
COMPOUND_MAGIC = b"\xd0\xcf\x11\xe0"  # Microsoft's compound file
_CHUNK = 1 << 22


def zip_members(path: Path, limit: int | None = None) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
        raise InputError(f"{path}: is cut short or damaged: its zip directory cannot be read") from error
    limits.check_bytes(sum(member.file_size for member in members), path, limit, unpacked=True)
    return [member.filename for member in members]


def gunzip(path: Path) -> bytes:
    try:
        with gzip.open(path) as stream:
            # Measured before anything is kept, so that a small file cannot fill the memory.
            while stream.read(_CHUNK):
                if stream.tell() > limits.MAX_BYTES:
                    raise TooLargeError(f"{path}: unpacks to more than the limit of {limits.MAX_BYTES / 1e6:,.0f} MB")
            stream.seek(0)
            return stream.read()
    except (EOFError, OSError, zlib.error) as error:
        raise InputError(f"{path}: is cut short or damaged: {error}") from error


def extract(path: Path, member: str, target: Path) -> None:
    """The caller chooses `target`, so no name inside the archive can lead elsewhere."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open(member) as packed, target.open("wb") as file:
            shutil.copyfileobj(packed, file)
    except (zipfile.BadZipFile, RuntimeError, ValueError, EOFError, OSError, zlib.error) as error:
        raise InputError(f"{path}: {member} cannot be unpacked: {error}") from error


def is_workbook(members: list[str]) -> bool:
    return any(name.startswith("xl/workbook") and name.endswith(".xml") for name in members)
