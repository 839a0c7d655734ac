"""Sequences: handing in a worklist, running it, and working it out again."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from cds.api.calls import Controlling, Processing, Reading, Submitting, Write
from cds.api.shapes import Id, Name, Page, Paged, Reasoned, download, gives
from cds.errors import InputError
from cds.exchange.worklists import Cells, SequenceDetail, describe_sequence, read_cells, read_cells_for, stored_method
from cds.processing.changes import revisions, worklist_changes
from cds.processing.reprocessing import reprocess
from cds.site import control
from cds.site.messages import Action
from cds.site.origins import refuse_if_elsewhere
from cds.store.data import sequences
from cds.store.data.calibrations import choose_calibration
from cds.store.records import SequenceRecord, SequenceState
from methods.base import Frozen

router = APIRouter(prefix="/sequences", tags=["Sequences"])


class SequenceQuery(Paged):
    state: list[SequenceState] = Field([], description="any of these")
    instrument: Name | None = None
    method: Name | None = None
    uid: Name | None = None
    search: Name = Field("", description="a part of the name, in any case")


class Rows(Frozen):
    rows: list[Cells] = Field(
        min_length=1,
        max_length=sequences.MOST_ROWS,
        description="cells by column, as in a sequence file; `lims_id` is your own id, and the name if there is none",
        examples=[[{"lims_id": "FUEL-0001", "vial": 1}]],
    )


class Worklist(Rows):
    name: Name = "worklist"
    method: Name = Field(description="the id of a built-in or a stored method", examples=["astm-d5441-100m"])
    method_version: Id | None = None
    options: dict[str, str] = Field({}, description="the method's options, and inputs for the rows that lack them")
    calibration: Id | Name | None = Field(None, description="for rows with no standards: an id, or `latest`")
    instrument: Name | None = None
    start: bool = Field(False, description="queue it on `instrument` at once; if that fails, nothing is stored")


class Start(Frozen):
    instrument: Name | None = Field(None, description="by default the sequence's own")


class NewOrder(Frozen):
    sample_ids: list[Id] = Field(description="pending rows, which change places among themselves")


class Reprocessing(Reasoned):
    method_id: Id | None = Field(None, description="a stored version of a method; by default the sequence's own")
    options: dict[str, str] = Field(default_factory=dict)
    calibration_id: Id | None = None
    clear_edits: bool = Field(False, description="drop manual edits instead of replaying them")


@router.get("")
def list_sequences(call: Reading, query: Annotated[SequenceQuery, Query()]) -> Page[SequenceRecord]:
    """Newest first."""
    return query.page(sequences.list_sequences(call.store, states=query.state, **query.model_dump(exclude={"state"})))


@router.post("", status_code=201)
def submit_worklist(call: Submitting, body: Worklist) -> SequenceDetail:
    """A new sequence. An unreadable cell refuses it whole; what is only missing so far is listed in `problems`."""
    loaded = stored_method(call.store, body.method, body.method_version, body.options)
    rows = read_cells(body.rows, loaded.method, "worklist", loaded.inputs)
    if body.start and not body.instrument:
        raise InputError("`start` needs an `instrument`")
    simulated = bool(body.instrument and control.find_instrument(call.store, call.station, body.instrument).simulated)

    def submit() -> SequenceDetail:
        calibration_id = None
        if body.calibration is not None:
            calibration_id = choose_calibration(
                call.store, str(body.calibration), loaded.method, simulated=simulated, instrument=body.instrument
            )
        sequence = sequences.create_sequence(
            call.store,
            call.actor,
            body.name,
            rows,
            method_text=loaded.text,
            options=loaded.method.chosen,
            instrument=body.instrument,
            calibration_id=calibration_id,
        )
        if body.start:
            control.command(call.store, call.station, call.actor, sequence.id, "start")
        return describe_sequence(call.store, sequence.id)

    return call.once(SequenceDetail, submit)


@router.get("/{sequence_id}")
def get_sequence(call: Reading, sequence_id: int) -> SequenceDetail:
    """With its rows, their injections and their current results."""
    return describe_sequence(call.store, sequence_id)


@router.get("/{sequence_id}/report.pdf", **gives("application/pdf"))
def get_sequence_report(call: Reading, sequence_id: int) -> Response:
    """The whole sequence's report."""
    from cds.reports import sequence_report  # lazy: it brings matplotlib

    report = sequence_report(call.store, sequence_id)
    return download(report, f"sequence-{sequence_id}.pdf", "application/pdf", inline=True)


