"""Settling a held result: naming a peak by hand, and accepting a guard's doubt."""

from fastapi import APIRouter
from pydantic import Field

from cds.api.calls import Processing, Signing
from cds.api.routes.samples import SampleDetail, describe_sample
from cds.api.shapes import Name, Reasoned
from cds.processing.changes import decisions
from cds.store.data.injections import get_injection
from cds.store.data.results import get_result

router = APIRouter()


class NewPeakName(Reasoned):
    peak_s: float = Field(description="any time within the peak, in seconds")
    component: Name | None = Field(description="a component or an excluded peak; null or empty takes the name away")
    channel: Name = Field("", description="where the method has several")


class NewAcceptance(Reasoned):
    guard: Name = Field(description="the `name` of a failed check whose `clause` is `guard`")


@router.post("/injections/{injection_id}/peak-names", status_code=201, tags=["Injections"])
def name_peak(call: Processing, injection_id: int, body: NewPeakName) -> SampleDetail:
    """Name a peak by hand, or take its name away. The result gets a new version, which says so."""

    def name() -> SampleDetail:
        store = call.store
        decisions.name_peak(store, call.actor, injection_id, body.peak_s, body.component, body.reason, body.channel)
        return describe_sample(store, get_injection(store, injection_id).sample_id)

    return call.once(SampleDetail, name)


@router.post("/injections/{injection_id}/peak-names/clear", tags=["Injections"])
def clear_peak_names(call: Processing, injection_id: int, body: Reasoned) -> SampleDetail:
    """Bring the automatic names back."""

    def clear() -> SampleDetail:
        decisions.clear_peak_names(call.store, call.actor, injection_id, body.reason)
        return describe_sample(call.store, get_injection(call.store, injection_id).sample_id)

    return call.once(SampleDetail, clear)


@router.post("/results/{result_id}/acceptances", status_code=201, tags=["Results"])
def accept_doubt(call: Signing, result_id: int, body: NewAcceptance) -> SampleDetail:
    """As a reviewer, accept a guard's doubt. A check of the standard or the method cannot be accepted."""

    def accept() -> SampleDetail:
        decisions.accept_doubt(call.store, call.actor, result_id, body.guard, body.reason)
        return describe_sample(call.store, get_result(call.store, result_id).sample_id)

    return call.once(SampleDetail, accept)
