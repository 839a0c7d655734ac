"""Integration settings, timed events and manual edits, in words and in minutes."""

from collections.abc import Mapping
from typing import Any

SETTING_LABELS = {
    "peak_width_s": "Width of the narrowest peak (s)",
    "threshold": "Threshold (× noise)",
    "min_area": "Minimum area",
    "min_height": "Minimum height",
    "baseline": "Baseline",
    "skim": "Riders",
    "tail_skim_height_ratio": "Tail skim height ratio",
    "front_skim_height_ratio": "Front skim height ratio",
    "skim_valley_ratio": "Skim valley ratio",
    "shoulders": "Separate shoulders",
    "negative_peaks": "Report negative peaks",
    "remove_spikes": "Remove spikes",
    "fit": "Fit overlapping peaks",
    "noise_window_widths": "Noise window (peak widths)",
}
EVENT_LABELS = {
    "off": "Integration off",
    "drop": "Drop lines only",
    "skim": "Skim riders",
    "valleys": "Valley to valley",
    "hold": "Hold the baseline",
    "sum": "Sum the peaks",
    "baseline_now": "Baseline point",
    "split": "Split",
    **{name: SETTING_LABELS[name] for name in ("peak_width_s", "threshold", "min_area", "min_height")},
    **{name: SETTING_LABELS[name] for name in ("shoulders", "negative_peaks")},
}
_EDITS = {
    "baseline": "baseline drawn from {start_s} to {end_s} min",
    "move_start": "start of the peak at {peak_s} min moved to {to_s} min",
    "move_end": "end of the peak at {peak_s} min moved to {to_s} min",
    "split": "drop line at {at_s} min",
    "merge": "peaks from {start_s} to {end_s} min merged",
    "delete": "peak at {peak_s} min deleted",
}


def _in_minutes(fields: Mapping[str, Any]) -> dict[str, str]:
    timed = ("start_s", "end_s", "at_s", "peak_s", "to_s")
    return {name: f"{fields[name] / 60:.3f}" for name in timed if fields.get(name) is not None}


def describe_edit(edit: Mapping[str, Any]) -> str:
    kind = str(edit["kind"])
    return _EDITS.get(kind, kind.replace("_", " ")).format_map(_in_minutes(edit))


def describe_event(event: Mapping[str, Any]) -> str:
    times, text = _in_minutes(event), EVENT_LABELS.get(event["kind"], event["kind"].replace("_", " "))
    if "value" in event:
        text += f" {event['value']:g}"
    if "enabled" in event:
        text += ": yes" if event["enabled"] else ": no"
    words = {"at_s": "at", "start_s": "from", "end_s": "until"}
    return " ".join([text, *(f"{word} {times[name]} min" for name, word in words.items() if name in times)])
