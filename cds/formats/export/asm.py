"""The Allotrope Simple Model for gas chromatography, revision REC/2025/06."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress

from cds.errors import InputError
from cds.formats.export.content import Content
from cds.formats.numbers import parse_number
from cds.trace import Trace
from integration import Peak

_MANIFEST = "http://purl.allotrope.org/manifests/gas-chromatography/REC/2025/06/gas-chromatography.tabular.manifest"
_DETECTORS = {"FID": "flame ionization detector", "TCD": "thermal conductivity detector"}
_CONCEPTS = {"A": "electric current", "V": "voltage", "U": "absorbance"}
# The model requires these fields and has no null for them. Other converters mark what is unknown in the same way.
_UNKNOWN_TEXT = "N/A"
_UNKNOWN_NUMBER = -0.0


def asm_file(content: Content) -> bytes:
    trace = content.trace
    if trace.injected_at is None:
        raise InputError("ASM requires the time of injection, and this trace has none. Give it with --injected-at.")
    unit = trace.unit.replace("\u00b5", "\u03bc") or "(unitless)"  # the model takes the Greek mu alone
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
            "injection volume setting": _quantity(_volume_ul(trace.metadata), "\u03bcL"),
        },
        "chromatography column document": {},
        "device control aggregate document": {"device control document": [{"device type": device}]},
        "chromatogram data cube": _cube(trace, unit),
    }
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
    with suppress(ValueError):
        return parse_number(metadata.get("injection_volume", ""))
    return _UNKNOWN_NUMBER


def _cube(trace: Trace, unit: str) -> dict[str, object]:
    measure = {"@componentDatatype": "double", "concept": _CONCEPTS.get(unit[-1], "intensity"), "unit": unit}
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
        "peak area": (peak.area, f"{unit}.s"),
        "peak height": (peak.height, unit),
        "peak width at half height": (peak.width_half_s, "s"),
    }
    entry: dict[str, object] = {"identifier": str(number), **({"written name": name} if name else {})}
    return entry | {key: _quantity(value, unit) for key, (value, unit) in figures.items() if value is not None}


def _quantity(value: float, unit: str) -> dict[str, object]:
    return {"value": value, "unit": unit}
