"""What shows only when the rows of a sheet are compared: settings that differ, vials used twice, amounts left out."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cds.formats.sequences import spellings
from cds.formats.sequences.columns import Cells, SheetColumn
from cds.formats.text.numbers import narrowed, shortened
from cds.sequence import Row
from methods.calculation.levels import level_key

if TYPE_CHECKING:
    from methods import Method

# A standard that lacks more than this share of another's components is taken for a different mixture.
_FORGOTTEN_SHARE = 1 / 3

Finding = tuple[int, str]  # a row's index, and what follows its place in the message


@dataclass(frozen=True)
class ReadRow:
    row: Row
    cells: Cells
    recorded: bool  # its runs have been made

    def text(self, column: SheetColumn) -> str:
        return self.cells.get(column, ("", ""))[1]


def compared(
    listed: Sequence[ReadRow],
    header: Mapping[str, SheetColumn],
    method: "Method",
    source: str,
    notify: Callable[[str], None],
) -> list[Row]:
    """The rows, with the problems that they have as a set. `notify` is told of what was ignored."""
    rows = [entry.row for entry in listed]
    changes: list[dict[str, object]] = [{} for _ in rows]
    used = {"tray": _take_trays(listed, changes), "sample_id": _take_sample_ids(listed, changes)}
    findings = [*_emptied_amounts(listed, header, method), *_shared_vials(listed, changes), *_shared_lims_ids(rows)]
    for label, column in header.items():
        if column.kind == "setting":
            findings += _differing(listed, label, column, method)
    problems = defaultdict(list)
    for index, cause in findings:
        problems[index].append(f"{rows[index].sample.place}, {cause}")
    for index, messages in problems.items():
        changes[index]["problems"] = (*rows[index].problems, *messages)
    for note in _ignored(listed, header, used):
        notify(f"{source}: {note}")
    return [row.model_copy(update=change) if change else row for row, change in zip(rows, changes, strict=True)]


def _take_trays(listed: Sequence[ReadRow], changes: Sequence[dict[str, object]]) -> bool:
    """With several trays, a vial's number alone would be the wrong vial."""
    trays = [entry.text(SheetColumn("tray")) for entry in listed]
    if len(set(trays) - {""}) < 2:
        return False
    for entry, tray, change in zip(listed, trays, changes, strict=True):
        if tray and entry.row.vial:
            change["vial"] = f"{tray}:{entry.row.vial}"
    return True


def _take_sample_ids(listed: Sequence[ReadRow], changes: Sequence[dict[str, object]]) -> bool:
    """LabSolutions' Sample ID is the LIMS's id if there is no other and it tells the rows apart."""
    ids = [entry.text(SheetColumn("sample_id")) for entry in listed]
    given = list(filter(None, ids))
    if not given or len(set(given)) < len(given) or any(entry.row.lims_id for entry in listed):
        return False
    for sample_id, change in zip(ids, changes, strict=True):
        change["lims_id"] = sample_id or None
    return True


def _differing(listed: Sequence[ReadRow], label: str, column: SheetColumn, method: "Method") -> Iterator[Finding]:
    """The rows whose setting is not that of the standards, or else of most rows."""
    values = [_comparable(entry.text(column)) for entry in listed]
    standards = [value for value, entry in zip(values, listed, strict=True) if entry.row.sample.type == "standard"]
    counts = Counter(filter(None, standards)) or Counter(filter(None, values))
    if not counts:
        return
    [(usual, _)] = counts.most_common(1)
    other = shortened(listed[values.index(usual)].text(column))
    cancels = column.name == spellings.VOLUME and (
        method.normalises or method.calibration.scheme == "internal_standard"
    )
    for index, (entry, value) in enumerate(zip(listed, values, strict=True)):
        if value not in ("", usual) and not (cancels and entry.recorded):
            shown = shortened(entry.text(column))
            yield (
                index,
                f"column {label}: is {shown} where other rows have {other}, but a sequence has one {column.name}. "
                "Put this row into a sequence of its own.",
            )


