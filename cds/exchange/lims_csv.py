"""Results in a LIMS's CSV layout: what each cell says, and what the layout cannot say."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from cds.errors import InputError
from cds.exchange.csv_mapping import CsvMapping
from cds.formats.tables.table import spreadsheet_safe
from cds.store import Store
from cds.store.data.method_versions import get_version, method_text, parsed
from cds.store.records import Amount, Result
from methods import Method

Line = list[str]
# With one of these, "not detected" does not show that the component is absent.
_UNPROVEN_ABSENCE = ("obscured", "not_calibrated")


@dataclass(frozen=True)
class MappedResult:
    """A result as the mapping gives it. Components go by the LIMS's names."""

    result: Result
    amounts: dict[str, Amount]
    cells: dict[str, str]  # what goes out; empty if the whole result is held back
    held_back: dict[str, str]  # why, for each that does not


def lims_id_of(result: Result) -> str:
    return result.lims_id or result.name


def concerns(mapping: CsvMapping, result: Result) -> bool:
    return (
        mapping.method in (None, result.method.key)
        and (not mapping.sample_types or result.type in mapping.sample_types)
        and (mapping.include_simulated or not result.simulated)
    )


def entry_for(store: Store, mapping: CsvMapping, result: Result, *, alone_in_file: bool) -> MappedResult:
    """A value can be left out where it has a line or a column to itself. Elsewhere its whole result is held back."""
    amounts = _mapped(store, mapping, result)
    cells = {name: text for name, amount in amounts.items() if (text := cell(mapping, amount)) is not None}
    held_back = {name: _inexpressible(amount) for name, amount in amounts.items() if name not in cells}
    separable = mapping.layout == "long" or (mapping.layout == "senaite" and alone_in_file)
    if cause := _obstacle(mapping, result, amounts) or ("" if separable else next(iter(held_back.values()), "")):
        return MappedResult(result, amounts, {}, dict.fromkeys(amounts, cause))
    return MappedResult(result, amounts, cells, held_back)


def replaces(mapping: CsvMapping, entry: MappedResult, old_lims_id: str, old_cells: Mapping[str, str]) -> bool:
    """Whether importing the entry leaves nothing wrong of the old values. Importers may ignore an empty cell."""
    if lims_id_of(entry.result) != old_lims_id or not entry.cells:
        return False
    if mapping.layout == "senaite":  # its automatic import never overwrites a value
        return all(entry.cells.get(name) == text for name, text in old_cells.items() if text)
    return all(name in entry.cells and (entry.cells[name] or not text) for name, text in old_cells.items())


def render(mapping: CsvMapping, entries: Sequence[MappedResult]) -> bytes:
    """UTF-8 with no byte-order mark, which importers would take for a part of the first header."""
    if mapping.layout == "senaite":
        return "".join(",".join(line) + "\r\n" for line in _senaite_lines(mapping, entries)).encode()
    stream = io.StringIO()
    csv.writer(stream, delimiter=mapping.delimiter).writerows(_lines(mapping, entries))
    return stream.getvalue().encode()


def check_components(store: Store, mapping: CsvMapping) -> None:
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


def cell(mapping: CsvMapping, amount: Amount) -> str | None:
    """None where the mapping has no way to say it. An empty cell would be taken for a non-detect."""
    text = _text(mapping, amount)
    return text and text.replace(".", mapping.decimal_mark)