@router.post("/{sequence_id}/rows", status_code=201)
def add_rows(call: Submitting, sequence_id: int, body: Rows) -> SequenceDetail:
    """Append rows, even while it runs."""
    rows = read_cells_for(call.store, sequence_id, body.rows, "added rows")

    def add() -> SequenceDetail:
        refuse_if_elsewhere(call.store, sequence_id)
        sequences.add_rows(call.store, call.actor, sequence_id, rows)
        return describe_sequence(call.store, sequence_id)

    return call.once(SequenceDetail, add)


@router.put("/{sequence_id}/order")
def reorder_rows(call: Controlling, sequence_id: int, body: NewOrder) -> SequenceDetail:
    """Change the order of rows that have not started."""

    def reorder() -> SequenceDetail:
        refuse_if_elsewhere(call.store, sequence_id)
        sequences.reorder_pending(call.store, call.actor, sequence_id, body.sample_ids)
        return describe_sequence(call.store, sequence_id)

    return call.once(SequenceDetail, reorder)


@router.post("/{sequence_id}/start", status_code=202)
def start_sequence(call: Controlling, sequence_id: int, body: Start | None = None) -> SequenceRecord:
    """Queue it on an instrument. One that was halted, aborted or failed goes on where it stopped."""
    return _command(call, sequence_id, "start", body.instrument if body else None)


@router.post("/{sequence_id}/pause", status_code=202)
def pause_sequence(call: Controlling, sequence_id: int) -> SequenceRecord:
    """Hold it after the injection under way."""
    return _command(call, sequence_id, "pause")


@router.post("/{sequence_id}/resume", status_code=202)
def resume_sequence(call: Controlling, sequence_id: int) -> SequenceRecord:
    """Let a paused sequence go on."""
    return _command(call, sequence_id, "resume")


@router.post("/{sequence_id}/abort", status_code=202)
def abort_sequence(call: Controlling, sequence_id: int) -> SequenceRecord:
    """Stop it now. What was recorded is kept."""
    return _command(call, sequence_id, "abort")


@router.post("/{sequence_id}/cancel")
def cancel_draft(call: Controlling, sequence_id: int, body: Reasoned) -> SequenceDetail:
    """Give up a worklist of which nothing was injected. It ends as `aborted`, with every row skipped."""

    def cancel() -> SequenceDetail:
        refuse_if_elsewhere(call.store, sequence_id)
        worklist_changes.cancel_draft(call.store, call.actor, sequence_id, body.reason)
        return describe_sequence(call.store, sequence_id)

    return call.once(SequenceDetail, cancel)


@router.post("/{sequence_id}/recalculate")
def recalculate_sequence(call: Processing, sequence_id: int, body: Reasoned) -> SequenceDetail:
    """New versions for its stale results, from the integrations as they stand."""

    def recalculate() -> SequenceDetail:
        revisions.recalculate(call.store, call.actor, sequence_id, body.reason)
        return describe_sequence(call.store, sequence_id)

    return call.once(SequenceDetail, recalculate)


@router.post("/{sequence_id}/reprocess")
def reprocess_sequence(call: Processing, sequence_id: int, body: Reprocessing) -> SequenceDetail:
    """Integrate and quantify it again. Every result that is not signed gets a new version."""

    def again() -> SequenceDetail:
        reprocess.reprocess_sequence(call.store, sequence_id, reprocess.Request(actor=call.actor, **dict(body)))
        return describe_sequence(call.store, sequence_id)

    return call.once(SequenceDetail, again, atomic=False)


def _command(call: Write, sequence_id: int, action: Action, instrument: str | None = None) -> SequenceRecord:
    return call.once(
        SequenceRecord,
        lambda: control.command(call.store, call.station, call.actor, sequence_id, action, instrument),
        atomic=False,
    )
