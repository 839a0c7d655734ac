"""At the server: what its PCs are asked to do. A PC calls for its orders, so it needs no open port."""

import uuid
from dataclasses import replace
from typing import Any

from sqlalchemy import Row, select

from cds.errors import ConflictError, NotFoundError
from cds.site import manifests
from cds.site.messages import Action, Order, Report
from cds.site.origins import SEPARATOR, Owner, owner_of, pc_name, set_owner
from cds.store import Store
from cds.store.access import Actor
from cds.store.data import epochs, instruments, sequences
from cds.store.data.injections import list_injections
from cds.store.database.exchange_schema import orders
from cds.store.records import SequenceRecord, SequenceState

_FROM: dict[Action, tuple[SequenceState, ...]] = {
    "start": ("draft", "halted", "aborted", "failed", "done"),
    "pause": ("running", "paused"),
    "resume": ("running", "paused"),
    "abort": ("queued", "running", "paused"),
}
_OPEN = orders.c.state.in_(("waiting", "fetched"))


def place_order(store: Store, actor: Actor, sequence_id: int, action: Action, instrument: str) -> None:
    """`instrument` is named as at the server. The sequence's state follows once the PC has acted."""
    actor.require("control")
    pc, _, own_name = instrument.partition(SEPARATOR)
    with store.write(actor, f"{action} ordered") as tx:
        sequence = sequences.get_sequence(store, sequence_id)
        if sequence.state not in _FROM[action]:
            raise ConflictError(f"sequence {sequence_id} is {sequence.state}, so it cannot be told to {action}")
        tx.about(f"sequence {sequence_id}", sequence_id, instrument=instrument)
        if action == "start":
            _hand_over(store, sequence, pc)
            sequences.set_sequence_state(store, actor, sequence_id, "queued", instrument=instrument)
        elif action == "abort" and _call_back(store, sequence_id):
            sequences.set_sequence_state(store, actor, sequence_id, "aborted", f"before {pc} had taken it")
            return
        what = {"pc": pc, "sequence_id": sequence_id, "action": action, "instrument": own_name}
        who = {"uid": uuid.uuid4().hex, "created_at": tx.now, "created_by": actor.name}
        tx.connection.execute(orders.insert(), {**what, **who, "state": "waiting", "error": ""})


def take_report(store: Store, actor: Actor, report: Report) -> list[Order]:
    """Note how the PC's instruments are, and give its open orders."""
    pc = pc_name(actor)
    with store.atomic() as connection:
        for status in report.instruments:
            running = sequences.list_sequences(store, uid=report.sequence_uids.get(status.sequence_id or 0, ""))
            translated = {
                "name": f"{pc}{SEPARATOR}{status.name}",
                "sequence_id": running[0].id if running else None,
                "queue": (),  # the server's own store shows it
            }
            here = status.model_copy(update=translated)
            instruments.report_status(store, here.name, simulated=here.simulated, status=here.model_dump(mode="json"))
        if epochs.is_on_hold(store):
            return []
        connection.execute(orders.update().where(orders.c.pc == pc, orders.c.state == "waiting"), {"state": "fetched"})
        rows = connection.execute(select(orders).where(orders.c.pc == pc, _OPEN).order_by(orders.c.id)).all()
        return [_order(store, row) for row in rows]


def take_answer(store: Store, actor: Actor, uid: str, error: str) -> None:
    pc = pc_name(actor)
    with store.write(actor, "order refused", error) as tx:
        order = tx.connection.execute(select(orders).where(orders.c.uid == uid, orders.c.pc == pc)).first()
        if order is None:
            raise NotFoundError(f"{pc} has no order {uid}")
        answer = {"state": "refused" if error else "done", "error": error}
        if not tx.connection.execute(orders.update().where(orders.c.id == order.id, _OPEN), answer).rowcount:
            return
        if not error:
            if (owner := owner_of(store, order.sequence_id)) and owner.forwarded_at is None:
                set_owner(store, order.sequence_id, replace(owner, forwarded_at=tx.now))
            return
        tx.about(f"sequence {order.sequence_id}", order.sequence_id, order=order.action)
        if order.action == "start" and sequences.get_sequence(store, order.sequence_id).state == "queued":
            sequences.set_sequence_state(store, actor, order.sequence_id, "failed", f"{pc} did not start it: {error}")
            _release(store, order.sequence_id)


def _hand_over(store: Store, sequence: SequenceRecord, pc: str) -> None:
    owner = owner_of(store, sequence.id)
    if owner is not None and owner.pc != pc:
        raise ConflictError(f"sequence {sequence.id} belongs to the PC {owner.pc}, and can run only there")
    if owner is None:
        if list_injections(store, sequence_id=sequence.id):
            raise ConflictError(f"sequence {sequence.id} was begun at the server, and can run only here")
        handed = manifests.describe(store, sequence.id).model_copy(update={"entry": 0, "actions": ()})
        set_owner(store, sequence.id, Owner(pc, handed, None))


def _call_back(store: Store, sequence_id: int) -> bool:
    """Whether its start was still waiting, and now is not."""
    waiting = (orders.c.sequence_id == sequence_id) & (orders.c.state == "waiting")
    with store.atomic() as connection:
        if not connection.scalar(select(orders.c.id).where(waiting, orders.c.action == "start")):
            return False
        connection.execute(orders.update().where(waiting), {"state": "cancelled"})
        _release(store, sequence_id)
        return True


def _release(store: Store, sequence_id: int) -> None:
    """A worklist that never reached its PC is the server's again, to be mended or run elsewhere."""
    if (owner := owner_of(store, sequence_id)) and owner.forwarded_at is None:
        set_owner(store, sequence_id, None)


def _order(store: Store, row: Row[Any]) -> Order:
    owner = owner_of(store, row.sequence_id)
    return Order(
        uid=row.uid,
        action=row.action,
        by=row.created_by,
        instrument=row.instrument,
        sequence_uid=sequences.get_sequence(store, row.sequence_id).uid,
        worklist=owner.manifest if owner and owner.forwarded_at is None and row.action == "start" else None,
    )
