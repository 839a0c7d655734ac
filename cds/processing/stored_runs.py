"""Giving stored runs a method: runs that were imported without one, or that another method is to quantify too."""

from collections.abc import Sequence
from dataclasses import replace

from cds.errors import InputError
from cds.formats.method_files import LoadedMethod
from cds.processing.channels import in_method_order
from cds.processing.files import FileRow, store_files
from cds.sequence import Row
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.injections import NewInjection, get_injection, load_trace
from cds.store.data.originals import load_original
from cds.store.records import SequenceRecord
from methods import Method


def quantify_stored(
    store: Store,
    actor: Actor,
    name: str,
    rows: Sequence[tuple[Row, Sequence[int]]],
    loaded: LoadedMethod,
    *,
    channel: str | None = None,
    calibration: str | None = None,
) -> SequenceRecord:
    """One new sequence, of rows that are each given with the ids of their stored injections.

    The runs may come from any sequences, which stay as they are: the new one has the same points and original files.
    """
    actor.require("submit")
    file_rows = []
    for row, injection_ids in rows:
        if not injection_ids:
            raise InputError(f"{row.sample.name} has no run")
        injections = tuple(stored_injection(store, each, loaded.method, channel) for each in injection_ids)
        sample = row.sample.model_copy(update={"injections": len(injections)})
        files = tuple(each.original.name for each in injections if each.original)
        file_rows.append(FileRow(row.model_copy(update={"sample": sample, "files": files}), injections))
    return store_files(store, actor, name, file_rows, loaded, calibration=calibration)


def stored_injection(
    store: Store, injection_id: int, method: Method | None, channel: str | None = None
) -> NewInjection:
    """A stored run, as if its file had just been read for this method."""
    stored = get_injection(store, injection_id)
    place = stored.file_name or f"injection {injection_id}"
    if stored.state != "complete":
        raise InputError(f"{place} is {stored.state.replace('_', ' ')}, so it cannot be quantified: {stored.note}")
    try:
        traces = in_method_order([load_trace(store, trace.id) for trace in stored.traces], method, channel)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    original = load_original(store, stored.file_id) if stored.file_id is not None else None
    return NewInjection(
        traces,
        instrument=stored.instrument,
        simulated=stored.simulated,
        original=original and replace(original, name=stored.file_name or original.name),
        note=f"the run that was first stored as injection {injection_id}",
    )
