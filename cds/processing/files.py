"""Storing and quantifying chromatograms that were recorded elsewhere."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cds.errors import InputError
from cds.formats import read
from cds.formats.method_files import LoadedMethod
from cds.formats.sequences.sheet import rows_from_cells
from cds.processing.channels import files_by_run, in_method_order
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
from cds.trace import Trace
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
    return _injection([path], read(path, time_unit=time_unit), method, channel)


def read_injections(
    paths: Sequence[Path], method: Method, *, channel: str | None = None, time_unit: str | None = None
) -> Iterator[tuple[Path, NewInjection]]:
    """Each with its first file. For a method with several channels, a run may be in one file for each."""
    if len(method.channels) < 2:
        yield from ((path, read_injection(path, method, channel=channel, time_unit=time_unit)) for path in paths)
        return
    files = [read(path, time_unit=time_unit) for path in paths]
    for places in files_by_run(files):
        traces = [trace for place in places for trace in files[place]]
        yield paths[places[0]], _injection([paths[place] for place in places], traces, method, channel)


def _injection(
    paths: Sequence[Path], traces: Sequence[Trace], method: Method | None, channel: str | None
) -> NewInjection:
    try:
        ordered = in_method_order(traces, method, channel)
    except InputError as error:
        raise InputError(f"{paths[0]}: {error}") from None
    original = Original.together([Original.of(path) for path in paths])
    return NewInjection(ordered, simulated=any(trace.simulated for trace in traces), original=original)


def file_as_row(
    path: Path, loaded: LoadedMethod | None, *, channel: str | None = None, time_unit: str | None = None
) -> FileRow:
    """One file as one sample, named as the file names it. `loaded.inputs` may also hold `name` and `type`."""
    injection = read_injection(path, loaded.method if loaded else None, channel=channel, time_unit=time_unit)
    return injection_as_row(path, injection, loaded)


def injection_as_row(path: Path, injection: NewInjection, loaded: LoadedMethod | None) -> FileRow:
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
            paths = [Path(file) for file in row.files]
            injections = [each for _, each in read_injections(paths, method, channel=channel, time_unit=time_unit)]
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
