"""Raw signals and their peak tables."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from cds.api.calls import Reading
from cds.api.shapes import Items, download, gives
from cds.errors import NotFoundError
from cds.exchange.trace_export import export_trace, integration_versions
from cds.formats.export import FORMATS
from cds.store.data import injections
from cds.store.data.injections import StoredIntegration

router = APIRouter(prefix="/traces", tags=["Traces"])


@router.get("/{trace_id}/export", **gives(*(entry.media_type for entry in FORMATS.values())))
def export(
    call: Reading,
    trace_id: int,
    format: Annotated[str, Query(json_schema_extra={"enum": list(FORMATS)}, max_length=40)] = "json",
) -> Response:
    """Every point, with the current peaks and result where the format holds them."""
    return download(*export_trace(call.store, trace_id, format))


@router.get("/{trace_id}/integration")
def get_integration(call: Reading, trace_id: int) -> StoredIntegration:
    """The current peak table."""
    versions = integration_versions(call.store, trace_id)
    if not versions:
        raise NotFoundError(f"trace {trace_id} is not integrated yet")
    return injections.get_integration(call.store, versions[-1])


@router.get("/{trace_id}/integrations")
def list_integrations(call: Reading, trace_id: int) -> Items[StoredIntegration]:
    """Every version of the peak table, oldest first, each with who, when and why."""
    return Items(items=[injections.get_integration(call.store, i) for i in integration_versions(call.store, trace_id)])
