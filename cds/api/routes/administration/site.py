"""The server's side of a site. These writes are safe to repeat as they are, so they take no idempotency key."""

from fastapi import APIRouter

from cds.api.calls import Forwarding, Reading
from cds.errors import NotFoundError
from cds.site import checkpoints, orders, receiving
from cds.site.messages import Answer, CheckpointState, InjectionPayload, Manifest, Orders, Receipt, Report, Uid
from cds.site.origins import Origin, find_origin

router = APIRouter(tags=["Site"])


@router.get("/sequences/{sequence_id}/origin")
def get_origin(call: Reading, sequence_id: int) -> Origin:
    """The PC that a sequence comes from, and any result that is not the same there."""
    if (origin := find_origin(call.store, sequence_id)) is None:
        raise NotFoundError(f"sequence {sequence_id} is this server's own")
    return origin


@router.post("/site/reports")
def report_instruments(call: Forwarding, body: Report) -> Orders:
    """A PC says how its instruments are, and is given its orders."""
    return Orders(items=orders.take_report(call.store, call.actor, body))


@router.get("/site/checkpoints/{checkpoint}")
def get_checkpoint(call: Forwarding, checkpoint: Uid) -> CheckpointState:
    """Whether this server still has all that it had when it gave a receipt with this checkpoint."""
    return CheckpointState(known=checkpoints.has_checkpoint(call.store, checkpoint))


@router.put("/site/orders/{uid}", status_code=204)
def answer_order(call: Forwarding, uid: Uid, body: Answer) -> None:
    """A PC says that it has carried an order out, or why not."""
    orders.take_answer(call.store, call.actor, uid, body.error)


@router.put("/site/sequences/{uid}")
def forward_sequence(call: Forwarding, uid: Uid, body: Manifest) -> Receipt:
    """A sequence as it stands on its PC. It is applied once the server has all its injections."""
    return receiving.receive_manifest(call.store, call.actor, uid, body)


@router.put("/site/injections/{uid}", status_code=204)
def forward_injection(call: Forwarding, uid: Uid, body: InjectionPayload) -> None:
    """An injection's raw data, original file and peak tables."""
    receiving.receive_injection(call.store, call.actor, uid, body)
