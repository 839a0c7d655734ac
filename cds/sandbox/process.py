"""Starting the sandbox's process, and talking to it: one line of JSON for each request and each answer."""

import atexit
import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import cds
from cds.errors import CdsError, InputError

_EXIT_TIMEOUT_S = 15
# Our own packages go first, before any module of the same name that PYTHONPATH leads to.
_START = "import sys; sys.path[:0] = sys.argv[1:]; from cds.sandbox.host import main; main()"


class RefusedError(InputError, ValueError):
    """Stands for a `MethodError` or `SimulationError` in a program that has not imported those."""


class HostProcess:
    """It ends when its input is closed, so it does not outlive a caller that is killed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, str(Path(cds.__file__).parents[1])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=tempfile.gettempdir(),
            encoding="utf-8",
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, action: str, **arguments: object) -> Any:
        """Call a method of `host.Sandbox`."""
        assert self._process.stdin and self._process.stdout
        request, line = json.dumps([action, arguments], default=str), ""
        with self._lock:
            try:
                with suppress(OSError):
                    print(request, file=self._process.stdin, flush=True)
                    line = self._process.stdout.readline()
            finally:
                if not line:  # it has ended, or we were interrupted and would take this answer for the next one
                    self._process.kill()
                    self.close()
        if not line:
            raise CdsError("the process of the test CDS has ended. Its messages are on standard error")
        answer = json.loads(line)
        if "error" in answer:
            raise _rebuilt(answer["error"], answer["classes"])
        return answer["value"]

    def close(self) -> None:
        try:
            with suppress(OSError, ValueError):
                self._process.communicate(timeout=_EXIT_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
        self._process.wait()


def _rebuilt(message: str, classes: list[tuple[str, str]]) -> Exception:
    """The same error in this process, of the nearest class that the caller has imported and so can be catching."""
    for module, name in classes:
        if (module, name) == ("builtins", "ValueError"):
            return RefusedError(message)
        if module != "builtins" and isinstance(kind := getattr(sys.modules.get(module), name, None), type):
            with suppress(TypeError):
                error: Exception = kind(message)
                return error
    return CdsError(message)


_idle: list[tuple[int, HostProcess]] = []  # with the id of the process that started each, since a fork copies the list


@contextmanager
def host_process() -> Iterator[HostProcess]:
    """Starting one takes seconds, so it is kept for the next sandbox, which gets a new store and server in it."""
    host = None
    with suppress(IndexError):
        while host is None:
            owner, waiting = _idle.pop()
            host = waiting if owner == os.getpid() and waiting.alive else None
    host = host or HostProcess()
    try:
        yield host
    finally:
        if host.alive:
            _idle.append((os.getpid(), host))


@atexit.register
def _close_idle() -> None:
    for owner, host in _idle:
        if owner == os.getpid():
            host.close()
