"""One injection on disk, written as its points come.

The file is a row of frames: a kind (1 byte), the payload's length and its CRC-32 (4 bytes each, little-endian), and
the payload. The first is the header, as JSON. A frame of points holds the channel's index, then the times and the
signal as little-endian float64. A frame of readings is JSON, and so is a frame of a channel's flags and metadata.
Reading stops at a frame that is torn or damaged.
"""

import json
import os
import struct
import threading
import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from io import FileIO
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np

from cds.store.records import Record
from cds.trace import Monitor
from drivers.roles import Points

SETPOINT = " setpoint"  # behind the name of a reading
_FRAME = struct.Struct("<BII")
_HEADER, _POINTS, _READINGS, _NOTES = 1, 2, 3, 4
_LONGEST_PAYLOAD = 2**28
_SYNC_EVERY_S = 0.5


class RunHeader(Record):
    format: Literal[1] = 1
    sample: str
    injected_at: datetime
    channels: tuple[tuple[str, str], ...]  # name and unit
    run_s: float
    needed_hz: float | None  # None where a GC hands over whole traces, whose rate and length are its own method's
    metadata: dict[str, str]


@dataclass(frozen=True)
class RunData:
    header: RunHeader
    channels: list[Points]
    monitors: dict[str, Monitor]
    end: int  # the offset behind the last whole frame


def write_all(file: FileIO, data: bytes) -> None:
    """A disk that is filling up takes a part, and raises only at the next try."""
    view = memoryview(data)
    while view:
        view = view[file.write(view) :]


class RunWriter:
    """Each frame goes straight to the operating system, where it outlives this process.

    With `durable`, another thread forces it onto the disk, against a power cut: that can take too long for a reader.
    """

    def __init__(self, path: Path, *, durable: bool) -> None:
        self._file = FileIO(path, "x")
        self._closing = threading.Event()
        self._failure: OSError | None = None
        self._syncer = threading.Thread(target=self._keep_syncing, name="spool sync", daemon=True) if durable else None
        self.size = 0
        if self._syncer:
            self._syncer.start()

    def write_header(self, header: RunHeader) -> None:
        self._write(_HEADER, header.model_dump_json().encode())

    def write_points(self, channel: int, points: Points) -> None:
        self._write(_POINTS, bytes([channel]) + np.stack([points.time_s, points.signal]).astype("<f8").tobytes())

    def write_readings(self, time_s: float, values: Mapping[str, float]) -> None:
        self._write(_READINGS, json.dumps([time_s, values], default=float).encode())

    def write_notes(self, channel: int, flags: Sequence[str], metadata: Mapping[str, str]) -> None:
        self._write(_NOTES, json.dumps([channel, list(flags), dict(metadata)]).encode())

    def finish(self) -> None:
        """Raises unless all that was written is on the disk."""
        self.close()
        if self._failure:
            raise self._failure

    def close(self) -> None:
        self._closing.set()
        if self._syncer:
            self._syncer.join()
        self._file.close()

    def _write(self, kind: int, payload: bytes) -> None:
        if self._failure:
            raise self._failure
        write_all(self._file, _FRAME.pack(kind, len(payload), zlib.crc32(payload, kind)) + payload)
        self.size += _FRAME.size + len(payload)

    def _keep_syncing(self) -> None:
        last = False
        while not last:
            last = self._closing.wait(_SYNC_EVERY_S)
            try:
                os.fsync(self._file.fileno())
            except OSError as error:
                self._failure = error


def read_run(path: Path, offset: int = 0) -> RunData | None:
    """The frames from `offset` on. None if the file is missing, or ends before its header does."""
    try:
        file = path.open("rb")
    except FileNotFoundError:
        return None
    with file:
        first = _read_frame(file)
        if first is None or first[0] != _HEADER:
            return None
        header = RunHeader.model_validate_json(first[1])
        end = file.seek(max(offset, file.tell()))
        columns = [(bytearray(), bytearray()) for _ in header.channels]
        notes: list[tuple[list[str], dict[str, str]]] = [([], {}) for _ in header.channels]
        readings: dict[str, list[tuple[float, float]]] = defaultdict(list)
        while (frame := _read_frame(file)) is not None:
            kind, payload = frame
            if kind == _POINTS:
                times, signal = columns[payload[0]]
                middle = 1 + len(payload) // 2
                times += payload[1:middle]
                signal += payload[middle:]
            elif kind == _READINGS:
                time_s, values = json.loads(payload)
                for name, value in values.items():
                    readings[name].append((time_s, value))
            elif kind == _NOTES:
                channel, flags, metadata = json.loads(payload)
                notes[channel][0].extend(flags)
                notes[channel][1].update(metadata)
            end = file.tell()
    channels = [
        Points(np.frombuffer(times, "<f8"), np.frombuffer(signal, "<f8"), tuple(flags), metadata)
        for (times, signal), (flags, metadata) in zip(columns, notes, strict=True)
    ]
    monitors = {name: Monitor(*np.array(pairs, dtype=float).T) for name, pairs in readings.items()}
    return RunData(header, channels, monitors, end)


def _read_frame(file: BinaryIO) -> tuple[int, bytes] | None:
    head = file.read(_FRAME.size)
    if len(head) < _FRAME.size:
        return None
    kind, length, crc = _FRAME.unpack(head)
    if not 0 < length <= _LONGEST_PAYLOAD:  # a power cut can leave a tail of zeros
        return None
    payload = file.read(length)
    return (kind, payload) if len(payload) == length and zlib.crc32(payload, kind) == crc else None
