from pathlib import Path
import numpy as np
from cds.trace import Trace


def read_vendor(path: Path) -> list[Trace]:
    import openreadout

    with openreadout.File(path) as f:
        return [
            Trace(
                f.trace_axis(t["index"]) * 60,
                f.read_trace(t["index"])[0],
                t["channels"][0].get("unit") or "",
                t["channels"][0]["name"],
            )
            for t in f.traces
        ]
