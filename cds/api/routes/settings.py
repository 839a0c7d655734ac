"""The lab's settings."""

from fastapi import APIRouter

from cds.api.calls import Administering, Reading
from cds.api.shapes import Reasoned
from cds.store.data import settings
from cds.store.data.settings import LabSettings

router = APIRouter(prefix="/settings", tags=["Settings"])


class SettingsChange(Reasoned):
    one_person_lab: bool | None = None
    idle_minutes: int | None = None


@router.get("")
def get_settings(call: Reading) -> LabSettings:
    """Whether a person may approve their own changes, and when an idle browser is logged out."""
    return settings.get_settings(call.store)


@router.patch("")
def change_settings(call: Administering, body: SettingsChange) -> LabSettings:
    """Those that are left out stay as they are."""
    changes = body.model_dump(exclude={"reason"}, exclude_none=True)
    return call.once(LabSettings, lambda: settings.change_settings(call.store, call.actor, changes, body.reason))
