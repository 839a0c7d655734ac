"""Editing a method on the lab's own runs. Its text is what is saved; the fields and the mouse rewrite that text."""

from dataclasses import asdict
from itertools import count
from typing import Any

from fastapi import Response
from pydantic import BaseModel, Field, FiniteFloat

import methods
from cds.api.shapes import Id
from cds.errors import InputError
from cds.processing.runs import new_method
from cds.store import Store
from cds.store.data.injections import load_trace
from cds.store.data.method_versions import list_versions, method_text
from cds.store.data.run_search import StoredRun, get_runs
from cds.store.data.sequences import get_sequence, list_sequences
from cds.web.editing.changes import AnyChange, Name
from cds.web.editing.form import form_of
from cds.web.editing.preview import MethodPreview
from cds.web.messages import page_wording
from cds.web.pages.stored_runs import MOST_RUNS, RunIds, RunsAsked, chosen_runs, described_runs
from cds.web.prediction import expected_separation, mistimed, predicted_run, predicted_times
from cds.web.routing import MaybeId, Text, Visit, Visiting, page_router
from methods import Method, MethodError
from methods.calculation.preflight import known_components, vet
from methods.files.drafting import method_id
from methods.files.editing import MethodText
from methods.files.named_times import NamedTime
from methods.files.retiming import retime, with_retention_times

router = page_router()
_SOURCE = "The method"
_RUNS_FOR_NAMES = 5  # a new method takes the vendor's peak names from this many runs


class MethodDraft(BaseModel):
    text: str = Field(max_length=500_000)
    options: dict[Text, Text] = Field(default_factory=dict)

    def method(self, text: str | None = None) -> Method:
        return methods.parse_method(self.text if text is None else text, _SOURCE, self.options)


class NamedPeak(BaseModel):
    name: Name
    time_s: FiniteFloat
    was_s: list[FiniteFloat]  # the component's times before the peak was given to it


class Retiming(BaseModel):
    run: Id
    named: list[NamedPeak] = Field(default_factory=list, max_length=500)


class DraftChange(MethodDraft):
    change: AnyChange | None = None
    retiming: Retiming | None = None
    take_predicted_times: bool = False
    title: Text = ""  # of a new method, which takes its id from it


class DraftPreview(MethodDraft):
    run: Id
    trace: Id
    runs: RunIds = Field(default_factory=list)
    rows: list[dict[str, str]] | None = Field(None, max_length=MOST_RUNS)
    calibration: MaybeId = None


@router.get("/methods/new")
def editor_for_new(visit: Visiting, run: RunsAsked = [], sequence: MaybeId = None) -> Response:  # noqa: B006
    visit.actor.require("edit_methods")
    runs = chosen_runs(visit.store, run, sequence)
    if not runs:
        return visit.show("methods/first_runs.html")
    traces = [[load_trace(visit.store, trace.id) for trace in each.injection.traces] for each in runs[:_RUNS_FOR_NAMES]]
    alike = [own for own in traces if [t.channel for t in own] == [t.channel for t in traces[0]]]
    named = [own for own in alike if any(peak.name for trace in own for peak in trace.vendor_peaks)]
    first_only = [traces[0][0].channel] if len(traces[0]) > 1 and not named else []  # a click adds another
    made = new_method(
        named or traces[:1], id=_free_id(visit.store, "my-method"), title="My method", channels=first_only
    )
    return _editor(visit, None, made.text, runs, notes=made.notes)


@router.get("/methods/{key}/edit")
def editor(
    visit: Visiting,
    key: Text,
    version: MaybeId = None,
    copy: bool = False,
    run: RunsAsked = [],  # noqa: B006
    sequence: MaybeId = None,
    update_times: MaybeId = None,
) -> Response:
    """`update_times` is a run of `sequence`, whose times the method takes at once."""
    visit.actor.require("edit_methods")
    store, text = visit.store, method_text(visit.store, key, version)
    if copy or key in methods.builtin_ids():
        edited = MethodText(text)
        edited.set(("id",), _free_id(store, f"{key[:70]}-copy"))
        text, copy = edited.text, True
    runs = chosen_runs(store, run, sequence)
    if not run and sequence is None and (latest := list_sequences(store, method=key, states=["done"], limit=1)):
        runs = chosen_runs(store, [], latest[0].id, newest=True)
    return _editor(visit, key, text, runs, copy=copy, recalculates=sequence is not None, update_times=update_times)


