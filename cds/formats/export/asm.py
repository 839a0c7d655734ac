"""The Allotrope Simple Model for gas chromatography, revision REC/2025/06."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress

from cds.errors import InputError
from cds.formats.export.content import Content
from cds.formats.text.numbers import parse_number, shortened
from cds.trace import Trace
from integration import Peak

_MANIFEST = "http://purl.allotrope.org/manifests/gas-chromatography/REC/2025/06/gas-chromatography.tabular.manifest"
_DETECTORS = {"FID": "flame ionization detector", "TCD": "thermal conductivity detector"}
_CONCEPTS = {"A": "electric current", "V": "voltage", "U": "absorbance", "C": "electric charge"}
# As the model's list of units spells them: the micro sign in µV, but the Greek mu in its area and in µL.
_UNITS = {"": "(unitless)", "counts": "Counts"}
# The model requires some fields that a file may lack, and has no null for them.
_UNKNOWN_TEXT = "N/A"
_NO_VOLUME = {"datum label": "injection volume setting", "scalar string datum": "Not recorded; 0 is a placeholder."}


def asm_file(content: Content) -> bytes:
    trace = content.trace
    if trace.injected_at is None:
        text = trace.metadata.get("acquired_text")
        cause = f"the file's {shortened(text)!r} is unreadable or has two readings" if text else "this trace has none"
        raise InputError(f"ASM requires the time of injection, and {cause}. Give it with --injected-at.")
    unit = _UNITS.get(trace.unit, trace.unit)
    volume_ul = _volume_ul(trace.metadata)
    identifier = hashlib.sha256(trace.time_s.tobytes() + trace.signal.tobytes()).hexdigest()[:32]
    peaks = [_peak(number, peak, name, unit) for number, (peak, name) in enumerate(content.named_peaks, 1)]
    detector = f"{trace.channel} {trace.metadata.get('detector', '')}".upper()
    device = next((name for code, name in _DETECTORS.items() if code in detector), "detector")
    measurement: dict[str, object] = {
        "measurement identifier": identifier,
        "sample document": {"sample identifier": content.sample_name or _UNKNOWN_TEXT, "description": content.notes},
        "injection document": {
            "injection identifier": identifier,
            # A time with no zone is this PC's, as the lab's own clocks are.
            "injection time": (
                trace.injected_at if trace.injected_at.tzinfo else trace.injected_at.astimezone()
            ).isoformat(),
            "injection volume setting": _quantity(volume_ul, "\u03bcL"),
        },
        "chromatography column document": {},
        "device control aggregate document": {"device control document": [{"device type": device}]},
        "chromatogram data cube": _cube(trace, unit),
    }
    if not volume_ul:
        measurement["custom information aggregate document"] = {"custom information document": [_NO_VOLUME]}
    if peaks:
        measurement["processed data aggregate document"] = {"processed data document": [{"peak list": {"peak": peaks}}]}
    run = {
        "analyst": content.analyst or trace.metadata.get("operator") or _UNKNOWN_TEXT,
        "device method identifier": content.method or trace.metadata.get("method") or _UNKNOWN_TEXT,
        "measurement aggregate document": {"measurement document": [measurement]},
    }
    aggregate = {
        "device system document": {"asset management identifier": trace.metadata.get("instrument") or _UNKNOWN_TEXT},
        "gas chromatography document": [run],
    }
    document = {"$asm.manifest": _MANIFEST, "gas chromatography aggregate document": aggregate}
    return json.dumps(document, allow_nan=False).encode("ascii")


def _volume_ul(metadata: Mapping[str, str]) -> float:
    """0 if it is not known. No volume has thousands, so a mark is a decimal mark."""
    with suppress(ValueError):
        return max(parse_number(metadata.get("injection_volume", "").replace(",", "."), "."), 0) or 0.0
    return 0.0


def _cube(trace: Trace, unit: str) -> dict[str, object]:
    concept = "count" if unit == "Counts" else _CONCEPTS.get(unit[-1], "intensity")
    measure = {"@componentDatatype": "double", "concept": concept, "unit": unit}
    return {
        "label": trace.channel,
        "cube-structure": {
            "dimensions": [{"@componentDatatype": "double", "concept": "retention time", "unit": "s"}],
            "measures": [measure],
        },
        "data": {"dimensions": [trace.time_s.tolist()], "measures": [trace.signal.tolist()]},
    }


def _peak(number: int, peak: Peak, name: str, unit: str) -> dict[str, object]:
    figures = {
        "retention time": (peak.retention_time_s, "s"),
        "peak start": (peak.start_s, "s"),
        "peak end": (peak.end_s, "s"),
        "peak area": (peak.area, f"{unit}.s".replace("\u00b5", "\u03bc")),
        "peak height": (peak.height, unit),
        "peak width at half height": (peak.width_half_s, "s"),
    }
    entry: dict[str, object] = {"identifier": str(number), **({"written name": name} if name else {})}
    return entry | {key: _quantity(value, unit) for key, (value, unit) in figures.items() if value is not None}


def _quantity(value: float, unit: str) -> dict[str, object]:
    return {"value": value, "unit": unit}
