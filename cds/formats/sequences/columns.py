"""What each column of a sequence means for a method."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TYPE_CHECKING

from cds.errors import InputError
from cds.formats.sequences import spellings
from cds.formats.sequences.spellings import letters
from cds.formats.text.numbers import shortened

if TYPE_CHECKING:
    from methods import Method

_BY_COMPONENT = re.compile(r"\s*(amount|true)\s*:(.*)", re.IGNORECASE | re.DOTALL)
_OWN_COLUMNS = tuple(dict.fromkeys(spellings.FIXED.values()))
_CLOSE = 0.8  # of difflib's ratio; below it, a hint is as often wrong as right


@dataclass(frozen=True)
class SheetColumn:
    """`kind` is a fixed or qualifying column's own name, or else one of these:

    - "input", "amount", "true": `name` is the input or component, as the method spells it;
    - "factor": a dilution or the like that this method does not take;
    - "setting": something that the method sets, such as the injection volume.
    """

    kind: str
    name: str = ""
    part: int = 1  # tells apart several columns of one meaning, such as factors that are multiplied


Cells = Mapping[SheetColumn, tuple[str, str]]  # the label and the text of each filled cell of a row


def fixed_column(label: str) -> str | None:
    return spellings.FIXED.get(letters(label))


def header_score(cells: Sequence[str]) -> int:
    """How many of the cells are a sequence's columns whatever the method."""
    return sum(
        fixed_column(cell) is not None or letters(cell) == "function" or _BY_COMPONENT.match(cell) is not None
        for cell in cells
    )


def resolve_columns(labels: Sequence[str], method: "Method", source: str) -> list[SheetColumn]:
    """One error lists every column that is unknown or given twice."""
    columns: list[SheetColumn] = []
    faults = []
    for label in labels:
        try:
            column = _resolve(label, method)
        except ValueError as error:
            faults.append(f"column {shortened(label)!r}: {error}")
            continue
        if column.kind == "comment":
            column = SheetColumn("comment", part=len(columns))
        if column in columns:
            faults.append(f"column {shortened(label)!r} is there twice")
        columns.append(column)
    if faults:
        raise InputError(f"{source}: " + "\n".join(faults[:10]))
    return columns


def _resolve(label: str, method: "Method") -> SheetColumn:
    if found := _BY_COMPONENT.fullmatch(label):
        return SheetColumn(found[1].lower(), _component(found[2], method))
    if entry := method.find_input(re.sub(r"\s*:\s*", ":", label.strip())):
        return SheetColumn("input", entry.name)
    inputs, key = {letters(entry.name): entry.name for entry in method.inputs}, letters(label)
    if key in inputs and not (label.startswith("#") and key in spellings.FACTORS):
        return SheetColumn("input", inputs[key])
    if label.startswith("#"):  # ignored, unless the sign stands for "number" or marks the whole header
        return SheetColumn(spellings.FIXED[key] if key in spellings.AFTER_HASH else "comment")
    if fixed := spellings.FIXED.get(key) or spellings.QUALIFYING.get(key):
        return SheetColumn(fixed)
    if not label.strip() or key in spellings.IGNORED:
        return SheetColumn("comment")
    if setting := spellings.SETTINGS.get(letters(spellings.UNIT.sub("", label))):
        return SheetColumn("setting", setting)
    if factor := _factor(label, method):
        return factor
    known = list(dict.fromkeys([*_OWN_COLUMNS, *inputs.values()]))
    components = [f"amount:{component.name}" for component in method.components]
    hint = _hint(f"amount:{label}", components, 0.95) or _hint(label, known + components)
    raise ValueError(
        f"{method.id} has no such column. {hint}"
        f"The columns are {', '.join(known)}, amount:<component> and true:<component>. "
        "Begin a header with # to have its column ignored."
    )


def _factor(label: str, method: "Method") -> SheetColumn | None:
    if not (name := spellings.factor_meant(label)):
        return None
    part = int(re.sub(r"\D", "", letters(spellings.UNIT.sub("", label))) or 1)
    if name == "internal_standard":
        standards = [entry.name for entry in method.components if entry.role == "internal_standard"]
        return SheetColumn("amount", standards[0]) if len(standards) == part == 1 else SheetColumn("factor", name, part)
    entry = method.find_input(name)
    if entry is None or (part > 1 and name not in ("dilution", "multiplier")):
        return SheetColumn("factor", name, part)
    if (unit := spellings.UNIT.search(label)) and entry.unit and letters(unit[1]) != letters(entry.unit):
        raise ValueError(f"{method.id} takes {entry.name} in {entry.unit}")
    return SheetColumn("input", entry.name, part)


def _component(written: str, method: "Method") -> str:
    if found := method.find_component(" ".join(written.split())):
        return found.name
    names = [component.name for component in method.components]
    raise ValueError(f"{method.id} has no such component. {_hint(written, names)}It has: {'; '.join(names)}")


def _hint(written: str, known: Sequence[str], cutoff: float = _CLOSE) -> str:
    by_key = {letters(name): name for name in known}
    close = get_close_matches(letters(written[:200]), by_key, n=1, cutoff=cutoff)
    return f"Did you mean {by_key[close[0]]}? " if close else ""
