"""What is refused before a request's body is read: a foreign host name, a stranger's upload, and too many bytes."""

from collections.abc import Collection

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cds.api.auth import current_actor
from cds.api.problems import problem_for
from cds.errors import CdsError, InputError
from cds.formats.limits import MAX_BYTES
from cds.store.access import Permission

MOST_BYTES = 5_000_000
_UPLOADS = "/api/v1/uploads"
# By the start of the path. A forwarded injection carries its points and its original file, in base64.
LARGE_BODIES: dict[str, tuple[Permission, int]] = {
    _UPLOADS: ("record", MAX_BYTES),
    "/pages/uploads": ("record", MAX_BYTES),
    "/api/v1/site/injections/": ("forward", 1_200_000_000),
    "/api/v1/site/sequences/": ("forward", 100_000_000),
}


class RequestGuard:
    def __init__(self, app: ASGIApp, hosts: Collection[str] | None) -> None:
        self._app, self._hosts = app, hosts and {host.lower().strip("[]") for host in hosts}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        try:
            limit = await self._admit(Request(scope))
        except (CdsError, HTTPException) as error:
            return await problem_for(error)(scope, receive, send)
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise _too_large(limit)
            return message

        async def marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.setdefault("X-Content-Type-Options", "nosniff")
                if scope["path"].startswith("/api/"):
                    headers.setdefault("Cache-Control", "no-store")
            await send(message)

        return await self._app(scope, counted, marked)

    async def _admit(self, request: Request) -> int:
        """Gives the most bytes that its body may have."""
        host = request.headers.get("host", "").lower()
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        if self._hosts and name not in self._hosts:  # else a page could point its own name at this machine
            raise HTTPException(400, "this server does not answer to that host name: see `cds serve --allow-host`")
        path = request.scope["path"]
        permission, limit = next((v for k, v in LARGE_BODIES.items() if path.startswith(k)), (None, MOST_BYTES))
        declared = request.headers.get("content-length", "")
        if declared.isdecimal() and (len(declared) > 18 or int(declared) > limit):
            raise _too_large(limit)
        if permission is not None:
            (await run_in_threadpool(current_actor, request)).require(permission)
        kind = request.headers.get("content-type", "").lower()
        if (request.method, path) == ("POST", _UPLOADS) and not kind.startswith("multipart/form-data"):
            raise InputError("send the files as multipart/form-data, in the field `files`: `curl -F files=@FILE`")
        return limit


def _too_large(limit: int) -> HTTPException:
    return HTTPException(413, f"the request is larger than the limit of {limit / 1e6:,.0f} MB")
