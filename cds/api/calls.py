"""What a route is handed: the store and the caller, whose role is already checked."""

import hashlib
import json
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, TypeVar, cast

from fastapi import Depends, Header, Request, Response, Security
from fastapi.security import HTTPBearer, SecurityScopes
from pydantic import TypeAdapter
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData

from cds.acquisition import Station
from cds.api.auth import current_actor
from cds.errors import InputError
from cds.exchange import idempotency
from cds.store import Store
from cds.store.access import Actor, Permission
from cds.store.database.seals import canonical, sha256

T = TypeVar("T")
_TOKEN = HTTPBearer(scheme_name="token", description="From `cds token create --role ROLE`.", auto_error=False)


@dataclass(frozen=True)
class Call:
    store: Store
    station: Station | None
    actor: Actor


@dataclass(frozen=True)
class Write(Call):
    key: str | None
    fingerprint: str
    response: Response

    def once(self, kind: type[T], work: Callable[[], T], *, atomic: bool = True) -> T:
        """Do `work` as one transaction, unless the request's key shows that it was done: then give what it gave.

        Work that need not be `atomic` neither holds nor waits for the store's write lock, unless there is a key.
        """
        if self.key is None:
            with self.store.atomic() if atomic else nullcontext():
                return work()
        adapter, done = _adapter(cast(Any, kind)), []

        def answer() -> str:
            done.append(work())
            return adapter.dump_json(done[0]).decode()

        stored = idempotency.once(self.store, self.actor.name, self.key, self.fingerprint, answer)
        if done:
            return done[0]
        self.response.headers["Idempotency-Replayed"] = "true"
        return cast(T, adapter.validate_json(stored))


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _call(request: Request, needed: SecurityScopes, _: Annotated[object, Depends(_TOKEN)]) -> Call:
    actor = current_actor(request)
    for permission in needed.scopes:
        actor.require(cast(Permission, permission))
    return Call(request.app.state.store, request.app.state.station, actor)


async def _write(
    request: Request,
    response: Response,
    call: Annotated[Call, Depends(_call)],
    idempotency_key: Annotated[
        str | None,
        Header(min_length=1, max_length=255, description="Your own name for this request, so that it is done once."),
    ] = None,
) -> Write:
    if request.headers.get("content-type", "").lower().startswith(("multipart/", "application/x-www-form")):
        form = await request.form()
        content = await run_in_threadpool(_form_content, form) if idempotency_key else ""
    else:
        content = _json_content(await request.body())
    fingerprint = sha256(canonical([request.method, request.scope["path"], content]))
    return Write(call.store, call.station, call.actor, idempotency_key, fingerprint, response)


def _json_content(body: bytes) -> object:
    try:
        content = json.loads(body or b"null")
        text = json.dumps(content, ensure_ascii=False, allow_nan=False)
        text.encode()
    except (ValueError, RecursionError):
        raise InputError("the body must be JSON, with finite numbers and valid Unicode") from None
    if "\\u0000" in text.replace("\\\\", ""):
        raise InputError("the body holds a NUL character")
    if isinstance(content, dict):
        content.pop("password", None)  # its quick hash must not be stored
    return content


def _form_content(form: FormData) -> object:
    """By what it holds, since each sending of a form has another boundary."""
    content = []
    for name, value in form.multi_items():
        if isinstance(value, str):
            content.append([name, value])
        else:
            content.append(
                [name, value.filename or "", hashlib.file_digest(cast(Any, value.file), "sha256").hexdigest()]
            )
            value.file.seek(0)
    return sorted(content, key=lambda entry: entry[0])


# The scopes are permissions. They stand in the OpenAPI document, so that it says who may call what.
Anyone = Annotated[Call, Security(_call)]
Reading = Annotated[Call, Security(_call, scopes=["read"])]
Inspecting = Annotated[Call, Security(_call, scopes=["administer"])]
Verifying = Annotated[Call, Security(_call, scopes=["verify"])]
Forwarding = Annotated[Call, Security(_call, scopes=["forward"])]
Submitting = Annotated[Write, Security(_write, scopes=["read", "submit"])]
Uploading = Annotated[Write, Security(_write, scopes=["submit", "record"])]
Controlling = Annotated[Write, Security(_write, scopes=["read", "control"])]
Processing = Annotated[Write, Security(_write, scopes=["process"])]
EditingMethods = Annotated[Write, Security(_write, scopes=["edit_methods"])]
Signing = Annotated[Write, Security(_write, scopes=["sign"])]
Administering = Annotated[Write, Security(_write, scopes=["administer"])]
