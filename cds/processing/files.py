"""Storing and quantifying chromatograms that were recorded elsewhere."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from cds.errors import InputError
from cds.formats import read
from cds.formats.method_files import LoadedMethod
from cds.formats.sequences.sheet import rows_from_cells
from cds.processing.channels import in_method_order
from cds.processing.intake import process_sequence
from cds.processing.sequence_checks import find_problems, require_runnable_row
from cds.sequence import Row
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.calibrations import choose_calibration, get_calibration
from cds.store.data.injections import NewInjection, store_injection
from cds.store.data.originals import Original
from cds.store.data.sequences import create_sequence, list_samples
from cds.store.records import SequenceRecord
from methods import Method
from methods.samples import Sample


@dataclass(frozen=True)
class FileRow:
    """A row with its files read."""

    row: Row
    injections: tuple[NewInjection, ...]


def read_injection(
    path: Path, method: Method | None, *, channel: str | None = None, time_unit: str | None = None
) -> NewInjection:
    traces = read(path, time_unit=time_unit)
    try:
        ordered = in_method_order(traces, method, channel)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return NewInjection(ordered, simulated=ordered[0].simulated, original=Original.of(path))


def file_as_row(
    path: Path, loaded: LoadedMethod | None, *, channel: str | None = None, time_unit: str | None = None
) -> FileRow:
    """One file as one sample, named as the file names it. `loaded.inputs` may also hold `name` and `type`."""
    injection = read_injection(path, loaded.method if loaded else None, channel=channel, time_unit=time_unit)
    name = (injection.traces[0].sample_name or "").replace("\x00", "").strip() or _stem(path)
    row = Row(sample=Sample(name=name))
    if loaded is not None:
        [row] = rows_from_cells([{"name": name, **loaded.inputs}], loaded.method, str(path))
    sample = row.sample.model_copy(update={"place": str(path)})
    return FileRow(row.model_copy(update={"sample": sample, "files": (path.name,)}), (injection,))


def read_rows(
    rows: Sequence[Row],
    method: Method,
    *,
    channel: str | None = None,
    time_unit: str | None = None,
    advance: Callable[[], None] = lambda: None,
) -> list[FileRow]:
    """Read every row's files. All that cannot be read are listed in one error."""
    found, faults = [], []
    for row in rows:
        try:
            if not row.files:
                raise InputError("its `file` cell is empty; `cds run` is for samples that are still to be injected")
            injections = [read_injection(Path(f), method, channel=channel, time_unit=time_unit) for f in row.files]
            found.append(FileRow(_expecting(row, len(injections)), tuple(injections)))
        except InputError as error:
            faults.append(f"{row.sample.place}: {error}")
        advance()
    if faults:
        raise InputError("\n".join(faults))
    return found


def store_files(
    store: Store,
    actor: Actor,
    name: str,
    rows: Sequence[FileRow],
    loaded: LoadedMethod | None,
    *,
    calibration: str | None = None,
) -> SequenceRecord:
    """Keep the rows, and process them. With no method they are only integrated."""
    sequence = keep_files(store, actor, name, rows, loaded, calibration=calibration)
    process_sequence(store, actor, sequence.id)
    return sequence


def keep_files(
    store: Store,
    actor: Actor,
    name: str,
    rows: Sequence[FileRow],
    loaded: LoadedMethod | None,
    *,
    calibration: str | None = None,
) -> SequenceRecord:
    """The raw data alone, as one finished sequence: all of it or none."""
    calibration_id = None
    if loaded is not None:
        if calibration is not None:
            simulated = any(injection.simulated for entry in rows for injection in entry.injections)
            calibration_id = choose_calibration(store, calibration, loaded.method, simulated=simulated)
        stored = get_calibration(store, calibration_id).calibration if calibration_id else None
        plain = [entry.row for entry in rows]
        require_runnable_row(plain, find_problems(loaded.method, plain, stored))
    with store.atomic():
        sequence = create_sequence(
            store,
            actor,
            name,
            [entry.row for entry in rows],
            method_text=loaded.text if loaded else None,
            options=loaded.method.chosen if loaded else None,
            calibration_id=calibration_id,
            state="done",
        )
        for sample, entry in zip(list_samples(store, sequence.id), rows, strict=True):
            for injection in entry.injections:
                store_injection(store, actor, sample.id, injection)
    return sequence


def _stem(path: Path) -> str:
    return Path(path.absolute().name.removesuffix(".gz")).stem


def _expecting(row: Row, files: int) -> Row:
    """The files that are named are the row's injections, whatever number it planned."""
    return row.model_copy(update={"sample": row.sample.model_copy(update={"injections": files})})
