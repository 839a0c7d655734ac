"""Calibrations: their curves, residuals and points."""

from fastapi import Response

from cds.presentation.calibrations import axis_labels, exclusion_reasons, standards_injected
from cds.store.data import calibrations, sequences
from cds.store.data.method_versions import get_version, parsed
from cds.store.data.results import find_results
from cds.web.routing import PAGE_SIZE, MaybeId, Text, Visiting, page_router, redirect
from methods.calibration.curves import working_range

router = page_router()


@router.get("/calibrations")
def calibration_list(visit: Visiting, before: MaybeId = None) -> Response:
    with visit.store.read():
        found = calibrations.list_calibrations(visit.store, before=before, limit=PAGE_SIZE + 1)
        made_in = {record.id: sequences.get_sequence(visit.store, record.sequence_id) for record in found}
    return visit.show("calibrations/calibrations.html", page=visit.paged(found), sequences=made_in)


@router.get("/calibrations/{calibration_id}/newest")
def newest_version(visit: Visiting, calibration_id: int) -> Response:
    newest = calibrations.newest_version(visit.store, calibration_id)
    return redirect(f"/calibrations/{newest.id if newest else calibration_id}?{visit.request.url.query}")


@router.get("/calibrations/{calibration_id}")
def calibration_page(visit: Visiting, calibration_id: int, component: Text = "") -> Response:
    store, record = visit.store, calibrations.get_calibration(visit.store, calibration_id)
    sequence, curves = sequences.get_sequence(store, record.sequence_id), record.calibration.curves
    curve = next((each for each in curves if each.component == component), curves[0] if curves else None)
    every = calibrations.list_calibrations(store, sequence_id=sequence.id, superseded=None)
    samples = sequences.list_samples(store, sequence.id)
    version = get_version(store, record.method_id)
    method = parsed(version.text, record.options)
    return visit.show(
        "calibrations/calibration.html",
        record=record,
        sequence=sequence,
        method=version,
        ranges={each.component: working_range(method.calibration, each) for each in curves},
        curve=curve,
        versions=[other for other in every if other.slot == record.slot],
        reasons=exclusion_reasons(store, record),
        axes=dict(zip(("x_label", "y_label"), axis_labels(curve, method), strict=True)) if curve else {},
        injected=standards_injected(store, record),
        stale=find_results(store, sequence_id=sequence.id, status="stale", limit=len(samples)),
        standards={r.name: r.id for r in find_results(store, sequence_id=sequence.id, limit=len(samples))},
    )
