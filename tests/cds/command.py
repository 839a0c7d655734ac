"""The `cds` command, in a process of its own."""

import os
import subprocess
import sys


def cds(*arguments, code=0, input=None, **environment):
    """Whatever it exits with must be `code`, unless that is None, and it may never show a traceback."""
    done = subprocess.run(
        [sys.executable, "-m", "cds", *map(str, arguments)],
        input=input,
        env={**os.environ, "PYTHONUTF8": "1", **environment},
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert code in (None, done.returncode), done.stdout[-2000:] + done.stderr
    return done
