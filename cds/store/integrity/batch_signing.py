"""Signing many results at once, each under the rules of a single signature."""

from collections.abc import Sequence

from pydantic import Field

from cds.errors import CdsError, StoreUnavailableError
from cds.store.access import Actor
from cds.store.data.results import get_result
from cds.store.database.store import Store
from cds.store.database.transaction import need_reason
from cds.store.integrity.signatures import add_signature
from cds.store.records import Meaning, Record, Signature


class LeftOut(Record):
    result_id: int
    name: str
    reason: str


class Signed(Record):
    signed: list[Signature] = Field(description="one for each result that was signed")
    left_out: list[LeftOut]


def sign_many(store: Store, signer: Actor, result_ids: Sequence[int], meaning: Meaning, comment: str = "") -> Signed:
    """For one whom `identify_signer` has just named. An unknown id refuses the whole request.

    A result that is not reportable needs a look of its own, so it is never marked as reviewed among many.
    """
    signer.require("sign")
    if meaning in ("rejected", "withdrawn"):
        need_reason(comment)
    with store.read():
        results = [get_result(store, result_id) for result_id in dict.fromkeys(result_ids)]
    signed, left_out = [], []
    for result in results:
        if meaning in ("reviewed", "approved") and result.status == "not_reportable":
            left_out.append(LeftOut(result_id=result.id, name=result.name, reason="it is not reportable"))
            continue
        try:
            signed.append(add_signature(store, signer, result.id, meaning, comment).signatures[-1])
        except StoreUnavailableError:
            raise
        except CdsError as error:
            left_out.append(LeftOut(result_id=result.id, name=result.name, reason=str(error)))
    return Signed(signed=signed, left_out=left_out)
