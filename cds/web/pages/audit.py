"""The audit trail."""

from fastapi import Response

from cds.store.integrity.audit import list_entries
from cds.web.routing import PAGE_SIZE, MaybeId, Text, Visiting, page_router

router = page_router()


@router.get("/audit")
def audit_trail(visit: Visiting, who: Text = "", sequence: MaybeId = None, before: MaybeId = None) -> Response:
    found = list_entries(
        visit.store, sequence_id=sequence, actor=who.strip() or None, before=before, limit=PAGE_SIZE + 1
    )
    return visit.show("audit/audit.html", page=visit.paged(found), who=who, sequence=sequence)
