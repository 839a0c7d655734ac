"""The audit trail."""

from typing import Annotated

from fastapi import APIRouter, Query

from cds.api.calls import Inspecting, Reading
from cds.api.shapes import Id, Name, Page, Paged
from cds.store.integrity import audit
from cds.store.integrity.verify import Verification, verify
from cds.store.records import AuditEntry

router = APIRouter(prefix="/audit", tags=["Audit trail"])


class AuditQuery(Paged):
    sequence_id: Id | None = None
    actor: Name | None = None


@router.get("")
def list_audit_entries(call: Reading, query: Annotated[AuditQuery, Query()]) -> Page[AuditEntry]:
    """Newest first."""
    return query.page(audit.list_entries(call.store, **dict(query)))


@router.get("/verification")
def verify_store(call: Inspecting, known_head: Name | None = None) -> Verification:
    """Check the chain, and every row against it, as `cds verify` does. It reads the whole store."""
    return verify(call.store, known_head=known_head)
