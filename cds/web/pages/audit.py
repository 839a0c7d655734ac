"""The audit trail."""

from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Query, Response

from cds.presentation.audit import describe_entries
from cds.presentation.labels import person, sentence
from cds.store.integrity.audit import distinct_values, list_entries
from cds.store.integrity.verify import verify
from cds.web.routing import PAGE_SIZE, Days, MaybeId, Text, Visiting, page_router

router = page_router()


class AuditPageFilter(Days):
    who: Text = ""
    action: Text = ""
    sequence: MaybeId = None
    before: MaybeId = None


@router.get("/audit")
def audit_trail(visit: Visiting, wanted: Annotated[AuditPageFilter, Query()]) -> Response:
    store = visit.store
    filters: dict[str, Any] = {
        "actor": wanted.who,
        "action": wanted.action,
        "sequence_id": wanted.sequence,
        "since": wanted.start,
        "until": wanted.end,
    }
    filters = {name: value for name, value in filters.items() if value}
    with store.read():
        return visit.show(
            "audit/audit.html",
            page=visit.paged(
                describe_entries(store, list_entries(store, **filters, before=wanted.before, limit=PAGE_SIZE + 1))
            ),
            wanted=wanted,
            filters=urlencode(filters),
            people=[(actor, person(actor)) for actor in distinct_values(store, "actor")],
            actions=[(action, sentence(action)) for action in distinct_values(store, "action")],
        )


@router.get("/audit/verification")
def verification(visit: Visiting) -> Response:
    visit.actor.require("verify")
    return visit.show("audit/verification.html", found=verify(visit.store), shown=PAGE_SIZE)
