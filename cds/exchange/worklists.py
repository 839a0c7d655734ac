"""Samples that a program hands in as rows of cells. Nothing in them can name a file on this machine."""

from collections.abc import Mapping, Sequence

from pydantic import Field, StrictFloat, StrictInt

from cds.errors import InputError
from cds.formats.method_files import LoadedMethod, method_from_text
from cds.formats.sequences.columns import fixed_column
from cds.formats.sequences.sheet import rows_from_cells
from cds.processing.sequence_checks import find_problems
from cds.sequence import Row
from cds.store import Store
from cds.store.data import sequences
from cds.store.data.calibrations import get_calibration
from cds.store.data.injections import list_injections
from cds.store.data.method_versions import method_text
from cds.store.data.results import find_results
from cds.store.records import InjectionRecord, Record, Result, SampleRecord, SequenceRecord
from methods import Method

Cells = dict[str, str | StrictInt | StrictFloat | None]


class RowProblem(Record):
    sample_id: int | None = Field(description="null for a problem of the sequence as a whole")
    message: str


class SequenceDetail(SequenceRecord):
    samples: list[SampleRecord] = Field(description="in the order of running")
    injections: list[InjectionRecord]
    results: list[Result] = Field(description="the newest version for each row that has one, in the rows' order")
    problems: list[RowProblem] = Field(description="what would keep rows that are still to run from giving a result")


def stored_method(store: Store, key: str, version: int | None, assignments: Mapping[str, str]) -> LoadedMethod:
    """By its id alone: unlike the command line's `--method`, never a path."""
    return method_from_text(method_text(store, key, version), key, assignments)


def read_cells(
    cells: Sequence[Cells], method: Method, source: str, defaults: Mapping[str, str] | None = None
) -> list[Row]:
    """Unlike a person's table, a program's is refused whole for one unreadable cell: it can simply send it again."""
    rows = rows_from_cells([_as_text(row) for row in cells], method, source, defaults=defaults)
    faults = [problem for row in rows for problem in row.problems]
    faults += [f"{row.sample.place}: a worklist names no files; upload them instead" for row in rows if row.files]
    if faults:
        raise InputError("\n".join(faults[:50]))
    return rows


def read_cells_for(store: Store, sequence_id: int, cells: Sequence[Cells], source: str) -> list[Row]:
    method = sequences.method_of(store, sequences.get_sequence(store, sequence_id))
    if method is None:
        raise InputError(f"sequence {sequence_id} has no method: reprocess it with one")
    return read_cells(cells, method, source)


def read_inputs(store: Store, sample: SampleRecord, cells: Cells) -> dict[str, float | str]:
    method = sequences.method_of(store, sequences.get_sequence(store, sample.sequence_id))
    known = [entry.name for entry in method.inputs] if method else []
    for label, value in cells.items():
        if not (method and method.find_input(label)):
            raise InputError(f"inputs: the method has no input {label!r}. It has: {', '.join(known) or 'none'}")
        if value is None or not str(value).strip():
            raise InputError(f"inputs: {label} is empty")
    row: Cells = {"name": sample.row.sample.name, "type": sample.row.sample.type, **cells}
    return read_cells_for(store, sample.sequence_id, [row], "inputs")[0].sample.inputs


def describe_sequence(store: Store, sequence_id: int) -> SequenceDetail:
    with store.read():
        sequence, samples = sequences.get_sequence(store, sequence_id), sequences.list_samples(store, sequence_id)
        results = {r.sample_id: r for r in find_results(store, sequence_id=sequence_id, limit=sequences.MOST_ROWS)}
        return SequenceDetail(
            **dict(sequence),
            samples=samples,
            injections=list_injections(store, sequence_id=sequence_id),
            results=[results[sample.id] for sample in samples if sample.id in results],
            problems=_problems(store, sequence, samples),
        )


def _problems(store: Store, sequence: SequenceRecord, samples: Sequence[SampleRecord]) -> list[RowProblem]:
    if all(sample.state != "pending" for sample in samples) or not (method := sequences.method_of(store, sequence)):
        return []
    borrowed = get_calibration(store, sequence.calibration_id).calibration if sequence.calibration_id else None
    return [
        RowProblem(sample_id=None if index is None else samples[index].id, message=message)
        for index, messages in find_problems(method, [sample.row for sample in samples], borrowed).items()
        if index is None or samples[index].state == "pending"
        for message in messages
    ]


def _as_text(row: Cells) -> dict[str, str]:
    cells = {label: _cell(label, value) for label, value in row.items() if value is not None}
    fixed = {fixed_column(label): (label, text) for label, text in cells.items()}
    name_label, name = fixed.get("name", ("name", ""))
    if not name.strip() and "lims_id" in fixed:
        cells[name_label] = fixed["lims_id"][1]
    return cells


def _cell(label: str, value: str | float) -> str:
    # With an exponent, 1.234 cannot be taken for a thousand, whatever decimal mark the text cells use.
    if isinstance(value, float) and fixed_column(label) is None and "e" not in repr(value):
        return f"{value!r}e0"
    return str(value)
