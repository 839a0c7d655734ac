"""Reading the files that labs have, and writing the ones that other systems take.

Start at `read`, below. `detection` tells a file's format, and `vendors` and `tables` read it. `sequences`,
`method_files` and `simulator_tables` read the files that users write. `export` writes chromatograms and results.
"""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cds.trace import Trace

__all__ = ["read"]


def read(path: str | os.PathLike[str], *, time_unit: str | None = None) -> "list[Trace]":
    """One trace for each channel of a file or a `.D` folder. The format is told by content, not by the name.

    `time_unit` ("s", "min" or "ms") is for a table whose header names none. Raises `cds.errors.InputError`.
    """
    from cds.formats.detection import read_traces  # lazy: reading a method file needs no NumPy

    return read_traces(path, time_unit)
