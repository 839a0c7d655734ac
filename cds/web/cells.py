"""A sequence as the cells of a grid: its columns, its rows as text, and each problem put at its cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from cds.errors import InputError
from cds.formats.sequences import spellings
from cds.formats.sequences.columns import fixed_column, resolve_columns
from cds.formats.sequences.sheet import rows_from_cells
from cds.presentation.labels import column_label, known_amount_unit
from cds.processing.sequence_checks import find_problems
from cds.sequence import Row
from cds.web.messages import page_wording
from methods import Calibration, Method, Sample

_SOURCE = "grid"
EACH_ANALYTE = "amount:*"  # the grid's own column, for a standard with the same amount of all


@dataclass(frozen=True)
class GridColumn:
    name: str
    unit: str = ""
    description: str = ""
    choices: tuple[str, ...] = ()
    label: str = ""


@dataclass(frozen=True)
class CellProblem:
    row: int | None  # from 0; None for the table as a whole
    column: str | None
    message: str
    blocking: bool  # it cannot be read, so the sequence cannot be saved
    is_note: bool = False  # no fault: something was ignored


def columns_of(method: Method) -> list[GridColumn]:
    names = [component.name for component in method.components]
    columns = [
        GridColumn("name"),
        GridColumn("type", choices=method.sample_types),
        GridColumn("vial", description="Its position in the tray"),
        GridColumn("injections", description="One if left empty"),
        GridColumn("lims_id", description="The sample's id in the LIMS"),
        GridColumn("injected_at", description="For a file that states no time, as 2025-03-31 14:00"),
        GridColumn("volume_ul", description="It is compared with the file's header"),
        *(
            GridColumn(entry.name, entry.unit, entry.description, tuple(method.levels) * (entry.name == "level"))
            for entry in method.inputs
        ),
        *(GridColumn(f"amount:{name}", description="A known amount") for name in names),
        *(GridColumn(f"true:{name}", description="For the simulator alone") for name in (*names, method.unknown.name)),
    ]
    labels = (column_label(column.name, method) for column in columns)
    return [replace(column, label=label, unit=unit) for column, (label, unit) in zip(columns, labels, strict=True)]


def recorded_columns(method: Method | None) -> list[GridColumn]:
    """For runs that are already stored. With no method yet, those that a new method can take."""
    file = GridColumn("file", description="Several injections of one sample are separated by ;", label="File")
    each = GridColumn(
        EACH_ANALYTE,
        known_amount_unit(method),
        "For a standard that holds the same amount of every analyte",
        label="Known amount of each analyte",
    )
    if method is None:
        level = GridColumn("level", description="A name for each different standard mixture", label="Level")
        kinds = GridColumn("type", choices=("sample", "standard", "blank", "check"), label="Type")
        names = ("dilution", "sample_amount", "lims_id", "injected_at")
        plain = [GridColumn(name, label=column_label(name, None)[0]) for name in names]
        return [file, GridColumn("name", label="Name"), kinds, each, level, *plain]
    name, kind, *others = (
        column for column in columns_of(method) if column.name.partition(":")[0] not in ("vial", "injections", "true")
    )
    return [file, name, kind, *[each] * ("standard" in method.sample_types), *others]


def with_each_analyte(cells: Sequence[Mapping[str, str]], method: Method) -> list[dict[str, str]]:
    """With the column `EACH_ANALYTE` written out. A component's own cell wins."""
    rows = [dict(row) for row in cells]
    for row in rows:
        if each := row.pop(EACH_ANALYTE, "").strip():
            row |= {label: row.get(label) or each for label in (f"amount:{entry.name}" for entry in method.analytes)}
    return rows


def cells_of(row: Row) -> dict[str, str]:
    sample = row.sample
    values: dict[str, float | str | None] = {
        "name": sample.name,
        "type": sample.type,
        "vial": row.vial,
        "injections": sample.injections,
        "lims_id": row.lims_id,
        "volume_ul": sample.volume_ul,
        "injected_at": sample.injected_at.isoformat(" ") if sample.injected_at else None,
        **sample.inputs,
        **{f"amount:{name}": amount for name, amount in sample.amounts.items()},
        **{f"true:{name}": amount for name, amount in row.truth.items()},
    }
    return {
        name: value if isinstance(value, str) else repr(value).removesuffix(".0")
        for name, value in values.items()
        if value is not None
    }


def own_spelling(label: str, method: Method | None) -> str:
    """A pasted header as the grid spells it. One that is unknown, or that only the server reads, stays as it is."""
    if method is None:
        key = spellings.letters(label)
        meant = "type" if key == "function" else spellings.FIXED.get(key) or spellings.FACTORS.get(key)
        return label if meant in (None, "comment", "sample_amount", "internal_standard") else str(meant)
    try:
        [column] = resolve_columns([label], method, _SOURCE)
    except InputError:
        return label
    if column.kind in ("amount", "true"):
        return f"{column.kind}:{column.name}"
    if column.kind == "input":  # under another system's header, a sample amount of 0 means "not used"
        return label if column.part > 1 or column.name == "sample_amount" else column.name
    return column.kind if column.kind == fixed_column(label) != "comment" else label


def check_cells(
    cells: Sequence[Mapping[str, str]], method: Method, calibration: Calibration | None, earlier: Sequence[Row] = ()
) -> list[CellProblem]:
    """`earlier` are the rows that the sequence already has."""
    labels, notes = list(dict.fromkeys(label for row in cells for label in row)), list[str]()
    if not any(text.strip() for row in cells for text in row.values()):
        return [CellProblem(None, None, "there are no rows yet", True)]
    try:
        rows = rows_from_cells(with_each_analyte(cells, method), method, _SOURCE, notify=notes.append)
    except InputError as error:
        problems = [_placed(line.removeprefix(f"{_SOURCE}: "), labels, None, True) for line in str(error).splitlines()]
        return [replace(problem, message=page_wording(problem.message)) for problem in problems]
    problems = [CellProblem(None, None, note.removeprefix(_SOURCE).lstrip(":, "), False, True) for note in notes]
    for index, messages in find_problems(method, [*earlier, *rows], calibration).items():
        if index is None:
            problems += [CellProblem(None, None, message, False) for message in messages]
        elif index >= len(earlier):
            row = rows[index - len(earlier)]
            line = int(row.sample.place.rpartition(" ")[2]) - 1
            causes = (_without_place(message, row.sample) for message in messages)
            problems += [_placed(cause, labels, line, bool(row.problems)) for cause in causes]
    worded = [replace(problem, message=page_wording(problem.message, method)) for problem in problems]
    return sorted(worded, key=lambda problem: -1 if problem.row is None else problem.row)


def _without_place(message: str, sample: Sample) -> str:
    rest = message.removeprefix(sample.place).removeprefix(f" ({sample.name})")
    return rest.removeprefix(", column ").removeprefix(": ")


def _placed(cause: str, labels: Sequence[str], row: int | None, blocking: bool) -> CellProblem:
    """A message about one cell begins with its column."""
    named = [label for label in labels if cause.startswith((f"{label} ", f"{label}:", f"column {label!r}"))]
    return CellProblem(row, max(named, key=len, default="type" if "no sample type" in cause else None), cause, blocking)
