"""Runs that were recorded elsewhere: taking them in, finding them, and giving them a method."""

from dataclasses import asdict
from typing import Annotated, Any

from fastapi import File, Query, Response
from pydantic import Field

from cds.api.routes.uploads import Upload
from cds.api.shapes import Id, assigned
from cds.errors import InputError
from cds.exchange.uploads import sequence_name
from cds.exchange.worklists import stored_method
from cds.processing.files import store_files
from cds.processing.stored_runs import quantify_stored
from cds.store import Store
from cds.store.data import sequences
from cds.store.data.injections import list_injections
from cds.store.data.run_search import StoredRun, find_runs, get_runs
from cds.web.cells import recorded_columns
from cds.web.messages import page_wording
from cds.web.pages.grid import SequenceGrid
from cds.web.pages.method_library import method_titles
from cds.web.routing import PAGE_SIZE, MaybeId, Text, Visiting, page_router
from cds.web.run_cells import rows_with_runs, run_labels, starting_rows

router = page_router()

MOST_RUNS = 500  # in one grid or editor
RunIds = Annotated[list[Id], Field(max_length=MOST_RUNS)]
RunsAsked = Annotated[list[Id], Query(max_length=MOST_RUNS)]


class StoredRunsGrid(SequenceGrid):
    name: Text
    runs: RunIds
    channel: Text = ""


def chosen_runs(
    store: Store, injection_ids: list[int], sequence_id: int | None = None, *, newest: bool = False
) -> list[StoredRun]:
    """Those that are named, or else the complete ones of a sequence: with `newest`, as many as a page takes."""
    if not injection_ids and sequence_id is not None:
        sequences.get_sequence(store, sequence_id)
        own = list_injections(store, sequence_id=sequence_id)
        injection_ids = [injection.id for injection in own if injection.state == "complete"]
        if len(injection_ids) > MOST_RUNS and not newest:
            raise InputError(f"sequence {sequence_id} has over {MOST_RUNS} runs. Choose some on the page “Runs”.")
    return get_runs(store, list(dict.fromkeys(injection_ids))[-MOST_RUNS:])


def described_runs(runs: list[StoredRun]) -> list[dict[str, Any]]:
    """For the pages' scripts."""
    labels = run_labels(runs)
    return [
        {
            "id": run.id,
            "name": run.row.sample.name,
            "type": run.row.sample.type,
            "file": labels[run.id],
            "sequence": run.sequence_name,
            "traces": [{"id": t.id, "channel": t.channel, "unit": t.unit} for t in run.injection.traces],
        }
        for run in runs
    ]


@router.get("/runs")
def run_list(visit: Visiting, search: Text = "", waiting: Text = "", before: MaybeId = None) -> Response:
    found = find_runs(visit.store, search=search, without_method=bool(waiting), before=before, limit=PAGE_SIZE + 1)
    return visit.show("sequences/runs.html", page=visit.paged(found), wanted={"search": search, "waiting": waiting})


@router.get("/pages/runs")
def run_choices(visit: Visiting, search: Text = "", sequence: MaybeId = None) -> list[dict[str, Any]]:
    if sequence is not None:
        return described_runs(chosen_runs(visit.store, [], sequence))
    return described_runs(find_runs(visit.store, search=search, limit=PAGE_SIZE))


@router.get("/runs/quantify")
def quantify_form(visit: Visiting, run: RunsAsked = [], sequence: MaybeId = None, method: Text = "") -> Response:  # noqa: B006
    visit.actor.require("process")
    runs = chosen_runs(visit.store, run, sequence)
    if not runs:
        raise InputError("no run is chosen. Tick some on the page “Runs”.")
    names = list(dict.fromkeys(each.sequence_name for each in runs))
    channels = [[trace.channel for trace in each.injection.traces] for each in runs]
    start = {
        "runs": [each.id for each in runs],
        "rows": starting_rows(runs),
        "columns": [asdict(column) for column in recorded_columns(None)],
    }
    return visit.show(
        "sequences/quantify.html",
        name=names[0] if len(names) == 1 else sequence_name([each.row for each in runs]),
        methods=method_titles(visit.store),
        method=method,
        channels=list(dict.fromkeys(name for own in channels if len(own) > 1 for name in own)),
        start=start,
    )


@router.post("/pages/runs/quantify")
def quantify(visit: Visiting, given: StoredRunsGrid) -> dict[str, str]:
    """Gives the page to go to."""
    visit.actor.require("process")
    store, loaded = visit.store, stored_method(visit.store, given.method, None, given.options)
    try:
        paired = rows_with_runs(given.rows, chosen_runs(store, given.runs), loaded.method)
        sequence = quantify_stored(
            store,
            visit.actor,
            given.name,
            [(row, [run.id for run in runs]) for row, runs in paired],
            loaded,
            channel=given.channel or None,
            calibration=str(given.calibration) if given.calibration else None,
        )
    except InputError as error:
        raise type(error)(page_wording(str(error).replace("grid, row", "Row"), loaded.method)) from None
    return {"url": _results_of(store, sequence.id)}


@router.post("/pages/uploads")
def take_files(visit: Visiting, form: Annotated[Upload, File()]) -> dict[str, Any]:
    """Several runs with no sequence table are stored without the method: the grid asks what each one is."""
    visit.actor.require("record")
    store, notes = visit.store, list[str]()
    loaded = stored_method(store, form.method, None, assigned(form.set)) if form.method else None
    try:
        upload = form.read(loaded, notes.append)
        to_grid = len(upload.rows) > 1 and not upload.has_table and visit.actor.may("process")
        sequence = store_files(
            store,
            visit.actor,
            sequence_name([entry.row for entry in upload.rows]),
            upload.rows,
            None if to_grid else loaded,
            calibration=form.calibration or None,
        )
    except InputError as error:
        raise type(error)(page_wording(str(error), loaded.method if loaded else None)) from None
    return {
        "url": f"/runs/quantify?sequence={sequence.id}&method={form.method}"
        if to_grid
        else _results_of(store, sequence.id),
        "sequence": sequence.id,
        "notes": [page_wording(note) for note in notes],
    }


def _results_of(store: Store, sequence_id: int) -> str:
    first, *others = sequences.list_samples(store, sequence_id)
    return f"/sequences/{sequence_id}" if others else f"/samples/{first.id}/result"
