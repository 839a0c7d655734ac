"""A port that plays a transcript, in the form that the traffic log writes, and fails on any other byte."""

import json
import re
from collections import deque
from contextlib import contextmanager

from drivers import Bench
from drivers.limits import Limits
from drivers.timing.polling import SteppedClock


def parse(transcript):
    """Gives (direction, bytes). The time and the port before the direction are optional; remarks are skipped."""
    entries = []
    for line in transcript.strip().splitlines():
        if found := re.fullmatch(r"\s*(?:\d\S+ \S+ )?([<>]) (.+)", line):
            entries.append((found[1], json.loads(found[2]).encode() if found[2][0] == '"' else bytes.fromhex(found[2])))
    return entries


class ScriptedPort:
    def __init__(self, transcript):
        self.entries = deque(parse(transcript))

    def write(self, data):
        assert self.entries, f"{data!r} was sent after the transcript's end"
        assert self.entries.popleft() == (">", data)

    def read(self, *, wait):
        return self.entries.popleft()[1] if self.entries and self.entries[0][0] == "<" else b""

    def close(self):
        pass


@contextmanager
def playing(transcript):
    """A bench whose every port is this transcript, which must be used up."""
    port = ScriptedPort(transcript)
    yield Bench(SteppedClock(), Limits(), open_wire=lambda settings, levels: port, emulated=True)
    assert not port.entries
