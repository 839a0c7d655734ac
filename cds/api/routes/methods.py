"""Methods, built in and stored."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

import methods
from cds.api.calls import EditingMethods, Reading
from cds.api.shapes import Assignment, Id, Items, Reasoned, assigned
from cds.exchange.worklists import stored_method
from cds.store.data import method_versions
from cds.store.records import MethodVersion, Record
from methods.base import Frozen

router = APIRouter(prefix="/methods", tags=["Methods"])


class MethodEntry(Record):
    key: str = Field(description="what a worklist names as its `method`")
    title: str
    built_in: bool


class MethodInput(Record):
    name: str
    description: str
    unit: str
    kind: str


class MethodDetail(Record):
    key: str
    title: str
    options: dict[str, str] = Field(description="as applied")
    components: list[str]
    inputs: list[MethodInput]
    sample_types: list[str]
    template: list[dict[str, str]] = Field(description="the rows of an example worklist, which runs on the simulator")
    text: str = Field(description="the method file")


class MethodQuery(Frozen):
    version: Id | None = Field(None, description="by default the built-in method, or else the newest version")
    set: list[Assignment] = Field([], description="`NAME=VALUE`: an option of the method")


class NewMethod(Reasoned):
    text: str = Field(max_length=500_000, description="the method file, whose own `id` says which method it is")


@router.get("")
def list_methods(call: Reading) -> Items[MethodEntry]:
    """The built-in methods, then the lab's own."""
    titles = {key: method_versions.parsed(methods.builtin_text(key), {}).title for key in methods.builtin_ids()}
    entries = {key: MethodEntry(key=key, title=title, built_in=True) for key, title in titles.items()}
    for version in method_versions.list_versions(call.store):
        entries.setdefault(version.key, MethodEntry(key=version.key, title=version.title, built_in=False))
    return Items(items=list(entries.values()))


@router.post("", status_code=201)
def save_method(call: EditingMethods, body: NewMethod) -> MethodVersion:
    """Check a method file, and store it as its id's newest version."""
    return call.once(MethodVersion, lambda: method_versions.save_method(call.store, call.actor, body.text, body.reason))


@router.get("/{key}")
def get_method(call: Reading, key: str, query: Annotated[MethodQuery, Query()]) -> MethodDetail:
    """What a worklist for it must hold, and the file itself."""
    loaded = stored_method(call.store, key, query.version, assigned(query.set))
    method = loaded.method
    return MethodDetail(
        key=method.id,
        title=method.title,
        options=dict(method.chosen),
        components=[component.name for component in method.components],
        inputs=[MethodInput.model_validate(entry, from_attributes=True) for entry in method.inputs],
        sample_types=list(method.sample_types),
        template=methods.template_rows(method),
        text=loaded.text,
    )


@router.get("/{key}/versions")
def list_method_versions(call: Reading, key: str) -> Items[MethodVersion]:
    """Those that were saved or used, newest first."""
    method_versions.method_text(call.store, key)
    return Items(items=method_versions.list_versions(call.store, key))
