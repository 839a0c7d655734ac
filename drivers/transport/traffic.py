"""The traffic log: every byte to and from every port, in a form that the tests can replay."""

import json
import re
import threading
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, TextIO

from drivers.errors import DriverError

Direction = Literal[">", "<", "#"]  # to the device, from it, a remark

_TEXT = re.compile(rb"[ -~\r\n]*")
_MAX_BYTES = 50_000_000


def show(data: bytes) -> str:
    """Text as a JSON string, anything else as hex."""
    return json.dumps(data.decode("ascii")) if _TEXT.fullmatch(data) else data.hex(" ").upper()


class TrafficLog:
    """Appends to `path`. A full log moves to `path`.1, so that two at most are kept."""

    def __init__(self, path: Path, max_bytes: int = _MAX_BYTES) -> None:
        self._path = path
        self._max_bytes = max_bytes
        self._file: TextIO | None = None
        self._size = 0
        self._lock = threading.Lock()

    def open(self) -> None:
        try:
            self._open()
        except OSError as error:
            raise DriverError(f"{self._path}: cannot write the traffic log: {error.strerror}") from error

    def record(self, port: str, direction: Direction, text: str) -> None:
        entry = f"{datetime.now(UTC).isoformat(timespec='milliseconds')} {port} {direction} {text}\n"
        # A full disk must not keep the command that shuts the hydrogen off from being sent.
        with self._lock, suppress(OSError):
            if self._file is None:
                return
            if self._size + len(entry) > self._max_bytes:
                self.close()
                try:
                    self._path.replace(self._path.with_name(self._path.name + ".1"))
                finally:
                    self._open()
            self._size += self._file.write(entry)

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with suppress(OSError):
                file.close()

    def _open(self) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._file = self._path.open("a", encoding="utf-8", buffering=1)
        self._size = self._path.stat().st_size
