"""The list of sequences, one sequence as it runs, and the correction of a row."""

from collections import defaultdict
from typing import Literal, get_args

from fastapi import Response

from cds.errors import ConflictError
from cds.exchange.worklists import describe_sequence
from cds.site.origins import find_origin
from cds.store.data import sequences
from cds.store.data.calibrations import list_calibrations
from cds.store.data.injections import list_injections
from cds.store.data.method_versions import get_version, list_versions
from cds.store.data.results import find_results
from cds.store.records import SequenceState
from cds.web.cells import cells_of, columns_of
from cds.web.routing import PAGE_SIZE, MaybeId, Text, Visiting, page_router, redirect

router = page_router()


@router.get("/sequences")
def sequence_list(
    visit: Visiting,
    search: Text = "",
    state: SequenceState | Literal[""] = "",
    method: Text = "",
    before: MaybeId = None,
) -> Response:
    found = sequences.list_sequences(
        visit.store,
        search=search.strip(),
        states=[state] if state else [],
        method=method or None,
        before=before,
        limit=PAGE_SIZE + 1,
    )
    return visit.show(
        "sequences/sequences.html",
        page=visit.paged(found),
        wanted={"search": search, "state": state, "method": method},
        states=get_args(SequenceState),
        methods=sorted({version.key for version in list_versions(visit.store)}),
        simulators={status.name for status in visit.instruments() if status.simulated},
    )


@router.get("/sequences/{sequence_id}")
def sequence_page(visit: Visiting, sequence_id: int) -> Response:
    store, sequence, instruments = visit.store, describe_sequence(visit.store, sequence_id), visit.instruments()
    injections, problems = defaultdict(list), defaultdict(list)
    for injection in sequence.injections:
        injections[injection.sample_id].append(injection)
    for problem in sequence.problems:
        problems[problem.sample_id].append(problem.message)
    usable = list_calibrations(store, method=sequence.method, limit=20) if sequence.method else []
    return visit.show(
        "sequences/sequence.html",
        sequence=sequence,
        version=get_version(store, sequence.method_id) if sequence.method_id else None,
        method_versions=[(v.id, f"{v.key}, version {v.version}") for v in list_versions(store)],
        stored_calibrations=[c for c in usable if c.sequence_id != sequence_id and c.options == sequence.options],
        injections=injections,
        problems=problems,
        results={result.sample_id: result for result in sequence.results},
        calibrations=list_calibrations(store, sequence_id=sequence_id),
        instruments=instruments,
        instrument=next((status for status in instruments if status.sequence_id == sequence_id and status.busy), None),
        origin=find_origin(store, sequence_id),
    )


@router.get("/samples/{sample_id}/result")
def newest_of_sample(visit: Visiting, sample_id: int) -> Response:
    """Its current result; failing that its last injection, or else its sequence."""
    sample = sequences.get_sample(visit.store, sample_id)
    if results := find_results(visit.store, sample_id=sample_id):
        return redirect(f"/results/{results[0].id}")
    injections = list_injections(visit.store, sample_id=sample_id)
    return redirect(f"/injections/{injections[-1].id}" if injections else f"/sequences/{sample.sequence_id}")


@router.get("/samples/{sample_id}/correct")
def correction_form(visit: Visiting, sample_id: int) -> Response:
    visit.actor.require("process")
    sample = sequences.get_sample(visit.store, sample_id)
    sequence = sequences.get_sequence(visit.store, sample.sequence_id)
    if (method := sequences.method_of(visit.store, sequence)) is None:
        raise ConflictError("this file was stored with no method, so its row has no cells to correct")
    return visit.show(
        "sequences/correct.html",
        sample=sample,
        sequence=sequence,
        cells=cells_of(sample.row),
        columns=columns_of(method),
        method=method,
    )
