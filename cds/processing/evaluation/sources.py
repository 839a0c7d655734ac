"""What the store knows about the origin of each trace, for the guards to compare with its row."""

import json
import re
from collections.abc import Mapping
from pathlib import PureWindowsPath

from sqlalchemy import ColumnElement, RowMapping, select

from cds.store import Store
from cds.store.database import schema
from methods.names import plain_name
from methods.samples import Source

_traces, _injections, _samples = schema.traces, schema.injections, schema.samples
_NUMBER = re.compile(r"\s*(\d{1,9}(?:[.,]\d+)?)\s*(?:[uµμ]l)?\s*", re.IGNORECASE)


def trace_sources(store: Store, which: ColumnElement[bool]) -> dict[int, Source]:
    """By trace id. `which` is a condition on the tables of samples, injections and traces."""
    query = (
        select(*_traces.c["id", "sha256", "channel", "facts"], *_injections.c["instrument", "file_id"])
        .join_from(_traces, _injections)
        .join(_samples)
        .where(which)
    )
    with store.read() as connection:
        rows = connection.execute(query).mappings().all()
        used_for = _earlier_uses(store, which) if any(row["file_id"] for row in rows) else {}
    return {row["id"]: _source(row, used_for.get(row["id"], "")) for row in rows}


def _source(row: RowMapping, used_for: str) -> Source:
    facts = json.loads(row["facts"])
    header: Mapping[str, str] = facts["metadata"]
    return Source(
        checksum=row["sha256"],
        channel=row["channel"],
        detector=header.get("detector", ""),
        instrument=row["instrument"] or header.get("instrument") or header.get("instrument_name", ""),
        acquisition_method=PureWindowsPath(header.get("method", "")).stem if row["file_id"] else "",
        # An acquired trace only repeats its row's name, which may have been corrected since.
        sample_name=(facts["sample_name"] or "").strip() if row["file_id"] else "",
        volume_ul=_positive(header.get("injection_volume") or header.get("sample_injection_volume", "")),
        dilution=next((_positive(text) for key, text in header.items() if "dilution" in key.lower()), None),
        start_s=facts.get("start_s"),
        used_for=used_for,
    )


def _positive(text: str) -> float | None:
    """Headers write 0 for a value that nobody entered."""
    found = _NUMBER.fullmatch(text)
    return float(found[1].replace(",", ".")) or None if found else None


def _earlier_uses(store: Store, which: ColumnElement[bool]) -> dict[int, str]:
    """For imported traces: another sample that an earlier sequence quantified from the same points, by that method."""
    trace, injection, sample = _traces.alias(), _injections.alias(), _samples.alias()
    sequence, own_sequence = schema.sequences.alias(), schema.sequences.alias()
    method, own_method = schema.methods.alias(), schema.methods.alias()
    query = (
        select(
            _traces.c.id,
            _traces.c.facts,
            _samples.c.name.label("own_name"),
            _samples.c.lims_id.label("own_lims_id"),
            _injections.c.file_name.label("own_file_name"),
            *sample.c["name", "lims_id", "sequence_id"],
            injection.c.file_name,
        )
        .join_from(_traces, _injections)
        .join(_samples)
        .join(own_sequence, own_sequence.c.id == _samples.c.sequence_id)
        .join(own_method, own_method.c.id == own_sequence.c.method_id)
        .join(trace, (trace.c.sha256 == _traces.c.sha256) & (trace.c.id < _traces.c.id))
        .join(injection, injection.c.id == trace.c.injection_id)
        .join(sample, sample.c.id == injection.c.sample_id)
        .join(sequence, sequence.c.id == sample.c.sequence_id)
        .join(method, method.c.id == sequence.c.method_id)
        .where(which, _injections.c.file_id.is_not(None), injection.c.state == "complete")
        .where(sequence.c.id != own_sequence.c.id, method.c.key == own_method.c.key)
        .where(sample.c.type == "sample", _samples.c.type == "sample")
        .order_by(trace.c.id.desc())
    )
    with store.read() as connection:
        rows = connection.execute(query).mappings()
        return {row["id"]: f"{row['name']} of sequence {row['sequence_id']}" for row in rows if _is_other_sample(row)}


def _is_other_sample(row: RowMapping) -> bool:
    """Analysing a file again is ordinary, also when it was first tried under the name that the file itself gives."""
    if row["lims_id"] and row["own_lims_id"]:
        return bool(row["lims_id"] != row["own_lims_id"])
    names = {plain_name(row["name"]), plain_name(row["own_name"])}
    stem = PureWindowsPath((row["file_name"] or "").removesuffix(".gz")).stem
    from_file = {plain_name(stem), plain_name(json.loads(row["facts"])["sample_name"] or "")}
    return len(names) > 1 and not (row["file_name"] == row["own_file_name"] and names & from_file)
