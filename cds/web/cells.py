"""A sequence as the cells of a grid: its columns, its rows as text, and each problem put at its cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cds.errors import InputError
from cds.formats.sequences.columns import resolve_columns
from cds.formats.sequences.sheet import rows_from_cells
from cds.processing.sequence_checks import find_problems
from cds.sequence import Row
from methods import Calibration, Method, Sample

_SOURCE = "grid"


@dataclass(frozen=True)
class Column:
    name: str
    unit: str = ""
    description: str = ""
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class CellProblem:
    row: int | None  # from 0; None for the table as a whole
    column: str | None
    message: str
    blocking: bool  # it cannot be read, so the sequence cannot be saved


def columns_of(method: Method) -> list[Column]:
    names = [component.name for component in method.components]
    return [
        Column("name"),
        Column("type", choices=method.sample_types),
        Column("vial", description="Its position in the tray"),
        Column("injections", description="One if left empty"),
        Column("lims_id", description="The sample's id in the LIMS"),
        *(Column(entry.name, entry.unit, entry.description) for entry in method.inputs),
        *(Column(f"amount:{name}", description="A known amount") for name in names),
        *(Column(f"true:{name}", description="For the simulator alone") for name in (*names, method.unknown.name)),
    ]


def cells_of(row: Row) -> dict[str, str]:
    sample = row.sample
    values: dict[str, float | str | None] = {
        "name": sample.name,
        "type": sample.type,
        "vial": row.vial,
        "injections": sample.injections,
        "lims_id": row.lims_id,
        **sample.inputs,
        **{f"amount:{name}": amount for name, amount in sample.amounts.items()},
        **{f"true:{name}": amount for name, amount in row.truth.items()},
    }
    return {
        name: value if isinstance(value, str) else repr(value).removesuffix(".0")
        for name, value in values.items()
        if value is not None
    }


def own_spelling(label: str, method: Method) -> str:
    """A pasted header as the grid spells it; one that is unknown stays as it is, to be marked."""
    try:
        [column] = resolve_columns([label], method, _SOURCE)
    except InputError:
        return label
    if column.kind in ("amount", "true"):
        return f"{column.kind}:{column.name}"
    return label if column.kind == "comment" else column.name or column.kind


def check_cells(
    cells: Sequence[Mapping[str, str]], method: Method, calibration: Calibration | None, earlier: Sequence[Row] = ()
) -> list[CellProblem]:
    """`earlier` are the rows that the sequence already has."""
    labels = list(dict.fromkeys(label for row in cells for label in row))
    filled = [index for index, row in enumerate(cells) if any(text.strip() for text in row.values())]
    if not filled:
        return [CellProblem(None, None, "there are no rows yet", True)]
    try:
        rows = rows_from_cells(cells, method, _SOURCE)
    except InputError as error:
        return [_placed(line.removeprefix(f"{_SOURCE}: "), labels, None, True) for line in str(error).splitlines()]
    problems = []
    for index, messages in find_problems(method, [*earlier, *rows], calibration).items():
        own = None if index is None else index - len(earlier)
        if own is None:
            problems += [CellProblem(None, None, message, False) for message in messages]
        elif own >= 0:
            causes = (_without_place(message, rows[own].sample) for message in messages)
            problems += [_placed(cause, labels, filled[own], bool(rows[own].problems)) for cause in causes]
    return sorted(problems, key=lambda problem: -1 if problem.row is None else problem.row)


def _without_place(message: str, sample: Sample) -> str:
    rest = message.removeprefix(sample.place).removeprefix(f" ({sample.name})")
    return rest.removeprefix(", column ").removeprefix(": ")


def _placed(cause: str, labels: Sequence[str], row: int | None, blocking: bool) -> CellProblem:
    """A message about one cell begins with its column."""
    named = [label for label in labels if cause.startswith((f"{label} ", f"{label}:", f"column {label!r}"))]
    return CellProblem(row, max(named, key=len, default="type" if "no sample type" in cause else None), cause, blocking)
