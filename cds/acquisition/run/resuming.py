"""Finding where a sequence was left: in the store, or in the spool while the store is unavailable."""

from cds.acquisition.run.spool_setup import open_stored, take_up
from cds.acquisition.run.tray import Tray
from cds.acquisition.spool import journal
from cds.acquisition.spool.folder import Spool
from cds.acquisition.sync.recovery import close_crashed, left_over
from cds.acquisition.sync.store_link import StoreLink
from cds.errors import InputError, StoreUnavailableError
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.sequences import list_samples, list_sequences
from cds.store.integrity.audit import list_entries
from cds.store.records import SequenceRecord, SequenceState
from drivers import Rig

_ENDED: tuple[SequenceState, ...] = ("done", "halted", "aborted", "failed")
_ENDINGS = {f"sequence {state}": state for state in _ENDED}
_RECENT_ENTRIES = 1000  # an ending further back is missed, which at worst halts a second time


def reopen(
    link: StoreLink, actor: Actor, rig: Rig, tray: Tray, *, name: str, fingerprint: str
) -> tuple[Spool, SequenceState] | None:
    """The spool to go on with, and the state that the sequence was left in. None if it was never started."""
    spool = _undelivered(link, rig, fingerprint)
    if spool is not None:
        close_crashed(spool)
        state = spool.plan.state
    else:
        try:
            sequence = _stored(link.get(), rig, name, fingerprint)
        except StoreUnavailableError as error:
            raise StoreUnavailableError(f"{error}\nOnly the store knows which injections are finished.") from None
        if sequence is None:
            return None
        spool, state = open_stored(link, actor, sequence, rig, fingerprint), sequence.state
    spool.append_if_possible(journal.SequenceMarked(state="running"))
    take_up(spool, tray)
    return spool, state


def last_ending(store: Store, sequence_id: int) -> SequenceState:
    """How a queued sequence was left, which only the audit trail still says."""
    entries = list_entries(store, sequence_id=sequence_id, limit=_RECENT_ENTRIES)
    return next((_ENDINGS[entry.action] for entry in entries if entry.action in _ENDINGS), "draft")


def _undelivered(link: StoreLink, rig: Rig, fingerprint: str) -> Spool | None:
    found = None
    for spool in left_over(link, []):
        opened = spool.opened
        if (opened.fingerprint, opened.instrument, opened.simulated) == (fingerprint, rig.name, rig.simulated):
            found, spool = spool, found  # the newest comes last
        if spool is not None:
            spool.release()
    return found


def _stored(store: Store, rig: Rig, name: str, fingerprint: str) -> SequenceRecord | None:
    same = list_sequences(store, fingerprint=fingerprint)
    if here := [sequence for sequence in same if sequence.instrument == rig.name]:
        return here[0]
    namesakes = [sequence for sequence in list_sequences(store, search=name) if sequence.name == name]
    for sequence in (same or namesakes)[:1]:
        if sequence.state != "done" or any(sample.state == "failed" for sample in list_samples(store, sequence.id)):
            cause = f"it was run on {sequence.instrument}" if same else "its rows, method or --set values were others"
            raise InputError(
                f"{name}: sequence {sequence.id} cannot be resumed, since {cause}. Give what it was started with, "
                "correct its rows on its page, or leave out --resume to inject every row again."
            )
    return None