def _editor(visit: Visit, key: str | None, text: str, runs: list[StoredRun], **start: Any) -> Response:
    own = {run.sequence_id for run in runs}
    sequence = get_sequence(visit.store, own.pop()) if len(own) == 1 and runs[0].method == key is not None else None
    start |= {
        "runs": described_runs(runs),
        "sequence": sequence and sequence.model_dump(include={"id", "name", "options", "calibration_id"}),
        "is_new": key is None or bool(start.get("copy")),
    }
    return visit.show("methods/method_editor.html", key=key, text=text, start=start)


def _free_id(store: Store, wanted: str) -> str:
    taken = {"new", *methods.builtin_ids(), *(stored.key for stored in list_versions(store))}
    names = (wanted if number == 1 else f"{wanted[:75]}-{number}" for number in count(1))
    return next(name for name in names if name not in taken)


@router.post("/pages/methods/check")
def check_draft(visit: Visiting, draft: DraftChange) -> dict[str, Any]:
    """A fault in the draft is an everyday answer here, not a failed request."""
    visit.actor.require("edit_methods")
    try:
        text, retimed = _edited(visit, draft)
        method = draft.method(text)
        for choice in [{option.name: value} for option in method.options for value in option.choices]:
            methods.parse_method(text, f"{_SOURCE} with {' = '.join(*choice.items())}", choice)
        if method.id in methods.builtin_ids():
            raise MethodError(f"id: {method.id} always means the built-in method. Give yours an id of its own.")
    except (MethodError, InputError) as error:
        return {"problem": page_wording(str(error))}
    separation = expected_separation(method)
    return {
        "text": text,
        "key": method.id,
        "versions": len(list_versions(visit.store, method.id)),
        "form": form_of(method),
        "prediction": predicted_run(method, separation),
        "mistimed": mistimed(method, separation),
        "retimed": retimed,
    }


def _edited(visit: Visit, draft: DraftChange) -> tuple[str, dict[str, Any] | None]:
    """The new text, and what has become of the times if they were updated."""
    method = draft.method()
    if draft.retiming:
        return _retimed(visit, draft, draft.retiming, method)
    if draft.take_predicted_times:
        times = predicted_times(method, expected_separation(method))
        return with_retention_times(draft.text, times, draft.options), None
    if not draft.change and not draft.title:
        return draft.text, None
    edited = MethodText(draft.text, draft.options)
    if draft.change:
        draft.change.apply(edited, method)
    if draft.title:
        edited.set(("title",), draft.title)
        edited.set(("id",), _free_id(visit.store, method_id(draft.title.lower())))
    return edited.text, None


def _retimed(visit: Visit, draft: MethodDraft, retiming: Retiming, method: Method) -> tuple[str, dict[str, Any]]:
    """The peaks that were named show how all have moved, so their components start from their earlier times."""
    [run] = get_runs(visit.store, [retiming.run])
    earlier = {peak.name: peak.was_s for peak in retiming.named if peak.was_s}
    [(sample, _)] = vet(method, [run.row.sample])
    done = retime(
        with_retention_times(draft.text, earlier, draft.options),
        _trial(visit).measurement(run, method),
        draft.options,
        named=[NamedTime(peak.name, peak.time_s) for peak in retiming.named],
        known=known_components(method, sample) if sample.type == "standard" else (),
    )
    return done.text, {"times": [asdict(each) for each in done.times], "notes": done.notes}


@router.post("/pages/methods/peaks")
def preview_peaks(visit: Visiting, draft: DraftPreview) -> dict[str, Any]:
    visit.actor.require("edit_methods")
    try:
        return _trial(visit).peaks(get_runs(visit.store, [draft.run])[0], draft.trace, draft.method())
    except (MethodError, InputError) as error:
        return {"problem": page_wording(str(error))}


@router.post("/pages/methods/amounts")
def preview_amounts(visit: Visiting, draft: DraftPreview) -> dict[str, Any]:
    visit.actor.require("edit_methods")
    try:
        [shown], runs = get_runs(visit.store, [draft.run]), get_runs(visit.store, draft.runs)
        return _trial(visit).amounts(runs, shown, draft.method(), draft.rows, draft.calibration)
    except (MethodError, InputError) as error:
        return {"results": [], "doubts": [page_wording(str(error))], "names": {}}


def _trial(visit: Visit) -> MethodPreview:
    trial: MethodPreview = visit.request.app.state.trial
    return trial
