"""Results as CSV for a LIMS: a page of the feed at a time, or one file each in a folder that the LIMS watches."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from sqlalchemy import select

from cds.errors import InputError
from cds.exchange import cursors
from cds.exchange.csv_mapping import CsvMapping
from cds.formats.atomic import atomic_write
from cds.formats.tables.table import spreadsheet_safe
from cds.store import Store
from cds.store.data.method_versions import get_version, method_text, parsed
from cds.store.data.results import find_results, read_feed
from cds.store.database import schema
from cds.store.database.transaction import fetch
from cds.store.records import Amount, FeedItem, Result
from methods import Method

Line = list[str]


@dataclass(frozen=True)
class Entry:
    result: FeedItem
    amounts: dict[str, Amount]  # by the LIMS's names


@dataclass
class Batch:
    after: str
    next: str
    entries: list[Entry] = field(default_factory=list)
    held_back: dict[int, str] = field(default_factory=dict)  # why, by result id
    retracted: list[FeedItem] = field(default_factory=list)  # a CSV cannot take these back, so a person must


def read_batch(store: Store, mapping: CsvMapping, after: str | None, limit: int) -> Batch:
    """`limit` counts items of the feed, so a batch may be empty although `next` has moved."""
    with store.read() as connection:
        _check_components(store, mapping)
        items, cursor = read_feed(store, after, limit)
        batch, standing = Batch(after or "0", cursor), ("approved", mapping.status)
        for item in {(i.id, i.status): i for i in items if _concerns(mapping, i)}.values():
            now = fetch(connection, schema.results, item.id)["status"]
            if now not in standing:  # it is known to be wrong, or not yet right
                if item.status == now and _needs_retracting(store, mapping, item):
                    batch.retracted.append(item)
            elif item.status == mapping.status:
                entry = Entry(item, _mapped(store, mapping, item))
                if obstacle := _obstacle(mapping, entry):
                    batch.held_back[item.id] = obstacle
                elif entry.amounts:
                    batch.entries.append(entry)
    return batch


def render(mapping: CsvMapping, entries: Sequence[Entry]) -> bytes:
    """UTF-8 with no byte-order mark, which importers would take for a part of the first header."""
    if mapping.layout == "senaite":
        return "".join(",".join(line) + "\r\n" for line in _senaite_lines(mapping, entries)).encode()
    stream = io.StringIO()
    csv.writer(stream, delimiter=mapping.delimiter).writerows(_lines(mapping, entries))
    return stream.getvalue().encode()


def fill_folder(store: Store, mapping: CsvMapping, folder: Path, reader: str) -> Iterator[tuple[Batch, list[Path]]]:
    """Write what is new since `reader` last came. Each file appears whole, and each version has a name of its own."""
    while True:
        position = str(cursors.position_of(store, reader) or 0)
        batch = read_batch(store, mapping, position, 100)
        if batch.next == position:
            return
        if not folder.is_dir():  # a share that is away must not become a local folder that nobody watches
            raise InputError(f"{folder}: no such folder")
        paths = [folder / _file_name(entry.result) for entry in batch.entries]
        for path, entry in zip(paths, batch.entries, strict=True):
            with atomic_write(path) as file:
                file.write(render(mapping, [entry]))
        yield batch, paths
        cursors.move(store, reader, int(batch.next))  # last: after a crash the same files are written, not new ones


def sample_id(result: Result) -> str:
    return result.lims_id or result.name


def _file_name(result: FeedItem) -> str:
    return f"result-{result.id:07}-{re.sub(r'[^A-Za-z0-9_-]+', '_', sample_id(result))[:60]}.csv"


def _concerns(mapping: CsvMapping, item: FeedItem) -> bool:
    return (
        mapping.method in (None, item.method.key)
        and (not mapping.sample_types or item.type in mapping.sample_types)
        and (mapping.include_simulated or not item.simulated)
    )


def _needs_retracting(store: Store, mapping: CsvMapping, item: FeedItem) -> bool:
    """Whether it was once fit to go out, and no correction stands ready to replace it."""
    feed = schema.feed
    with store.read() as connection:
        once_fit = connection.scalar(
            select(feed.c.id).where(feed.c.result_id == item.id, feed.c.status == mapping.status)
        )
    if once_fit is None:
        return False
    [newest] = find_results(store, sample_id=item.sample_id)
    return newest.status not in ("approved", mapping.status) or sample_id(newest) != sample_id(item)


def _own_name(method: Method, written: str) -> str | None:
    component = method.find_component(written)
    return component.name if component else None


def _check_components(store: Store, mapping: CsvMapping) -> None:
    """A misspelt name must not pass for a column that happens to be empty."""
    if mapping.method is None:
        return
    method = parsed(method_text(store, mapping.method), {})
    for written in mapping.components:
        if _own_name(method, written) is None:
            names = "; ".join(component.name for component in method.components)
            raise InputError(f"components: {method.id} has no {written!r}. It has: {names}")
    if unknown := set(mapping.sample_types) - set(method.sample_types):
        raise InputError(f"sample_types: {method.id} has no {min(unknown)!r}. It has: {', '.join(method.sample_types)}")


def _mapped(store: Store, mapping: CsvMapping, item: FeedItem) -> dict[str, Amount]:
    amounts = {amount.component: amount for amount in item.results}
    if not mapping.components:
        return amounts
    method = parsed(get_version(store, item.method.id).text, item.method.options)
    names = {theirs: _own_name(method, ours) for ours, theirs in mapping.components.items()}
    return {theirs: amounts[name] for theirs, name in names.items() if name in amounts}


def _obstacle(mapping: CsvMapping, entry: Entry) -> str:
    for amount in entry.amounts.values():
        if mapping.units and amount.unit not in mapping.units:
            return f"{amount.component} is in {amount.unit}, which is not among the mapping's units"
    name = sample_id(entry.result)
    unfit = "," in name or name.strip() == "end" or not name.isprintable() or spreadsheet_safe(name) != name
    return f"SENAITE's layout cannot hold the id {name!r}" if mapping.layout == "senaite" and unfit else ""


def cell(mapping: CsvMapping, amount: Amount | None) -> str:
    if amount is None or (amount.amount is None and "not_calibrated" in amount.flags):  # that is no non-detect
        return ""
    treatment: str = "value" if amount.amount is not None else "empty"
    if amount.status == "not_detected":
        treatment = mapping.non_detects
        if "obscured" in amount.flags and treatment == "zero":  # it may be there, under its neighbour's peak
            treatment = "empty"
    elif amount.status == "below_reporting_limit":
        treatment = mapping.below_limit or mapping.non_detects
    elif amount.status in ("above_calibration", "below_calibration") and mapping.beyond_calibration == "empty":
        treatment = "empty"
    text = {"empty": "", "zero": "0", "limit": amount.reported.lstrip("<")}.get(treatment, amount.reported)
    if treatment == "value" and (mapping.values == "unrounded" or amount.status == "below_reporting_limit"):
        text = "" if amount.amount is None else f"{Decimal(repr(amount.amount)):f}"
    return text.replace(".", mapping.decimal_mark)


def _lines(mapping: CsvMapping, entries: Sequence[Entry]) -> Iterator[Line]:
    wide = list(mapping.components.values()) if mapping.layout == "wide" else []
    yield [spreadsheet_safe(header) for header in (*mapping.fields, *wide)]
    for entry in entries:
        cells = {name: spreadsheet_safe(text) for name, text in _about(entry.result).items()}
        if wide:
            values = (cell(mapping, entry.amounts.get(name)) for name in wide)
            yield [*(cells[name] for name in mapping.fields.values()), *values]
            continue
        for name, amount in entry.amounts.items():
            cells |= {"component": spreadsheet_safe(name), "unit": spreadsheet_safe(amount.unit)}
            cells |= {"value": cell(mapping, amount), "status": amount.status, "flags": " ".join(amount.flags)}
            yield [cells[name] for name in mapping.fields.values()]


def _about(result: FeedItem) -> dict[str, str]:
    first = result.injections[0] if result.injections else None
    return {
        "id": sample_id(result),
        "lims_id": result.lims_id or "",
        "name": result.name,
        "type": result.type,
        "result_id": str(result.id),
        "version": str(result.version),
        "result_status": result.status,
        "method": result.method.key,
        "instrument": (first and first.instrument) or "",
        "injected_at": first.injected_at.isoformat() if first and first.injected_at else "",
        "made_at": result.created_at.isoformat(),
    }


def _senaite_lines(mapping: CsvMapping, entries: Sequence[Entry]) -> Iterator[Line]:
    """A column with no value at all is left out, since older releases of SENAITE read an empty cell as 0."""
    rows = [{key: cell(mapping, e.amounts.get(key)) for key in mapping.components.values()} for e in entries]
    keywords = [key for key in mapping.components.values() if any(row[key] for row in rows)]
    yield ["", *keywords, "end"]
    for entry, row in zip(entries, rows, strict=True):
        yield [sample_id(entry.result), *(row[key] for key in keywords), ""]
    yield ["end", *("" for _ in keywords), ""]
