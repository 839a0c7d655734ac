"""How long a person waits for a command, from its start to its end: the median of several."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.figure import Figure


def _seconds(folder: str, *arguments: str, repeats: int = 1) -> float:
    environment = {name: value for name, value in os.environ.items() if name != "CDS_DATABASE_URL"}
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "cds", *arguments],
            cwd=folder,
            env=environment | {"CDS_HOME": folder},
            check=True,
            capture_output=True,
        )
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def run(quick: bool) -> Iterator[Figure]:
    repeats = 1 if quick else 7
    with tempfile.TemporaryDirectory() as folder:
        yield Figure("cds --help", _seconds(folder, "--help", repeats=repeats), "s", at_most=0.3)
        for suffix in ("csv",) if quick else ("csv", "cdf"):
            _seconds(folder, "simulate", "--method", "astm-d5441-100m", "--out", f"run.{suffix}")
            waited = _seconds(folder, "integrate", f"run.{suffix}", repeats=repeats)
            yield Figure(f"cds integrate, 33 min at 20 Hz as .{suffix}", waited, "s", at_most=1.5)
        if not quick:
            yield Figure("cds demo --no-serve", _seconds(folder, "demo", "--no-serve"), "s", at_most=15)
            yield Figure("cds qualify", _seconds(folder, "qualify"), "s", at_most=120)
