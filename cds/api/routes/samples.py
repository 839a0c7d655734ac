"""The rows of a sequence."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from cds.api.calls import Controlling, Processing, Reading, Submitting
from cds.api.shapes import Id, Name, Page, Paged, Reasoned
from cds.exchange.worklists import Cells, read_cells_for, read_inputs
from cds.processing.changes import revisions, worklist_changes
from cds.site.origins import refuse_if_elsewhere
from cds.store import Store
from cds.store.data import sequences
from cds.store.data.injections import list_injections
from cds.store.data.results import find_results
from cds.store.records import InjectionRecord, Result, RowState, SampleRecord

router = APIRouter(prefix="/samples", tags=["Samples"])


class SampleDetail(SampleRecord):
    injections: list[InjectionRecord]
    result: Result | None = Field(description="the newest version")


class Correction(Reasoned):
    cells: Cells = Field(description="the whole row as it should be: a cell that is left out becomes empty")


class SampleQuery(Paged):
    lims_id: Name | None = None
    name: Name | None = Field(None, description="the sample's whole name")
    state: RowState | None = None
    sequence_id: Id | None = None


class Inputs(Reasoned):
    inputs: Cells = Field(
        min_length=1, description="by the method's names; the others stay", examples=[{"water_pct": 0.05}]
    )


def describe_sample(store: Store, sample_id: int) -> SampleDetail:
    with store.read():
        return SampleDetail(
            **dict(sequences.get_sample(store, sample_id)),
            injections=list_injections(store, sample_id=sample_id),
            result=next(iter(find_results(store, sample_id=sample_id)), None),
        )


@router.get("")
def find_samples(call: Reading, query: Annotated[SampleQuery, Query()]) -> Page[SampleDetail]:
    """Rows of any sequence, newest first, whether or not they have a result yet."""
    with call.store.read():
        found = sequences.find_samples(call.store, **dict(query))
        return query.page([describe_sample(call.store, sample.id) for sample in found])


@router.patch("/{sample_id}/inputs")
def complete_inputs(call: Submitting, sample_id: int, body: Inputs) -> SampleDetail:
    """Set inputs such as a weighing. Once the sample is injected, only one that its result lacks can be added."""

    def complete() -> SampleDetail:
        sample = sequences.get_sample(call.store, sample_id)
        if sample.state == "pending":
            refuse_if_elsewhere(call.store, sample.sequence_id)
        inputs = read_inputs(call.store, sample, body.inputs)
        worklist_changes.complete_inputs(call.store, call.actor, sample_id, inputs, body.reason)
        return describe_sample(call.store, sample_id)

    return call.once(SampleDetail, complete)


@router.get("/{sample_id}")
def get_sample(call: Reading, sample_id: int) -> SampleDetail:
    """A row, with its injections and its current result."""
    return describe_sample(call.store, sample_id)


@router.put("/{sample_id}")
def correct_sample(call: Processing, sample_id: int, body: Correction) -> SampleDetail:
    """Correct a weighing, a name or another cell. Its result gets a new version; those that use it go stale."""

    def correct() -> SampleDetail:
        sample = sequences.get_sample(call.store, sample_id)
        if sample.state == "pending":
            refuse_if_elsewhere(call.store, sample.sequence_id)
        [row] = read_cells_for(call.store, sample.sequence_id, [body.cells], "the correction")
        placed = row.sample.model_copy(update={"place": sample.row.sample.place})
        revisions.correct_row(call.store, call.actor, sample_id, row.model_copy(update={"sample": placed}), body.reason)
        return describe_sample(call.store, sample_id)

    return call.once(SampleDetail, correct)


@router.post("/{sample_id}/skip")
def skip_sample(call: Controlling, sample_id: int, body: Reasoned) -> SampleDetail:
    """Give up a pending row. If it has a `lims_id`, the feed tells of it with a result that is `not_reportable`."""

    def skip() -> SampleDetail:
        refuse_if_elsewhere(call.store, sequences.get_sample(call.store, sample_id).sequence_id)
        revisions.skip_row(call.store, call.actor, sample_id, body.reason)
        return describe_sample(call.store, sample_id)

    return call.once(SampleDetail, skip)
