"""At the server: which PC holds a sequence, and whether the two agree on its results."""

import math
from dataclasses import dataclass
from datetime import datetime

from pydantic import Field
from sqlalchemy import select

from cds import __version__
from cds.errors import ConflictError, NotAllowedError
from cds.site.messages import ListedResult, Manifest
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.results import find_results
from cds.store.data.sequences import MOST_ROWS, get_sequence, list_samples
from cds.store.database.exchange_schema import origins
from cds.store.records import Amount, Record, Result

SEPARATOR = "/"  # at the server, a PC's instrument is named PC/INSTRUMENT
AUTHOR_PREFIX = "site:"  # and someone at a PC is named site:PC:NAME
_TOLERANCE = 1e-9  # another processor may round a sum differently


@dataclass(frozen=True)
class Owner:
    """The PC that a sequence belongs to."""

    pc: str
    manifest: Manifest  # as last applied, or as handed over
    forwarded_at: datetime | None  # None while the PC has not yet confirmed that it has the sequence


class Origin(Record):
    pc: str
    forwarded_at: datetime | None = Field(description="null for a worklist that the PC has not yet reported on")
    differences: list[str] = Field(description="where the results here are not those that the PC last reported")


def pc_name(actor: Actor) -> str:
    """A PC goes by its token's name, so a new token under the same name takes over from the old."""
    actor.require("forward")
    name = actor.name.split(":", 2)[-1]
    if name == actor.role or SEPARATOR in name:
        raise NotAllowedError(
            "this token names no PC: make one with `cds token create --role instrument --name PC`, "
            f"with a name of its own for each PC and no {SEPARATOR} in it"
        )
    return name


def owner_of(store: Store, sequence_id: int) -> Owner | None:
    get_sequence(store, sequence_id)
    with store.read() as connection:
        row = connection.execute(select(origins).where(origins.c.sequence_id == sequence_id)).first()
    return None if row is None else Owner(row.pc, Manifest.model_validate_json(row.manifest), row.forwarded_at)


def set_owner(store: Store, sequence_id: int, owner: Owner | None) -> None:
    with store.atomic() as connection:
        connection.execute(origins.delete().where(origins.c.sequence_id == sequence_id))
        if owner is not None:
            values = {"pc": owner.pc, "manifest": owner.manifest.model_dump_json(), "forwarded_at": owner.forwarded_at}
            connection.execute(origins.insert(), {"sequence_id": sequence_id, **values})


def refuse_if_elsewhere(store: Store, sequence_id: int) -> None:
    """For changes to what is still to be injected, which the PC would never hear of."""
    if owner := owner_of(store, sequence_id):
        raise ConflictError(f"sequence {sequence_id} is run by the PC {owner.pc}: change what it injects on that PC")


def find_origin(store: Store, sequence_id: int) -> Origin | None:
    with store.read():
        if (owner := owner_of(store, sequence_id)) is None:
            return None
        found = differences(store, sequence_id, owner)
    return Origin(pc=owner.pc, forwarded_at=owner.forwarded_at, differences=list(found.values()))


def differences(store: Store, sequence_id: int, owner: Owner) -> dict[int, str]:
    """By sample id."""
    samples = {sample.uid: sample for sample in list_samples(store, sequence_id)}
    ours = {result.sample_id: result for result in find_results(store, sequence_id=sequence_id, limit=MOST_ROWS)}
    release = owner.manifest.release
    hint = "" if release == __version__ else f" (the server has release {__version__}, the PC {release})"
    found = {}
    for theirs in owner.manifest.results:
        sample = samples[theirs.sample_uid]
        if contrast := _contrast(ours.get(sample.id), theirs):
            what, here, there = contrast
            found[sample.id] = f"{sample.row.sample.name}: {what} is {here} at the server, {there} on {owner.pc}{hint}"
    return found


def _contrast(ours: Result | None, theirs: ListedResult) -> tuple[str, str, str] | None:
    if ours is None:
        return "the result", "missing", theirs.status
    if "stale" not in (ours.status, theirs.status):
        here, there = ({a.component: a for a in amounts} for amounts in (ours.results, theirs.amounts))
        for name in here | there:
            if not _same(here.get(name), there.get(name)):
                return name, _shown(here.get(name)), _shown(there.get(name))
    verdicts = {"reportable" if status == "approved" else status for status in (ours.status, theirs.status)}
    return None if len(verdicts) == 1 else ("the result", ours.status, theirs.status)


def _same(a: Amount | None, b: Amount | None) -> bool:
    if a is None or b is None or (a.reported, a.unit, a.status) != (b.reported, b.unit, b.status):
        return False
    return math.isclose(a.amount or 0, b.amount or 0, rel_tol=_TOLERANCE)


def _shown(amount: Amount | None) -> str:
    if amount is None:
        return "missing"
    return amount.reported if amount.amount is None else f"{amount.reported} ({amount.amount:.10g}) {amount.unit}"
