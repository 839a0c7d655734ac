"""Steering a sequence through its state in the store, which reaches its runner in whichever process that is."""

from cds.acquisition.run.spool_setup import refuse_other_instrument, stored_calibration
from cds.acquisition.run.tray import Tray, row_problems
from cds.errors import ConflictError, InputError
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.sequences import get_sequence, list_samples, method_of, set_sequence_state
from cds.store.records import SequenceState

_STARTABLE: tuple[SequenceState, ...] = ("draft", "queued", "done", "halted", "aborted", "failed")


def queue_sequence(
    store: Store, actor: Actor, sequence_id: int, instrument: str, *, simulated: bool, tray: Tray | None
) -> None:
    actor.require("control")
    refuse_other_instrument(store, get_sequence(store, sequence_id), instrument, simulated=simulated)
    _check_rows(store, sequence_id, tray, simulated=simulated)
    set_sequence_state(store, actor, sequence_id, "queued", only_from=_STARTABLE, instrument=instrument)


def check_startable(store: Store, sequence_id: int) -> None:
    """Raises unless some row can be injected, as far as is known without a rig."""
    _check_rows(store, sequence_id, None, simulated=True)


def _check_rows(store: Store, sequence_id: int, tray: Tray | None, *, simulated: bool) -> None:
    sequence = get_sequence(store, sequence_id)
    method = method_of(store, sequence)
    if method is None:
        raise InputError(f"sequence {sequence_id} has no method, so it cannot be run")
    samples = list_samples(store, sequence_id)
    open_rows = [index for index, sample in enumerate(samples) if sample.state not in ("done", "skipped")]
    if not open_rows and sequence.state in ("draft", "done"):
        raise ConflictError(f"sequence {sequence_id} has no row left to inject")
    calibration = stored_calibration(store, sequence.calibration_id, simulated=simulated)
    problems = row_problems(method, [sample.row for sample in samples], calibration, tray)
    if open_rows and all(index in problems for index in open_rows):
        raise InputError("\n".join(message for index in open_rows for message in problems[index]))


def pause_sequence(store: Store, actor: Actor, sequence_id: int) -> None:
    """The run under way is finished, and the rig is kept ready."""
    set_sequence_state(store, actor, sequence_id, "paused", only_from=("running", "paused"))


def resume_sequence(store: Store, actor: Actor, sequence_id: int) -> None:
    """After a pause."""
    set_sequence_state(store, actor, sequence_id, "running", only_from=("running", "paused"))


def abort_sequence(store: Store, actor: Actor, sequence_id: int) -> None:
    """The run under way is kept as a partial one, and the rig is made safe."""
    set_sequence_state(
        store, actor, sequence_id, "aborted", aborted_by(actor), only_from=("queued", "running", "paused")
    )


def aborted_by(actor: Actor) -> str:
    return f"aborted by {actor.name}"
