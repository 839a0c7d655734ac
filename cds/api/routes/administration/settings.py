"""The lab's settings, and sending after a restore."""

from fastapi import APIRouter
from pydantic import Field

from cds.api.calls import Administering, Reading
from cds.api.shapes import Reasoned
from cds.exchange import readers
from cds.store.data import epochs, settings
from cds.store.data.settings import LabSettings
from cds.store.records import Record
from methods.base import Frozen

router = APIRouter(tags=["Settings"])


class Sending(Record):
    on_hold: bool = Field(description="after a restore, until an admin resumes it")
    alerts: list[str] = Field(description="what keeps a LIMS from being up to date until a person acts")
    restores: list[epochs.Epoch]


class Resumption(Frozen):
    nothing_lost: bool = Field(False, description="the store was only moved, so its receivers need not be told")


class SettingsChange(Reasoned):
    one_person_lab: bool | None = None
    idle_minutes: int | None = None


@router.get("/settings")
def get_settings(call: Reading) -> LabSettings:
    """Whether a person may approve their own changes, and when an idle browser is logged out."""
    return settings.get_settings(call.store)


@router.patch("/settings")
def change_settings(call: Administering, body: SettingsChange) -> LabSettings:
    """Those that are left out stay as they are."""
    changes = body.model_dump(exclude={"reason"}, exclude_none=True)
    return call.once(LabSettings, lambda: settings.change_settings(call.store, call.actor, changes, body.reason))


@router.get("/sending")
def get_sending(call: Reading) -> Sending:
    """Whether webhooks, watched folders and the site's link are working, or wait for a person."""
    store = call.store
    return Sending(on_hold=epochs.is_on_hold(store), alerts=readers.alerts(store), restores=epochs.list_epochs(store))


@router.post("/sending/resume")
def resume_sending(call: Administering, body: Resumption) -> epochs.Epoch:
    """Say that this restored store is the one in use. Its receivers are told, and get all valid results again."""
    return call.once(epochs.Epoch, lambda: epochs.resume_sending(call.store, call.actor, **dict(body)))
