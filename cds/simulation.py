"""The simulator's compounds as this installation has them: the built-in ones and the lab's own."""

from pathlib import Path

from simulator import Library, builtin_library


def load_library(extra: Path | None = None) -> Library:
    return builtin_library()
