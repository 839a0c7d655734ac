"""A run as the Fusion stores it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from drivers.roles import Points


@dataclass(frozen=True)
class FusionRun:
    traces: dict[str, Points]  # by channel
    stamp: datetime | None  # on the unit's clock


def has_tag(document: Any, tag: str) -> bool:
    with suppress(KeyError, TypeError):
        return tag in document["annotations"]["tags"]
    return False


def parse_run(document: Any, channels: Sequence[str], method: str, position: int | None) -> FusionRun:
    """Raises ValueError, with the cause, unless this is a whole run of that method from that stream."""
    try:
        if document["methodName"] != method:
            raise ValueError(f"it was made with the method {document['methodName']!r}, not {method!r}")
        sampled = document["annotations"].get("valcoPosition", position)
        if position is not None and str(sampled) != str(position):
            raise ValueError(f"it was taken from stream {sampled}, not {position}")
        facts = {"unit_run": str(document.get("$id", "")), "unit_method": method}
        traces = {channel: _points(channel, document["detectors"][channel], facts) for channel in channels}
    except KeyError as error:
        raise ValueError(f"it lacks {error}") from None
    except (TypeError, AttributeError, OverflowError) as error:
        raise ValueError(f"a value is of the wrong kind: {error}") from None
    return FusionRun(traces, _stamp(document.get("runTimeStamp")))


def _points(channel: str, detector: Any, facts: dict[str, str]) -> Points:
    """Point i is at i / nValuesPerSecond. `nValuesOffset` is not applied: so the apexes are where the unit says."""
    signal, rate_hz = np.array(detector["values"], dtype=float), float(detector["nValuesPerSecond"])
    if signal.ndim != 1 or not np.isfinite(signal).all() or not 0 < rate_hz < np.inf:
        raise ValueError(f"the signal of {channel} is damaged")
    if len(signal) < 2 or len(signal) != detector["nValuesExpected"]:
        raise ValueError(f"{channel} has {len(signal)} of {detector['nValuesExpected']} points. Was it aborted?")
    return Points(np.arange(len(signal)) / rate_hz, signal, metadata=facts)


def _stamp(text: object) -> datetime | None:
    with suppress(ValueError):
        stamp = datetime.fromisoformat(str(text))
        return stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC)
    return None