def _comparable(text: str) -> str:
    """1, 1.0 and 1,00 are one value. "Use Method" is no value."""
    if spellings.letters(text) in ("usemethod", "asmethod", "na", ""):
        return ""
    return re.sub(r"^(\d+)(?:[.,](\d*?)0*)?$", r"\1.\2", narrowed(text).casefold())


def _shared_vials(listed: Sequence[ReadRow], changes: Sequence[Mapping[str, object]]) -> Iterator[Finding]:
    """One vial cannot hold two mixtures. Finished runs are not judged: the tray may have been loaded again."""
    by_vial = defaultdict(list)
    for index, entry in enumerate(listed):
        if entry.row.vial and entry.row.sample.type in ("standard", "check") and not entry.recorded:
            by_vial[changes[index].get("vial", entry.row.vial)].append(index)
    for vial, indices in by_vial.items():
        stated: dict[str, set[float | str]] = defaultdict(set)
        for index in indices:
            for name, value in _content(listed[index].row).items():
                stated[name].add(value)
        if differing := [name for name, values in stated.items() if len(values) > 1]:
            names = ", ".join(shortened(listed[index].row.sample.name) for index in indices[:5])
            cause = f"column vial: {names} are all in vial {vial}, but differ in {differing[0]}"
            yield from ((index, cause) for index in indices)


def _shared_lims_ids(rows: Sequence[Row]) -> Iterator[Finding]:
    """A LIMS would take two samples' results for one. Spikes and controls may carry their sample's id."""
    by_id = defaultdict(list)
    for index, row in enumerate(rows):
        if row.lims_id and row.sample.type == "sample":
            by_id[row.lims_id].append(index)
    for lims_id, indices in by_id.items():
        names = ", ".join(shortened(rows[index].sample.name) for index in indices[:5])
        cause = f"column lims_id: {names} all have {shortened(lims_id)}. For repeats, use one row with more injections."
        yield from ((index, cause) for index in indices if len(indices) > 1)


def _content_inputs(row: Row) -> dict[str, float | str]:
    """Its level and its weighings."""
    stated = {name: value for name, value in row.sample.inputs.items() if name == "level" or ":" in name}
    return stated | ({"level": level_key(str(stated["level"]))} if "level" in stated else {})


def _content(row: Row) -> dict[str, float | str]:
    return _content_inputs(row) | {f"amount:{name}": amount for name, amount in row.sample.amounts.items()}


def _emptied_amounts(
    listed: Sequence[ReadRow], header: Mapping[str, SheetColumn], method: "Method"
) -> Iterator[Finding]:
    """A standard that gives the amounts of another but for a few has probably lost those cells."""
    labels = {
        column: label
        for label, column in header.items()
        if column.kind == "amount" and method.component(column.name).role == "analyte"
    }
    stated = {
        index: frozenset(labels.keys() & entry.cells.keys())
        for index, entry in enumerate(listed)
        if entry.row.sample.type == "standard" and not _content_inputs(entry.row)
    }
    mixtures = sorted(set(stated.values()), key=lambda columns: (len(columns), sorted(c.name for c in columns)))
    for index, own in stated.items():
        fuller = next((other for other in mixtures if own < other), own)
        if own and len(fuller - own) <= max(1, _FORGOTTEN_SHARE * len(fuller)):
            for column in sorted(fuller - own, key=lambda column: column.name):
                yield (
                    index,
                    f"column {labels[column]}: is empty, but other standards give it. "
                    "Enter the amount, or - if this standard is not to calibrate that component.",
                )


def _ignored(listed: Sequence[ReadRow], header: Mapping[str, SheetColumn], used: Mapping[str, bool]) -> Iterator[str]:
    filled = {label for entry in listed for label, _ in entry.cells.values()}
    labels = [
        label
        for label, column in header.items()
        if label in filled
        and label.strip() not in ("", "volume_ul")  # our own spelling, which the pages use
        and (column.kind in ("comment", "setting", "status", "factor") or not used.get(column.kind, True))
        and spellings.FIXED.get(spellings.letters(label)) != "comment"
    ]
    if labels:
        settings = [header[label].name for label in labels if header[label].kind == "setting"]
        why = f" The method sets the {' and the '.join(settings)}." if settings else ""
        yield f"these columns are not used: {', '.join(map(shortened, labels))}.{why}"
