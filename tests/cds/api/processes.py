"""`cds` as a process of its own."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager

from tests.cds.api.lab import eventually


@contextmanager
def running(command, log, **environment):
    """Gives the process, and stops it."""
    with log.open("wb") as output:
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output, env=os.environ | environment)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(60)
        finally:
            process.kill()


@contextmanager
def server(log, *arguments, **environment):
    """Gives the process of a command that serves, and its URL."""

    def announced():
        assert process.poll() is None, log.read_text(encoding="utf-8")
        return re.search(r"Serving (\S+) ", log.read_text(encoding="utf-8"))

    with running([sys.executable, "-m", "cds", *arguments], log, **environment) as process:
        yield process, eventually(announced)[1]
