"""The instruments: one in full, with its live signal and its queue."""

from fastapi import Response

from cds.store.data import sequences
from cds.web.routing import Text, Visiting, page_router

router = page_router()


@router.get("/instruments")
def instruments(visit: Visiting, name: Text = "") -> Response:
    store, every = visit.store, visit.instruments()
    shown = next((status for status in every if status.name == name), every[0] if every else None)
    if shown is None:
        return visit.show("instruments/instruments.html", instruments=every, shown=None)
    earlier = sequences.list_sequences(store, instrument=shown.name, limit=20)
    current = sequences.get_sequence(store, shown.sequence_id) if shown.sequence_id and shown.busy else None
    drafts = [draft for draft in sequences.list_sequences(store, states=["draft"], limit=20) if not draft.instrument]
    return visit.show(
        "instruments/instruments.html",
        instruments=every,
        shown=shown,
        current=current,
        rows=sequences.list_samples(store, current.id) if current else [],
        queue=[sequences.get_sequence(store, waiting) for waiting in shown.queue],
        others=[*drafts, *(s for s in earlier if s.id not in shown.queue and not (current and s.id == current.id))][:8],
    )
