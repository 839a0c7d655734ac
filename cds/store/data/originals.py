"""The files that traces were imported from, kept byte for byte."""

import io
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import select

from cds.errors import CdsError, TooLargeError
from cds.store.database import schema
from cds.store.database.seals import sha256
from cds.store.database.store import Store
from cds.store.database.transaction import Transaction, fetch

MOST_BYTES = 500 * 2**20


@dataclass(frozen=True)
class Original:
    name: str
    data: bytes

    @classmethod
    def of(cls, path: Path) -> "Original":
        """A folder, such as Agilent's `.D`, becomes a ZIP whose bytes depend on the files' names and content alone."""
        members = sorted(p for p in path.rglob("*") if p.is_file()) if path.is_dir() else [path]
        if sum(member.stat().st_size for member in members) > MOST_BYTES:
            raise TooLargeError(f"{path}: larger than the limit of {MOST_BYTES // 2**20} MB")
        if not path.is_dir():
            return cls(path.name, path.read_bytes())
        names = sorted(member.relative_to(path).as_posix() for member in members)
        return cls(f"{path.absolute().name}.zip", _zipped((name, (path / name).read_bytes()) for name in names))

    @classmethod
    def together(cls, parts: Sequence["Original"]) -> "Original":
        """The files of one run's channels as one ZIP; a single file stays as it is."""
        if len(parts) == 1:
            return parts[0]
        members = ((f"{number}/{part.name}", part.data) for number, part in enumerate(parts, 1))
        return cls(f"{Path(parts[0].name).stem}.zip", _zipped(members))


def _zipped(members: Iterable[tuple[str, bytes]]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members:
            entry = zipfile.ZipInfo(name)
            entry.create_system = 3
            archive.writestr(entry, data)
    return buffer.getvalue()


def find_original(store: Store, original: Original) -> int | None:
    """The id under which the same bytes are already stored."""
    with store.read() as connection:
        return connection.scalar(select(schema.files.c.id).where(schema.files.c.sha256 == sha256(original.data)))


def keep_original(store: Store, tx: Transaction, original: Original) -> int:
    return find_original(store, original) or tx.insert(
        schema.files, sha256=sha256(original.data), name=original.name, data=zlib.compress(original.data, 1)
    )


def load_original(store: Store, file_id: int) -> Original:
    with store.read() as connection:
        row = fetch(connection, schema.files, file_id)
    try:
        data = zlib.decompress(row["data"])
    except zlib.error:
        data = b""
    if sha256(data) != row["sha256"]:
        raise CdsError(f"the stored file {file_id} ({row['name']}) is damaged: restore it from a backup")
    return Original(row["name"], data)
