"""The audit trail as sentences, with old and new values."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from cds.errors import NotFoundError
from cds.formats.tables.table import csv_bytes
from cds.presentation.history import cell_differences, plain_value
from cds.presentation.integration_settings import describe_edit
from cds.presentation.labels import label_and_unit, person, sentence
from cds.store import Store
from cds.store.data.method_versions import get_version
from cds.store.data.sequences import get_sequence, method_of
from cds.store.integrity.audit import list_entries
from cds.store.records import AuditEntry
from methods import Method

_ENTRIES_AT_ONCE = 5000
# What follows the person's name. An action such as "token revoked", whose subject is "token 3", needs no line here.
_PREDICATES = {
    "manual integration": "changed the integration of {} by hand",
    "peak named": "named a peak of {} by hand",
    "peak unnamed": "took the name of a peak of {} away",
    "peak names cleared": "brought the automatic peak names of {} back",
    "doubt accepted": "accepted a guard's doubt about {}",
    "row corrected": "corrected the row of {}",
    "row skipped": "skipped the row of {}",
    "rows added": "added rows to {}",
    "rows reordered": "changed the order of the rows of {}",
    "injection stored": "stored an injection of {}",
    "injection set aside": "set an injection of {} aside",
    "calibration point excluded": "excluded a point from {}",
    "calibration point included": "took a point back into {}",
    "result reviewed": "signed {} as reviewed",
    "result withdrawn": "withdrew the signature on {}",
    "result differs from its PC's": "found that {} differs from the instrument PC's",
    "letterhead changed": "changed {}",
    "settings changed": "changed {}",
    "password set": "set the password of {}",
    "wrong password": "gave a wrong password",
    "log-in link created": "created a log-in link for {}",
    "log-in link used": "used a log-in link",
    "locked out": "was locked out after too many wrong passwords",
    "sending resumed": "let the restored database send results again",
    "webhook secret replaced": "replaced the secret of {}",
    "inputs completed": "completed the inputs of {}",
    "progress forwarded": "forwarded the progress of {}",
    "integration forwarded": "forwarded an integration of {}",
    "injections integrated": "integrated the new injections of {}",
    "logged in": "logged in",
    "logged out": "logged out",
    "order refused": "refused a command for {}",
    "store restored": "restored {} from a backup",
    **{f"{command} ordered": f"asked to {command} {{}}" for command in ("start", "pause", "resume", "abort")},
    **{
        f"{kind} {state}": f"marked {{}} as {state}"
        for kind in ("sequence", "row")
        for state in ("draft", "pending", "running", "done", "failed")
    },
}


@dataclass(frozen=True)
class DescribedEntry:
    entry: AuditEntry
    sentence: str
    details: list[str]

    @property
    def id(self) -> int:
        return self.entry.id


def describe_entries(store: Store, entries: Sequence[AuditEntry]) -> list[DescribedEntry]:
    @cache
    def method_for(sequence_id: int | None) -> Method | None:
        return method_of(store, get_sequence(store, sequence_id)) if sequence_id else None

    return [
        DescribedEntry(entry, _sentence(entry), list(_details(store, entry.detail, method_for(entry.sequence_id))))
        for entry in entries
    ]


def _sentence(entry: AuditEntry) -> str:
    noun, _, verb = entry.action.partition(" ")
    if entry.action in _PREDICATES:
        predicate = _PREDICATES[entry.action].format(entry.subject)
    elif verb.endswith("ed") and " " not in verb and entry.subject.startswith(f"{noun} "):
        predicate = f"{verb} {entry.subject}"
    else:
        predicate = f"is recorded with “{entry.action}”" + (f" for {entry.subject}" if entry.subject else "")
    return f"{person(entry.actor)} {predicate}."


def _details(store: Store, detail: Mapping[str, Any], method: Method | None) -> Iterator[str]:
    rest = dict(detail)
    if isinstance(rest.get("before"), Mapping) and isinstance(rest.get("after"), Mapping):
        yield from map(str, cell_differences(rest.pop("before"), rest.pop("after"), method))
    for name, value in rest.items():
        if name == "edits":
            yield from [sentence(describe_edit(edit)) for edit in value] or ["Back to the automatic integration"]
        elif name == "method_id" and value:
            yield f"Method: {_method_name(store, value)}"
        elif isinstance(value, list) and all(isinstance(item, Mapping) for item in value):
            yield from ("; ".join(_details(store, item, method)) for item in value)
        elif value not in (None, "", {}):
            yield f"{label_and_unit(name.removesuffix('_id'))[0]}: {plain_value(value)}"


def _method_name(store: Store, method_id: int) -> str:
    try:
        version = get_version(store, method_id)
    except NotFoundError:  # a forwarded entry counts as its own PC does
        return f"no. {method_id}"
    return f"{version.key}, version {version.version}"


def audit_csv(store: Store, **filters: Any) -> bytes:
    """Oldest first. `filters` are those of `list_entries`."""
    rows: list[list[object]] = []
    with store.read():
        before = None
        while entries := list_entries(store, **filters, before=before, limit=_ENTRIES_AT_ONCE):
            rows += map(_csv_row, describe_entries(store, entries))
            before = entries[-1].id
    header = ["No.", "Time", "Who", "Action", "What happened", "Details", "Reason", "Sequence", "Hash"]
    return csv_bytes([header, *reversed(rows)])


def _csv_row(described: DescribedEntry) -> list[object]:
    entry = described.entry
    about = [entry.id, entry.at.isoformat(" ", "seconds"), person(entry.actor), entry.action]
    return [*about, described.sentence, "; ".join(described.details), entry.reason, entry.sequence_id, entry.hash]
