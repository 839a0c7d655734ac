"""The audit trail."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from cds.api.calls import Reading, Verifying
from cds.api.shapes import Id, Moment, Name, Page, Paged, download, gives
from cds.presentation.audit import audit_csv
from cds.store.integrity import audit
from cds.store.integrity.verify import Verification, verify
from cds.store.records import AuditEntry
from methods.base import Frozen

router = APIRouter(prefix="/audit", tags=["Audit trail"])


class AuditFilter(Frozen):
    sequence_id: Id | None = None
    actor: Name | None = None
    action: Name | None = Field(None, examples=["row corrected"])
    since: Moment | None = Field(None, description="at or after; UTC unless it names a zone")
    until: Moment | None = Field(None, description="before")


class AuditQuery(Paged, AuditFilter):
    pass


@router.get("")
def list_audit_entries(call: Reading, query: Annotated[AuditQuery, Query()]) -> Page[AuditEntry]:
    """Newest first."""
    return query.page(audit.list_entries(call.store, **dict(query)))


@router.get("/export.csv", **gives("text/csv"))
def export_audit_trail(call: Reading, query: Annotated[AuditFilter, Query()]) -> Response:
    """The entries that match, oldest first, each as a sentence with its old and new values."""
    return download(audit_csv(call.store, **dict(query)), "audit-trail.csv", "text/csv")


@router.get("/verification")
def verify_store(call: Verifying, known_head: Name | None = None) -> Verification:
    """Check the chain, and every row against it, as `cds verify` does. It reads the whole store."""
    return verify(call.store, known_head=known_head)
