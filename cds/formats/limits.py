"""The stated limits on input, and reading a file within them."""

from pathlib import Path

from cds.errors import InputError, TooLargeError

MAX_POINTS = 20_000_000
MAX_CHANNELS = 100
MAX_BYTES = 500_000_000  # of a file, or of an archive once unpacked
MAX_DOCUMENT_BYTES = 20_000_000  # of a sequence, method or rig file
MAX_SEQUENCE_ROWS = 50_000


def check_points(count: float, source: object) -> None:
    if count > MAX_POINTS:
        raise TooLargeError(f"{source}: has {count:,.0f} points; the limit is {MAX_POINTS:,} in a trace")


def check_channels(count: int, source: object) -> None:
    if count > MAX_CHANNELS:
        raise TooLargeError(f"{source}: has {count:,} channels; the limit is {MAX_CHANNELS} in a file")


def check_bytes(size: int, source: object, limit: int | None = None, *, unpacked: bool = False) -> None:
    limit = limit or MAX_BYTES
    if size > limit:
        verb = "unpacks to" if unpacked else "is"
        raise TooLargeError(f"{source}: {verb} {size / 1e6:,.1f} MB; the limit is {limit / 1e6:,.0f} MB")


def read_bytes(path: Path, limit: int | None = None, *, count: int = -1) -> bytes:
    """The file, or its first `count` bytes. A file past the limit is refused unread."""
    try:
        if not path.is_file():
            cause = "is a folder, not a file" if path.is_dir() else "is not a regular file"
            raise InputError(f"{path}: {cause if path.exists() else 'no such file'}")
        check_bytes(path.stat().st_size, path, limit)
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
