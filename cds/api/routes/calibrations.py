"""Stored calibrations."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from cds.api.calls import Processing, Reading
from cds.api.shapes import Id, Name, Page, Paged, Reasoned
from cds.processing.changes import revisions
from cds.store.data import calibrations
from cds.store.records import CalibrationRecord, Record

router = APIRouter(prefix="/calibrations", tags=["Calibrations"])


class CalibrationQuery(Paged):
    method: Name | None = None
    sequence_id: Id | None = None
    all_versions: bool = Field(False, description="superseded ones too")


class Exclusion(Reasoned):
    component: Name
    point: int = Field(ge=0, description="its index among the curve's points")
    excluded: bool = Field(True, description="false takes it back in")


class Recalibration(Record):
    calibration: CalibrationRecord | None = Field(description="the new version; null if the points left give none")


@router.get("")
def list_calibrations(call: Reading, query: Annotated[CalibrationQuery, Query()]) -> Page[CalibrationRecord]:
    """Newest first."""
    wanted, superseded = query.model_dump(exclude={"all_versions"}), None if query.all_versions else False
    return query.page(calibrations.list_calibrations(call.store, superseded=superseded, **wanted))


@router.get("/{calibration_id}")
def get_calibration(call: Reading, calibration_id: int) -> CalibrationRecord:
    """With its curves, points and residuals."""
    return calibrations.get_calibration(call.store, calibration_id)


@router.post("/{calibration_id}/exclusions", status_code=201)
def exclude_point(call: Processing, calibration_id: int, body: Exclusion) -> Recalibration:
    """Leave a point out. Results that used the curve go stale until their sequence is recalculated."""

    def exclude() -> Recalibration:
        revisions.exclude_point(call.store, call.actor, calibration_id, **dict(body))
        return Recalibration(calibration=calibrations.newest_version(call.store, calibration_id))

    return call.once(Recalibration, exclude)