def _text(mapping: CsvMapping, amount: Amount) -> str | None:
    words = mapping.non_detects == "text"
    if amount.status == "not_detected" and any(flag in amount.flags for flag in _UNPROVEN_ABSENCE):
        if words:
            return amount.reported + " (not calibrated)" * ("not_calibrated" in amount.flags)
        return "" if "flags" in mapping.fields.values() else None
    if amount.status == "not_detected":
        return {"empty": "", "zero": "0", "text": amount.reported}[mapping.non_detects]
    if amount.status == "below_reporting_limit":
        limit = amount.reported.lstrip("<")
        choices = {"empty": "", "zero": "0", "text": amount.reported, "limit": limit, "value": _unrounded(amount)}
        return choices[mapping.below_limit or mapping.non_detects]
    value = _unrounded(amount) if mapping.values == "unrounded" or amount.amount is None else amount.reported
    if amount.status in ("above_calibration", "below_calibration") and mapping.beyond_calibration != "value":
        side = amount.status.replace("_", " ")
        return (f"{value} ({side})" if value else side) if mapping.beyond_calibration == "text" else None
    return amount.reported if value is None and words else value


def _unrounded(amount: Amount) -> str | None:
    return None if amount.amount is None else f"{Decimal(repr(amount.amount)):f}"


def _inexpressible(amount: Amount) -> str:
    remarks = [amount.status, *(flag for flag in amount.flags if flag in _UNPROVEN_ABSENCE)]
    return f"{amount.component} is {' and '.join(remarks).replace('_', ' ')}, which this mapping cannot express"


def _own_name(method: Method, written: str) -> str | None:
    component = method.find_component(written)
    return component.name if component else None


def _mapped(store: Store, mapping: CsvMapping, result: Result) -> dict[str, Amount]:
    amounts = {amount.component: amount for amount in result.results}
    if not mapping.components:
        return amounts
    method = parsed(get_version(store, result.method.id).text, result.method.options)
    names = {theirs: _own_name(method, ours) for ours, theirs in mapping.components.items()}
    return {theirs: amounts[name] for theirs, name in names.items() if name in amounts}


def _obstacle(mapping: CsvMapping, result: Result, amounts: Mapping[str, Amount]) -> str:
    for amount in amounts.values():
        if mapping.units and amount.unit not in mapping.units:
            return f"{amount.component} is in {amount.unit}, which is not among the mapping's units"
    name = lims_id_of(result)
    unfit = "," in name or name.strip() == "end" or not name.isprintable() or spreadsheet_safe(name) != name
    return f"SENAITE's layout cannot hold the id {name!r}" if mapping.layout == "senaite" and unfit else ""


def _lines(mapping: CsvMapping, entries: Sequence[MappedResult]) -> Iterator[Line]:
    wide = list(mapping.components.values()) if mapping.layout == "wide" else []
    yield [spreadsheet_safe(header) for header in (*mapping.fields, *wide)]
    for entry in entries:
        fields = {name: spreadsheet_safe(text) for name, text in _about(entry).items()}
        if wide:
            yield [*(fields[name] for name in mapping.fields.values()), *(entry.cells.get(name, "") for name in wide)]
            continue
        for name, text in entry.cells.items():
            amount = entry.amounts[name]
            fields |= {"component": spreadsheet_safe(name), "unit": spreadsheet_safe(amount.unit)}
            fields |= {"value": text, "status": amount.status, "flags": " ".join(amount.flags)}
            yield [fields[name] for name in mapping.fields.values()]


def _about(entry: MappedResult) -> dict[str, str]:
    result = entry.result
    first = result.injections[0] if result.injections else None
    remarks = {name: [*([a.status] if a.status != "ok" else []), *a.flags] for name, a in entry.amounts.items()}
    return {
        "id": lims_id_of(result),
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
        "remarks": "; ".join(f"{name}: {' '.join(words)}" for name, words in remarks.items() if words),
    }


def _senaite_lines(mapping: CsvMapping, entries: Sequence[MappedResult]) -> Iterator[Line]:
    """A column with no value at all is left out, since some releases of SENAITE read an empty cell as 0."""
    keywords = [key for key in mapping.components.values() if any(entry.cells.get(key) for entry in entries)]
    yield ["", *keywords, "end"]
    for entry in entries:
        yield [lims_id_of(entry.result), *(entry.cells.get(key, "") for key in keywords), ""]
    yield ["end", *("" for _ in keywords), ""]
