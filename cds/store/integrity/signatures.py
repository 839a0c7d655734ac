"""Review and approval. An approved version is locked: nothing replaces it until the approval is withdrawn."""

from datetime import datetime

from cds.errors import ConflictError, NotAllowedError, NotAuthenticatedError
from cds.store.access import Actor
from cds.store.accounts.users import check_password, get_user
from cds.store.data.results import computed_status, current_results, get_result, rejected_as_stale, set_status
from cds.store.data.sequences import get_sample
from cds.store.data.settings import get_settings
from cds.store.database import schema
from cds.store.database.seals import sha256
from cds.store.database.store import Store
from cds.store.database.transaction import CLOCK_TOLERANCE, fetch, need_reason
from cds.store.integrity import provenance
from cds.store.records import Meaning, ResultDetail, ResultStatus

_SIGNABLE: dict[Meaning, tuple[ResultStatus, ...]] = {
    "reviewed": ("reportable", "not_reportable"),
    "approved": ("reportable",),
    "rejected": ("reportable", "not_reportable", "stale"),
    "withdrawn": ("approved", "rejected", "stale"),
}


def possible_meanings(result: ResultDetail) -> list[Meaning]:
    return [
        meaning
        for meaning, statuses in _SIGNABLE.items()
        if result.status in statuses and (meaning == "withdrawn") == result.locked
    ]


def identify_signer(store: Store, actor: Actor, password: str, name: str = "") -> Actor:
    """A person signs, with their password again. Through a program's token, `name` says who."""
    actor.require("sign")
    if actor.user_id is None and not name:
        raise NotAllowedError("a signature is a person's: give their name and password")
    try:
        signer = check_password(store, actor.name if actor.user_id is not None else name, password)
    except NotAuthenticatedError as error:  # the caller's own session is still good
        raise NotAllowedError(f"not signed: {error}") from None
    if signer.user_id is not None and get_user(store, signer.user_id).temporary_password:
        raise NotAllowedError(
            f"not signed: an admin set the password of {signer.name}, and so knows it. Change it on your account "
            "page first"
        )
    return signer


def is_own_change(store: Store, signer: Actor, result: ResultDetail) -> bool:
    """Whether this version holds a change by the signer. Only the setting `one_person_lab` lets them approve it."""
    return provenance.person(signer.name) in provenance.changed_by(store, result)


def add_signature(store: Store, signer: Actor, result_id: int, meaning: Meaning, comment: str = "") -> ResultDetail:
    """For one whom `identify_signer` has just named.

    `rejected` locks the version too; `withdrawn` takes either decision back. Both need a comment.
    """
    signer.require("sign")
    if meaning in ("rejected", "withdrawn"):
        need_reason(comment)
    with store.write(signer, f"result {meaning}", comment) as tx:
        result = get_result(store, result_id)
        if meaning in ("reviewed", "approved"):  # a doubtful result can always be taken back
            _refuse_if_doubtful(store, result, tx.now)
        if meaning not in possible_meanings(result):
            state = result.status.replace("_", " ") + (" and locked" if result.locked else "")
            raise ConflictError(f"result {result_id} is {state}, so it cannot be signed as {meaning}")
        if meaning == "rejected":
            _refuse_if_relied_on(store, result)
        self_approved = meaning == "approved" and is_own_change(store, signer, result)
        if self_approved and not get_settings(store).one_person_lab:
            raise NotAllowedError(
                f"{signer.name} has changed {result.name} or something that it rests on, so another person must "
                "approve it. In a lab of one person, an admin can allow this with the setting one_person_lab"
            )
        row = fetch(tx.connection, schema.results, result_id)
        signature = {
            "name": signer.name,
            "meaning": meaning,
            "comment": comment,
            "at": tx.now,
            "self_approved": self_approved,
        }
        tx.insert(
            schema.signatures, result_id=result_id, result_sha256=sha256(row["summary"] + row["outcome"]), **signature
        )
        tx.update(schema.results, result_id, reviewed=True, locked=meaning in ("approved", "rejected"))
        if meaning == "approved" or meaning == "rejected":
            set_status(tx, result_id, meaning)
        elif meaning == "withdrawn" and result.status != "stale":
            set_status(tx, result_id, "stale" if rejected_as_stale(tx, result_id) else computed_status(result.outcome))
        tx.about(f"result {result_id} of {result.name}", result.sequence_id)
        return get_result(store, result_id)


def _refuse_if_doubtful(store: Store, result: ResultDetail, now: datetime) -> None:
    if record := provenance.first_changed_record(store, result):
        raise ConflictError(
            f"{result.name} cannot be signed: {record} was changed outside this program. Have an admin run `cds verify`"
        )
    newest = max([result.created_at, *(signature.at for signature in result.signatures)])
    if newest - now > CLOCK_TOLERANCE:
        raise ConflictError(
            f"{result.name} cannot be signed: it was last changed at {newest:%Y-%m-%d %H:%M} UTC, but the server's "
            f"clock says {now:%Y-%m-%d %H:%M}. Set the clock right; if it is right, reprocess the sequence"
        )


def _refuse_if_relied_on(store: Store, result: ResultDetail) -> None:
    """A rejection changes no calculation, so it would leave the others reportable on data that was refused."""
    position = get_sample(store, result.sample_id).position
    relying = [
        other.name for other in current_results(store, result.sequence_id) if position in other.outcome.depends_on
    ]
    if relying:
        raise ConflictError(
            f"{relying[0]} rests on {result.name}: have an analyst set its injection aside or exclude its points, "
            "so that what rests on it is calculated again"
        )
