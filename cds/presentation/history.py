"""What changed between two states of a row, a method or a result: each as its old and its new value."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from cds.presentation.integration_settings import SETTING_LABELS, describe_event
from cds.presentation.labels import column_label, label_and_unit
from cds.store import Store
from cds.store.data.method_versions import get_version, parsed
from cds.store.data.results import find_results
from cds.store.records import Result
from integration import Settings
from methods import Method
from methods.definition.channels import channel_methods

_MOST_VERSIONS = 10_000


class Difference(NamedTuple):
    label: str
    old: str
    new: str

    def __str__(self) -> str:
        return f"{self.label}: {self.old} → {self.new}"


@dataclass(frozen=True)
class Version:
    result: Result
    differences: list[Difference]  # from the version before


def plain_value(value: Any, unit: str = "") -> str:
    if value is None or value in ("", [], {}):
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return ", ".join(f"{label_and_unit(name)[0].lower()} {plain_value(each)}" for name, each in value.items())
    if isinstance(value, list | tuple):
        return "; ".join(map(plain_value, value))
    return f"{value:.12g} {unit}".rstrip() if isinstance(value, float) else f"{value} {unit}".rstrip()


def _changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    return ((name, old.get(name), new.get(name)) for name in {**old, **new} if old.get(name) != new.get(name))


def cell_differences(old: Mapping[str, Any], new: Mapping[str, Any], method: Method | None) -> list[Difference]:
    """Of two rows as the audit trail keeps them, or of any other two sets of named values."""
    found = []
    for name, before, after in _changed(_cells(old), _cells(new)):
        label, unit = column_label(name, method)
        found.append(Difference(label, plain_value(before, unit), plain_value(after, unit)))
    return found


def _cells(row: Mapping[str, Any]) -> dict[str, Any]:
    cells = {**row, **row.get("sample", {})}
    for group, prefix in (("inputs", ""), ("amounts", "amount:"), ("known_amounts", "amount:"), ("truth", "true:")):
        cells |= {prefix + name: value for name, value in cells.pop(group, {}).items()}
    return {name: value for name, value in cells.items() if name not in ("sample", "place")}


def setting_differences(old: Settings, new: Settings) -> list[Difference]:
    before, after = (each.model_dump(exclude={"events", "edits"}) for each in (old, new))
    found = [
        Difference(SETTING_LABELS.get(name, name), *("automatic" if v is None else plain_value(v) for v in values))
        for name, *values in _changed(before, after)
    ]
    if old.events != new.events:
        events = ([describe_event(event.model_dump()) for event in each.events] for each in (old, new))
        found.append(Difference("Timed events", *map(plain_value, events)))
    return found


def versions_of(store: Store, sample_id: int) -> list[Version]:
    """Newest first."""
    results = find_results(store, sample_id=sample_id, all_versions=True, limit=_MOST_VERSIONS)
    later = [Version(new, list(_between(store, old, new))) for new, old in pairwise(results)]
    return [*later, *(Version(first, []) for first in results[-1:])]


def method_used(store: Store, result: Result) -> Method:
    return parsed(get_version(store, result.method.id).text, result.method.options)


def _between(store: Store, old: Result, new: Result) -> Iterator[Difference]:
    method, cells = method_used(store, new), {"name", "type", "lims_id", "inputs", "known_amounts"}
    yield from cell_differences(old.model_dump(include=cells), new.model_dump(include=cells), method)
    if old.method.id != new.method.id:
        yield Difference("Method", *(f"{each.method.key}, version {each.method.version}" for each in (old, new)))
        for was, now in zip(channel_methods(method_used(store, old)), channel_methods(method), strict=False):
            yield from setting_differences(was.integration, now.integration)
    yield from cell_differences(old.method.options, new.method.options, None)
    facts = [
        {
            "Calibration": f"no. {each.calibration_id}" if each.calibration_id else None,
            "Injections used": sorted({used.id for used in each.injections}),
            "Injected": [used.injected_at.isoformat(" ", "seconds") for used in each.injections if used.injected_at],
            "Integration": "by hand" if any(used.manual for used in each.injections) else "automatic",
        }
        for each in (old, new)
    ]
    amounts = [
        {a.component: a.reported if a.amount is None else f"{a.reported} {a.unit}" for a in each.results}
        for each in (old, new)
    ]
    for label, before, after in (*_changed(*facts), *_changed(*amounts)):
        yield Difference(label, plain_value(before), plain_value(after))
