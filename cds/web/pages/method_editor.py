"""Editing a method. Its text is what is saved; the oven table and the buttons rewrite that text."""

from typing import Any

import tomlkit
from fastapi import Response
from pydantic import BaseModel, Field, ValidationError

import methods
from cds.store.data.method_versions import list_versions, method_text
from cds.web.prediction import expected_separation, mistimed, predicted_run, predicted_times
from cds.web.routing import MaybeId, Text, Visiting, page_router
from methods.definition.conditions import OvenProgram
from methods.files.retiming import with_retention_times

router = page_router()
_SOURCE = "The method"


class Draft(BaseModel):
    text: str = Field(max_length=500_000)
    oven: dict[str, Any] | None = None
    take_predicted_times: bool = False


@router.get("/methods/{key}/edit")
def editor(visit: Visiting, key: Text, version: MaybeId = None, copy: bool = False) -> Response:
    visit.actor.require("edit_methods")
    text, copy = method_text(visit.store, key, version), copy or key in methods.builtin_ids()
    if copy:
        taken = {stored.key for stored in list_versions(visit.store)}
        names = (f"{key[:70]}-copy{number if number > 1 else ''}" for number in range(1, len(taken) + 2))
        document = tomlkit.parse(text.removeprefix("\ufeff"))
        document["id"] = next(name for name in names if name not in taken)
        text = tomlkit.dumps(document)
    return visit.show("methods/method_editor.html", key=key, text=text, copy=copy)


@router.post("/pages/methods/check")
def check_draft(visit: Visiting, draft: Draft) -> dict[str, Any]:
    """A fault in the draft is an everyday answer here, not a failed request."""
    visit.actor.require("edit_methods")
    text = draft.text
    try:
        method = methods.parse_method(text, _SOURCE)
        if draft.oven is not None:
            text = _with_oven(text, draft.oven)
        if draft.take_predicted_times:
            text = with_retention_times(text, predicted_times(method, expected_separation(method)))
        for choice in [{option.name: value} for option in method.options for value in option.choices]:
            methods.parse_method(text, f"{_SOURCE} with {' = '.join(*choice.items())}", choice)
        method = methods.parse_method(text, _SOURCE)
        if method.id in methods.builtin_ids():
            raise methods.MethodError(f"id: {method.id} always means the built-in method. Give yours an id of its own.")
    except methods.MethodError as error:
        return {"problem": str(error)}
    separation = expected_separation(method)
    return {
        "text": text,
        "key": method.id,
        "versions": len(list_versions(visit.store, method.id)),
        "oven": method.conditions and method.conditions.oven.model_dump(),
        "prediction": predicted_run(method, separation),
        "mistimed": mistimed(method, separation),
    }


def _with_oven(text: str, given: dict[str, Any]) -> str:
    try:
        oven = OvenProgram.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        place = " ".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
        raise methods.MethodError(f"Oven program, {place}: {fault['msg']}") from None
    document: Any = tomlkit.parse(text.removeprefix("\ufeff"))
    table = document.setdefault("conditions", {}).setdefault("oven", {})
    ramps = tomlkit.array()
    for ramp in oven.ramps:
        entry = tomlkit.inline_table()
        entry.update({name: _tidy(value) for name, value in ramp})
        ramps.append(entry)
    table.update(initial_c=_tidy(oven.initial_c), initial_hold_min=_tidy(oven.initial_hold_min), ramps=ramps)
    changed = tomlkit.dumps(document)
    if methods.parse_method(changed, _SOURCE).run_conditions.oven.corners() != oven.corners():
        raise methods.MethodError("One of the file's [[variants]] sets the oven program: change it there, in the text.")
    return changed


def _tidy(value: float) -> float:
    return int(value) if value % 1 == 0 and abs(value) < 1e9 else value
