"""Review and approval. An approved version is locked: nothing replaces it until the approval is withdrawn."""

from cds.errors import ConflictError, NotAllowedError, NotAuthenticatedError
from cds.store.access import Actor
from cds.store.accounts.users import check_password
from cds.store.data.results import computed_status, current_results, get_result, rejected_as_stale, set_status
from cds.store.data.sequences import get_sample
from cds.store.database import schema
from cds.store.database.seals import sha256
from cds.store.database.store import Store
from cds.store.database.transaction import fetch, need_reason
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
    return signer


def add_signature(store: Store, signer: Actor, result_id: int, meaning: Meaning, comment: str = "") -> ResultDetail:
    """For one whom `identify_signer` has just named.

    `rejected` locks the version too; `withdrawn` takes either decision back. Both need a comment.
    """
    signer.require("sign")
    if meaning in ("rejected", "withdrawn"):
        need_reason(comment)
    with store.write(signer, f"result {meaning}", comment) as tx:
        result = get_result(store, result_id)
        if meaning not in possible_meanings(result):
            state = result.status.replace("_", " ") + (" and locked" if result.locked else "")
            raise ConflictError(f"result {result_id} is {state}, so it cannot be signed as {meaning}")
        if meaning == "rejected":
            _refuse_if_relied_on(store, result)
        row = fetch(tx.connection, schema.results, result_id)
        signature = {"name": signer.name, "meaning": meaning, "comment": comment, "at": tx.now}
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
