"""Chromatograms in JSON: INFICON Micro GC Fusion, Allotrope ASM, and our own export."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from cds.errors import InputError
from cds.formats.errors import NoTraceError
from cds.formats.tables.columns import check_count
from cds.formats.text.dates import injection_time
from cds.formats.text.headers import described
from cds.formats.text.units import seconds_per, signal_unit
from cds.trace import Array, Monitor, Trace, VendorPeak


def read_json(text: str, source: str) -> list[Trace]:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: the JSON is cut short or damaged: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{source}: the JSON is nested too deeply, or has a number of absurd length") from None
    try:
        if "detectors" in document:
            return list(_fusion(document, source))
        if "$asm.manifest" in document:
            return list(_allotrope(document))
        if document.get("origin") == "cds-gc":
            return [_own(document, source)]
    except KeyError as error:
        raise InputError(f"{source}: is damaged: it lacks {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(f"{source}: is damaged: a value is of the wrong kind ({str(error)[:200]})") from None
    raise NoTraceError(f"{source}: is JSON, but not from Micro GC Fusion, in Allotrope's model or of our own export")


def _fusion(document: Any, source: str) -> Iterator[Trace]:
    acquired = _text(document.get("runTimeStamp"))
    notes = document.get("annotations") or {}
    for channel, detector in document["detectors"].items():
        signal = _array(detector["values"])
        check_count(float(detector.get("nValuesExpected", len(signal))), len(signal), f"{source}, {channel}")
        if not len(signal):
            continue  # a module that the method does not use
        peaks = (detector.get("analysis") or {}).get("peaks") or ()
        yield Trace(
            np.arange(len(signal)) / np.float64(float(detector["nValuesPerSecond"])),
            signal,
            unit="counts",
            channel=channel,
            sample_name=_text(notes.get("name")) or None,
            injected_at=injection_time(acquired),
            vendor_peaks=tuple(
                _peak(*map(peak.get, ("top", "area", "height", "start", "end", "label")))
                for peak in peaks
                if peak.get("area") and peak.get("top") is not None  # compounds not found are listed with no area
            ),
            metadata=described(
                "Micro GC Fusion",
                acquired_text=acquired,
                method=_text(document.get("methodName")),
                vial=_text(notes.get("valcoPosition")),
            ),
        )


def _allotrope(document: Any) -> Iterator[Trace]:
    for technique in ("gas", "liquid"):
        aggregate = document.get(f"{technique} chromatography aggregate document", {})
        for run in aggregate.get(f"{technique} chromatography document", ()):
            for measurement in run["measurement aggregate document"]["measurement document"]:
                if "chromatogram data cube" in measurement:
                    yield _allotrope_trace(run | measurement)  # older revisions describe the sample on the run


def _allotrope_trace(measurement: Any) -> Trace:
    cube = measurement["chromatogram data cube"]
    signal = _array(cube["data"]["measures"][0])
    times = cube["data"]["dimensions"][0]
    if isinstance(times, dict):
        times = (float(times["start"]) + float(times["incr"]) * np.arange(len(signal))).tolist()
    unit = _text(cube["cube-structure"]["measures"][0].get("unit"))
    sample = measurement.get("sample document", {})
    acquired = _text(measurement.get("injection document", {}).get("injection time"))
    processed = measurement.get("processed data aggregate document", {}).get("processed data document") or [{}]
    return Trace(
        _array(times) * _seconds(cube["cube-structure"]["dimensions"][0]),
        signal,
        unit={"(unitless)": "", "Counts": "counts"}.get(unit, signal_unit(unit)),
        channel=_text(cube.get("label")),
        sample_name=_text(sample.get("written name") or sample.get("sample identifier")) or None,
        injected_at=injection_time(acquired),
        vendor_peaks=tuple(
            _allotrope_peak(peak)
            for peak in processed[0].get("peak list", {}).get("peak", ())
            # An area in any other unit, or in none, cannot be set beside ours.
            if _one_mu(peak.get("peak area", {}).get("unit")) == _one_mu(f"{unit}.s") and "retention time" in peak
        ),
        metadata=described("Allotrope ASM", acquired_text=acquired, operator=_text(measurement.get("analyst"))),
    )


def _allotrope_peak(peak: Any) -> VendorPeak:
    apex, start, end = (
        float(peak[key]["value"]) * _seconds(peak[key]) if key in peak else None
        for key in ("retention time", "peak start", "peak end")
    )
    height = peak.get("peak height", {}).get("value")
    return _peak(apex, peak["peak area"]["value"], height, start, end, peak.get("written name"))


def _one_mu(unit: object) -> str:
    return _text(unit).replace("\u03bc", "\u00b5")


def _seconds(quantity: Any) -> float:
    if (seconds := seconds_per(quantity["unit"])) is None:
        raise ValueError(f"{quantity['unit']} is no unit of time")
    return seconds


def _own(document: Any, source: str) -> Trace:
    if document["format"] != 1:
        raise InputError(f"{source}: is in format {document['format']}, of a later release. Upgrade cds-gc.")
    fields = ("retention_time_s", "area", "height", "start_s", "end_s", "name", "code")
    monitors = {
        name: Monitor(*_array([*monitor["time_s"], *monitor["values"]]).reshape(2, -1))
        for name, monitor in document["monitors"].items()
    }
    return Trace(
        _array(document["time_s"]),
        _array(document["signal"]),
        unit=_text(document["unit"]),
        channel=_text(document["channel"]),
        sample_name=_text(document["sample_name"]) or None,
        injected_at=injection_time(_text(document["injected_at"])),
        vendor_peaks=tuple(_peak(*map(peak.get, fields)) for peak in document["vendor_peaks"]),
        metadata={key: _text(value) for key, value in document["metadata"].items()},
        monitors=monitors,
        flags=tuple(map(_text, document["flags"])),
    )


def _peak(apex: Any, area: Any, height: Any, start: Any, end: Any, name: Any, code: Any = "") -> VendorPeak:
    height, start, end = (None if value is None else float(value) for value in (height, start, end))
    return VendorPeak(float(apex), float(area), height, start, end, _text(name), _text(code))


def _array(values: Any) -> Array:
    array = np.array(values, dtype=np.float64)
    if array.ndim != 1:
        raise ValueError("not a list of numbers")
    return array


def _text(value: object) -> str:
    return "" if value is None else str(value)
