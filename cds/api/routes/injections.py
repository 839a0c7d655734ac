"""Injections: their original files, manual integration, and setting one aside."""

from fastapi import APIRouter, Response
from pydantic import Field

from cds.api.calls import Controlling, Processing, Reading
from cds.api.routes.samples import SampleDetail, describe_sample
from cds.api.shapes import Id, Reasoned, download, gives
from cds.errors import NotFoundError
from cds.processing.changes import revisions
from cds.site.origins import refuse_if_elsewhere
from cds.store.data import injections
from cds.store.data.originals import load_original
from cds.store.data.sequences import get_sample
from cds.store.records import InjectionRecord
from integration import Edit
from methods.base import Frozen

router = APIRouter(prefix="/injections", tags=["Injections"])


class Edits(Frozen):
    edits: list[Edit] = Field(max_length=500, description="all of them, replayed on the automatic integration")
    trace_id: Id | None = Field(None, description="among several channels; by default the method's first")


class ManualIntegration(Edits, Reasoned):
    based_on: Id | None = Field(None, description="the integration that you saw: refused if another has replaced it")


class SetAside(Reasoned):
    repeat: bool = Field(False, description="make its row pending again, to be injected anew")


@router.get("/{injection_id}")
def get_injection(call: Reading, injection_id: int) -> InjectionRecord:
    """With the ids and checksums of its traces."""
    return injections.get_injection(call.store, injection_id)


@router.get("/{injection_id}/original", **gives("application/octet-stream"))
def get_original(call: Reading, injection_id: int) -> Response:
    """The file that it was imported from, byte for byte. A folder comes as a ZIP."""
    injection = injections.get_injection(call.store, injection_id)
    if injection.file_id is None:
        raise NotFoundError(f"injection {injection_id} was acquired, not imported: export its trace instead")
    original = load_original(call.store, injection.file_id)
    return download(original.data, injection.file_name or original.name, "application/octet-stream")


@router.post("/{injection_id}/preview")
def preview_integration(call: Reading, injection_id: int, body: Edits) -> revisions.Preview:
    """The peaks and amounts that these edits would give. Nothing is stored."""
    return revisions.preview_edits(call.store, injection_id, body.edits, body.trace_id)


@router.post("/{injection_id}/integrations", status_code=201)
def integrate_manually(call: Processing, injection_id: int, body: ManualIntegration) -> SampleDetail:
    """A new version of the integration and of the result. No edits bring the automatic integration back."""

    def edit() -> SampleDetail:
        store = call.store
        revisions.edit_integration(
            store, call.actor, injection_id, body.edits, body.reason, based_on=body.based_on, trace_id=body.trace_id
        )
        return describe_sample(store, injections.get_injection(store, injection_id).sample_id)

    return call.once(SampleDetail, edit, atomic=False)


@router.post("/{injection_id}/set-aside")
def set_injection_aside(call: Controlling, injection_id: int, body: SetAside) -> SampleDetail:
    """Keep it, but quantify without it. Without `repeat`, only those who may change results can do this."""

    def set_aside() -> SampleDetail:
        sample = get_sample(call.store, injections.get_injection(call.store, injection_id).sample_id)
        if body.repeat:
            refuse_if_elsewhere(call.store, sample.sequence_id)
        revisions.set_aside_injection(call.store, call.actor, injection_id, body.reason, repeat=body.repeat)
        return describe_sample(call.store, sample.id)

    return call.once(SampleDetail, set_aside)
