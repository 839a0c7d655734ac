"""One process owns a rig, and tells the next one if it has left a sample on the column."""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from cds.errors import CdsError, ConflictError
from cds.home import home
from drivers import Rig


class RigInUseError(ConflictError):
    """Another run owns the rig."""


class ColumnLoaded:
    """Whether an injection has not been run off the column. No device can tell, so a file for each port outlives a
    crash, and is found again if the rig is renamed or one port changes. The simulator in this process has none."""

    def __init__(self, rig: Rig) -> None:
        keys = _keys(rig)
        whole_rig = ["\n".join([rig.name, *keys])] if keys else []  # the name that the first release used
        self._paths = [_path(key, "loaded") for key in [*keys, *whole_rig]]

    def __bool__(self) -> bool:
        return any(path.exists() for path in self._paths)

    def set(self) -> None:
        for path in self._paths:
            path.touch()

    def clear(self) -> None:
        for path in self._paths:
            with suppress(OSError):
                path.unlink()


@contextmanager
def owning(rig: Rig) -> Iterator[None]:
    """The operating system releases the locks when the process dies, however it dies."""
    with ExitStack() as locks:
        for key in _keys(rig):
            path = _path(key, "lock")
            try:
                home().mkdir(mode=0o700, parents=True, exist_ok=True)
                path.parent.mkdir(exist_ok=True)
                locks.enter_context(FileLock(path, timeout=0, thread_local=False))
            except Timeout:
                raise RigInUseError(f"the rig {rig.name} is in use: another run holds {key}") from None
            except OSError as error:
                raise CdsError(f"nothing was injected: cannot write to {path.parent}: {error.strerror}") from None
        yield


def _keys(rig: Rig) -> list[str]:
    """A rig is its ports, whatever the file that describes it is called."""
    return sorted(set(rig.ports)) or ([] if rig.simulated else [rig.name])


def _path(key: str, suffix: str) -> Path:
    return home() / "rigs" / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.{suffix}"
