"""The addresses by which the workspace steps from one injection to the next."""

from urllib.parse import urlencode

from fastapi import Response

from cds.errors import NotFoundError
from cds.exchange.trace_export import integration_versions
from cds.store.data import sequences
from cds.store.data.injections import current_integration, get_injection, get_integration, list_injections
from cds.store.data.results import find_results
from cds.web.pages.results import result_page
from cds.web.pages.runs import Channel, describe_run
from cds.web.pages.workspace.frame import injection_list, is_step
from cds.web.routing import Visiting, page_router, redirect

router = page_router()


@router.get("/sequences/{sequence_id}/injections")
def first_injection(visit: Visiting, sequence_id: int) -> Response:
    sequences.get_sequence(visit.store, sequence_id)
    injections = list_injections(visit.store, sequence_id=sequence_id)
    return redirect(f"/injections/{injections[0].id}" if injections else f"/sequences/{sequence_id}")


@router.get("/injections/{injection_id}")
def injection_page(visit: Visiting, injection_id: int, channel: Channel = 0) -> Response:
    """Its result, if one rests on it. Otherwise the chromatogram alone: with no method, partial, or another channel."""
    store, injection = visit.store, get_injection(visit.store, injection_id)
    if channel >= len(injection.traces):
        raise NotFoundError(f"injection {injection_id} has no channel {channel}")
    result = next(iter(find_results(store, sample_id=injection.sample_id)), None)
    if result and any(used.trace_id == injection.traces[channel].id for used in result.injections):
        address = f"/results/{result.id}?" + urlencode({**visit.request.query_params, "injection": injection_id})
        if not is_step(visit):
            return redirect(address)
        response = result_page(visit, result.id, injection_id, channel)  # a step saves the second request
        response.headers["Content-Location"] = address
        return response
    sample = sequences.get_sample(store, injection.sample_id)
    sequence, trace_id = sequences.get_sequence(store, sample.sequence_id), injection.traces[channel].id
    run = describe_run(injection, channel, current_integration(store, trace_id), sequences.method_of(store, sequence))
    return visit.show(
        "results/injection.html",
        run=run,
        script_data={"run": run.script_data, "sample_id": sample.id, "curves": []},
        entries=injection_list(visit, sequence.id),
        channel=channel,
        sample=sample,
        sequence=sequence,
        result=result,
        trace=visit.trace(trace_id),
        versions=[get_integration(store, version) for version in reversed(integration_versions(store, trace_id))],
    )
