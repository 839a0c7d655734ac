"""The rows of a sequence."""

from fastapi import APIRouter
from pydantic import Field

from cds.api.calls import Controlling, Processing, Reading
from cds.api.shapes import Reasoned
from cds.exchange.worklists import Cells, read_cells_for
from cds.processing import revisions
from cds.site.origins import refuse_if_elsewhere
from cds.store import Store
from cds.store.data import sequences
from cds.store.data.injections import list_injections
from cds.store.data.results import find_results
from cds.store.records import InjectionRecord, Result, SampleRecord

router = APIRouter(prefix="/samples", tags=["Samples"])


class SampleDetail(SampleRecord):
    injections: list[InjectionRecord]
    result: Result | None = Field(description="the newest version")


class Correction(Reasoned):
    cells: Cells = Field(description="the whole row as it should be: a cell that is left out becomes empty")


def describe_sample(store: Store, sample_id: int) -> SampleDetail:
    with store.read():
        return SampleDetail(
            **dict(sequences.get_sample(store, sample_id)),
            injections=list_injections(store, sample_id=sample_id),
            result=next(iter(find_results(store, sample_id=sample_id)), None),
        )


@router.get("/{sample_id}")
def get_sample(call: Reading, sample_id: int) -> SampleDetail:
    """A row, with its injections and its current result."""
    return describe_sample(call.store, sample_id)


@router.put("/{sample_id}")
def correct_sample(call: Processing, sample_id: int, body: Correction) -> SampleDetail:
    """Mend a weighing, a name or any other cell. Its result gets a new version; those that hang on it go stale."""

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
    """Give up a row that has not started."""

    def skip() -> SampleDetail:
        refuse_if_elsewhere(call.store, sequences.get_sample(call.store, sample_id).sequence_id)
        revisions.skip_row(call.store, call.actor, sample_id, body.reason)
        return describe_sample(call.store, sample_id)

    return call.once(SampleDetail, skip)
