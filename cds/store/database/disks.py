"""The disk under a SQLite store: whether it is local, and whether it has room."""

import logging
import re
import shutil
import sys
from pathlib import Path, PurePosixPath

from cds.errors import StoreUnavailableError

# A small write can still succeed inside the write-ahead log when the next injection would not fit.
LEAST_FREE_BYTES = 10_000_000
_NETWORK_SYSTEMS = re.compile(r"nfs\d?|cifs|smb\w*|afs|ceph|lustre|davfs|fuse\.(sshfs|glusterfs|rclone|s3fs)")
_MOUNTS = Path("/proc/self/mounts")
_DRIVE_REMOTE = 4  # what Windows' GetDriveTypeW gives for a network drive

_log = logging.getLogger(__name__)


def require_free_space(path: Path) -> None:
    if (free := shutil.disk_usage(path.parent).free) < LEAST_FREE_BYTES:
        raise StoreUnavailableError(f"the disk of the store is full: {free / 1e6:.1f} MB are free")


def warn_if_shared(path: Path) -> None:
    if is_on_network(path):
        _log.warning(
            "Warning: the store %s is on a network share, where SQLite's locks are unreliable and data can be lost. "
            "Move it to a local disk with `cds backup` and `cds restore`, or use PostgreSQL.",
            path,
        )


def is_on_network(path: Path) -> bool:
    """Windows and Linux can tell. Elsewhere the answer is no."""
    path = path.resolve()
    if sys.platform == "win32":
        import ctypes

        return bool(ctypes.windll.kernel32.GetDriveTypeW(path.anchor) == _DRIVE_REMOTE)
    try:
        mounts = _MOUNTS.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return False
    return bool(_NETWORK_SYSTEMS.fullmatch(file_system_of(PurePosixPath(path), mounts)))


def file_system_of(path: PurePosixPath, mounts: str) -> str:
    """By the deepest mount point above it. The table writes a space as `\\040`."""
    entries = (line.split() for line in mounts.splitlines())
    systems = {PurePosixPath(entry[1].replace("\\040", " ")): entry[2] for entry in entries if len(entry) > 2}
    return next((systems[folder] for folder in (path, *path.parents) if folder in systems), "")
