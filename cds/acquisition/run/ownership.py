"""One process owns a rig, and leaves word of the state that the rig is in for the next one."""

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


class Mark:
    """A fact about a rig that must outlive a crash, kept as an empty file. The simulator in this process has none."""

    def __init__(self, rig: Rig, fact: str) -> None:
        keys = _keys(rig)
        self._path = _path("\n".join([rig.name, *keys]), fact) if keys else None

    def __bool__(self) -> bool:
        return self._path is not None and self._path.exists()

    def set(self) -> None:
        if self._path:
            self._path.touch()

    def clear(self) -> None:
        if self._path:
            with suppress(OSError):
                self._path.unlink()


def left_on(rig: Rig) -> Mark:
    """Heat or fuel may be on."""
    return Mark(rig, "on")


def column_loaded(rig: Rig) -> Mark:
    """An injection has not been run off the column."""
    return Mark(rig, "loaded")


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
