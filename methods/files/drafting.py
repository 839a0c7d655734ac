"""The text of a first method, from the peaks of real runs and the names that are known for them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from methods.definition.schema import Identification
from methods.files.editing import MethodText

_GAP_SHARE = 0.45  # a window stays short of halfway to the next peak
_LEAST_WINDOW = 0.5  # of the default: narrower windows lose peaks in real series of runs
_HEAD = """\
# A first method, made from recorded runs. It reports area %.
# For amounts, choose the scheme external_standard or internal_standard, and state the unit.
# Add [conditions] only to acquire or to simulate with it.
format = 1
id = ""
title = ""
unit = "area %"
"""


@dataclass(frozen=True)
class DraftChannel:
    name: str  # empty where the files have only one
    detector: str
    components: dict[str, float]  # retention times in seconds
    excluded: dict[str, float]
    peaks_s: Sequence[float]  # all that could be taken for a component
    events: Sequence[Mapping[str, object]] = ()


def method_id(text: str) -> str:
    """The nearest to this text that an id may be."""
    return re.sub(r"[^A-Za-z0-9._-]+", "-", text).strip("._-")[:80] or "my-method"


def draft_method(id: str, title: str, channels: Sequence[DraftChannel]) -> str:
    edited = MethodText(_HEAD)
    edited.set(["id"], id)
    edited.set(["title"], title[:200])
    several = len(channels) > 1
    if not several and channels[0].detector:
        edited.set(["detector"], channels[0].detector)
    edited.set(["calibration", "scheme"], "area_percent")
    if not several:
        edited.set(["identification"], _windows(channels[0]))
        edited.set(["integration"], _integration(channels[0]))
    if any(channel.name for channel in channels):
        own = [
            {"detector": c.detector or None, "identification": _windows(c), "integration": _integration(c)}
            if several
            else {}
            for c in channels
        ]
        edited.set(["channels"], [{"name": c.name, **keys} for c, keys in zip(channels, own, strict=True)])
    times_s = {name: time_s for c in channels for name, time_s in (c.components | c.excluded).items()}
    edited.set(["retention_times_min"], {name: round(time_s / 60, 4) for name, time_s in times_s.items()})
    for key, listed in (("components", "components"), ("excluded_peaks", "excluded")):
        entries = [{"name": n, "channel": c.name if several else None} for c in channels for n in getattr(c, listed)]
        edited.set([key], entries or None)
    return edited.text


def _integration(channel: DraftChannel) -> dict[str, object] | None:
    return {"events": list(channel.events)} if channel.events else None


def _windows(channel: DraftChannel) -> dict[str, float]:
    """The default windows, narrowed where one would hold a second peak."""
    usual, scale = Identification(), 1.0
    for time_s in (channel.components | channel.excluded).values():
        gaps_s = sorted(abs(other_s - time_s) for other_s in channel.peaks_s)[1:2]  # the nearest is its own
        window_s = usual.window_s + time_s * usual.window_pct / 100
        scale = min([scale, *(_GAP_SHARE * gap_s / window_s for gap_s in gaps_s)])
    scale = max(scale, _LEAST_WINDOW)
    return {"window_s": round(scale * usual.window_s, 2), "window_pct": round(scale * usual.window_pct, 2)}
