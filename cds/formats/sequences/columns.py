"""What each column of a sequence means for a method."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TYPE_CHECKING

from cds.errors import InputError
from cds.formats.text.numbers import shortened

if TYPE_CHECKING:
    from methods import Method

_SPELLINGS = {
    "name": ("sample", "sample_name"),
    "type": ("sample_type",),
    "vial": ("position", "vial_position", "vial_no", "vial_number"),
    "file": ("files", "data_file", "file_name", "filename"),
    "injections": ("no_of_injections", "number_of_injections"),
    "lims_id": ("lims",),
    "comment": ("comments", "note", "notes", "remark", "remarks", "description"),
}
_FIXED = {spelling: name for name, others in _SPELLINGS.items() for spelling in (name, *others)}
_BY_COMPONENT = re.compile(r"\s*(amount|true)\s*:(.*)", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class Column:
    kind: str  # a fixed column's own name, or "input", "amount" or "true"
    name: str = ""  # of the input or component, as the method spells it


def fixed_column(label: str) -> str | None:
    return _FIXED.get(_key(label))


def header_score(cells: Sequence[str]) -> int:
    """How many of the cells are a sequence's columns whatever the method."""
    return sum(fixed_column(cell) is not None or _BY_COMPONENT.match(cell) is not None for cell in cells)


def resolve_columns(labels: Sequence[str], method: "Method", source: str) -> list[Column]:
    """One error lists every column that is unknown or given twice."""
    columns: list[Column] = []
    faults = []
    for label in labels:
        try:
            column = _resolve(label, method)
        except ValueError as error:
            faults.append(f"column {shortened(label)!r}: {error}")
            continue
        if column in columns and column.kind != "comment":
            faults.append(f"column {shortened(label)!r} is there twice")
        columns.append(column)
    if faults:
        raise InputError(f"{source}: " + "\n".join(faults[:10]))
    return columns


def _resolve(label: str, method: "Method") -> Column:
    if found := _BY_COMPONENT.fullmatch(label):
        return Column(found[1].lower(), _component(found[2], method))
    inputs = {_key(entry.name): entry.name for entry in method.inputs}
    key = _key(label)
    if entry := method.find_input(re.sub(r"\s*:\s*", ":", label.strip())):
        return Column("input", entry.name)
    if key in inputs:
        return Column("input", inputs[key])
    if key in _FIXED or not label.strip() or label.startswith("#"):
        return Column(_FIXED.get(key, "comment"))
    known = list(dict.fromkeys([*_SPELLINGS, *inputs.values()]))
    components = [f"amount:{component.name}" for component in method.components]
    hint = _hint(f"amount:{label}", components, 0.95) or _hint(label, known + components)
    raise ValueError(
        f"{method.id} has no such column. {hint}"
        f"The columns are {', '.join(known)}, amount:<component> and true:<component>. "
        "Begin a header with # to have its column ignored."
    )


def _component(written: str, method: "Method") -> str:
    if found := method.find_component(" ".join(written.split())):
        return found.name
    names = [component.name for component in method.components]
    raise ValueError(f"{method.id} has no such component. {_hint(written, names)}It has: {'; '.join(names)}")


def _hint(written: str, known: Sequence[str], cutoff: float = 0.6) -> str:
    by_key = {_key(name): name for name in known}
    close = get_close_matches(_key(written[:200]), by_key, n=1, cutoff=cutoff)
    return f"Did you mean {by_key[close[0]]}? " if close else ""


def _key(label: str) -> str:
    return re.sub(r"[\W_]+", "_", label.casefold().replace("%", " pct")).strip("_")
