"""Storing what a crash, or a store that was unavailable, has left in the spool."""

from collections.abc import Iterator
from contextlib import suppress

from cds.acquisition.spool import journal
from cds.acquisition.spool.folder import DamagedSpoolError, Spool, address_of, spool_folders
from cds.acquisition.sync.delivery import SpoolDelivery
from cds.acquisition.sync.store_link import StoreLink
from cds.errors import CdsError, StoreUnavailableError
from cds.store import Store

INTERRUPTED = "interrupted: the program was killed, or the PC stopped. The rig may have been left on"


def recover_spools(store: Store) -> list[str]:
    """Deliver every spool of this store that no process is working on. Gives messages for the operator."""
    return recover(StoreLink(store))


def recover(link: StoreLink) -> list[str]:
    messages: list[str] = []
    for spool in left_over(link, messages):
        try:
            crashed = spool.plan.state == "running" and not spool.unwritten_outcome()
            close_crashed(spool)
            sequence_id = SpoolDelivery(spool).deliver(link.get())
        except Exception as error:  # one spool that cannot be stored must not keep a rig from starting
            spool.release()
            cause = error if isinstance(error, CdsError) else repr(error)
            messages.append(f"Warning: runs of {spool.opened.name} wait in {spool.folder}: {cause}")
            if isinstance(error, StoreUnavailableError):
                break
        else:
            spool.remove()
            what = "what was recorded before the crash" if crashed else "the runs that were waiting"
            messages.append(f"Stored {what} in sequence {sequence_id} ({spool.opened.name}).")
    return messages


def left_over(link: StoreLink, messages: list[str]) -> Iterator[Spool]:
    """Each is locked, and the caller must release or remove it."""
    for folder in spool_folders():
        with suppress(OSError):  # as when its owner removes it just now
            try:
                if (spool := Spool.take_over(folder)) is None:
                    continue
            except DamagedSpoolError as error:
                messages.append(f"Warning: {error}")
                continue
            if (address := address_of(folder)) == link.address:
                yield spool
                continue
            spool.release()
            if not spool.opened.simulated:
                messages.append(f"Warning: runs of {spool.opened.name} wait in {folder} for another store: {address}")


def close_crashed(spool: Spool) -> None:
    if spool.plan.state == "running":
        spool.free_reserve()
        outcome = spool.unwritten_outcome() or journal.SequenceMarked(state="failed", error=INTERRUPTED)
        close_interrupted(spool, outcome.error)
        spool.append_if_possible(outcome)


def close_interrupted(spool: Spool, cause: str) -> None:
    """The run under way becomes a partial one, and its row waits for a resumption."""
    note = cause
    if begun := spool.plan.under_way:
        spool.append_if_possible(journal.InjectionEnded(uid=begun.uid, row_uid=begun.row_uid, fault=cause))
        note = f"an injection was begun but not finished: {cause}"
    for row in list(spool.plan.rows.values()):
        if row.state == "running":
            spool.append_if_possible(journal.RowMarked(row_uid=row.uid, state="pending", error=note))
