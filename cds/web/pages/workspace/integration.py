"""Changing an integration setting or event once, for every injection of a sequence."""

from typing import Any

from fastapi import Response
from pydantic import BaseModel, Field, ValidationError

from cds.api.shapes import Id, Reasoned
from cds.errors import ConflictError, InputError, NotFoundError
from cds.presentation.history import setting_differences
from cds.presentation.integration_settings import EVENT_LABELS, SETTING_LABELS
from cds.processing.reprocessing import integration_change
from cds.store import Store
from cds.store.data.injections import get_integration, list_injections
from cds.store.data.results import computed_status, get_result, listed_results
from cds.store.data.sequences import get_sequence, method_of
from cds.store.records import SequenceRecord
from cds.web.changes import changed_amounts
from cds.web.peak_tables import named_peaks
from cds.web.rendering import fragment
from cds.web.routing import Visiting, page_router
from integration import Settings

router = page_router()


class SettingsDraft(BaseModel):
    settings: dict[str, dict[str, Any]] = Field(max_length=16)


class ReasonedSettings(Reasoned):
    settings: dict[str, dict[str, Any]] = Field(max_length=16)
    based_on: Id
    pass_on: bool


@router.get("/sequences/{sequence_id}/integration")
def integration_page(visit: Visiting, sequence_id: int) -> Response:
    visit.actor.require("process")
    store = visit.store
    with store.read():
        sequence = get_sequence(store, sequence_id)
        settings = {channel: each.model_dump(mode="json") for channel, each in _saved(store, sequence).items()}
        units = {t.id: t.unit for run in list_injections(store, sequence_id=sequence_id) for t in run.traces}
        runs = [
            {
                "name": f"{number}. {result.name}" + (f", {used.channel}" if used.channel else ""),
                "channel": used.channel if used.channel in settings else "",
                "trace": {"id": used.trace_id, "unit": units[used.trace_id]},
                "saved_peaks": f"/pages/results/{result.id}/peaks/{place}",
            }
            for number, result in enumerate((each.result for each in listed_results(store, sequence_id)), 1)
            for place, used in enumerate(result.injections)
        ]
        return visit.show(
            "workspace/integration.html",
            sequence=sequence,
            runs=runs,
            script_data={
                "sequence_id": sequence_id,
                "based_on": sequence.method_id,
                "settings": settings,
                "runs": runs,
            },
            differences=(),
            moved=(),
            obstacle=integration_change.obstacle(store, sequence),
            can_pass_on=integration_change.can_pass_on(store, sequence),
        )


@router.get("/pages/results/{result_id}/peaks/{place}")
def saved_peaks(visit: Visiting, result_id: int, place: int) -> list[dict[str, Any]]:
    """Of one of the result's injections. They are shown until a preview, which integrates every run, is needed."""
    result = get_result(visit.store, result_id)
    if place not in range(len(result.injections)):
        raise NotFoundError(f"result {result_id} has no injection at place {place}")
    integration = get_integration(visit.store, result.injections[place].integration_id).integration
    names = result.outcome.peak_names
    return named_peaks(integration, names[place] if names else ()) if integration else []


@router.post("/pages/sequences/{sequence_id}/integration/preview")
def preview(visit: Visiting, sequence_id: int, draft: SettingsDraft) -> dict[str, Any]:
    """A setting that cannot apply is an everyday answer here, not a failed request."""
    visit.actor.require("process")
    saved = _saved(visit.store, get_sequence(visit.store, sequence_id))
    try:
        settings = _checked(draft.settings)
        previewed = integration_change.preview_settings(visit.store, sequence_id, settings)
    except (InputError, ConflictError) as error:
        return {"problem": str(error)}
    differences = [each for channel in saved for each in setting_differences(saved[channel], settings[channel])]
    rows = [
        (result, computed_status(outcome), changed_amounts(result, outcome), outcome)
        for result, outcome in previewed.rows
    ]
    moved = [row for row in rows if row[2] or row[1] != row[0].status]
    return {
        "differs": bool(differences),
        "html": fragment("workspace/moved.html", differences=differences, moved=moved, rows=len(rows)),
        "peaks": {trace_id: named_peaks(*found) for trace_id, found in previewed.traces.items()},
    }


@router.post("/pages/sequences/{sequence_id}/integration", status_code=204)
def apply(visit: Visiting, sequence_id: int, change: ReasonedSettings) -> None:
    integration_change.change_settings(
        visit.store,
        visit.actor,
        sequence_id,
        _checked(change.settings),
        change.reason,
        based_on=change.based_on,
        pass_on=change.pass_on,
    )


def _saved(store: Store, sequence: SequenceRecord) -> dict[str, Settings]:
    if (method := method_of(store, sequence)) is None:
        raise ConflictError("the sequence has no method, and so no settings to change")
    return integration_change.settings_of(method)


def _checked(given: dict[str, dict[str, Any]]) -> dict[str, Settings]:
    """An emptied field means the default. A fault is named as the form names it."""
    try:
        return {
            channel: Settings.model_validate({key: value for key, value in fields.items() if value is not None})
            for channel, fields in given.items()
        }
    except ValidationError as error:
        fault = error.errors()[0]
        place = next((str(part) for part in fault["loc"] if part in SETTING_LABELS | EVENT_LABELS), "Settings")
        cause = "its end must come after its start" if "end_s" in fault["msg"] else fault["msg"]
        raise InputError(f"{(SETTING_LABELS | EVENT_LABELS).get(place, place)}: {cause}") from None
