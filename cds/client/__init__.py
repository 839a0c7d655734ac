"""A small typed client for the API. It repeats a request that got no answer, and each write is still done once.

It imports none of the other four packages, whose names a user's project may have too. `records` has its models.
"""

import hmac
import json
import os
import ssl
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, Literal, Self, TypeVar, cast

import httpx
from pydantic import BaseModel, ValidationError

from cds.client.records import FeedItem, Record, Result, ResultDetail, SampleDetail, SequenceDetail, SequenceRecord
from cds.errors import CdsError, InputError
from cds.exchange.signing import signature

__all__ = [
    "ApiError",
    "Client",
    "FeedItem",
    "FeedPage",
    "Result",
    "ResultDetail",
    "SampleDetail",
    "SequenceDetail",
    "SequenceRecord",
    "ServerAwayError",
    "StoreRestoredError",
    "verify_webhook",
]

T = TypeVar("T", bound=BaseModel | bytes)
R = TypeVar("R", bound=Record)
_UNAVAILABLE = (502, 503, 504)


class ApiError(CdsError):
    """The server refused, and the message says why."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status


class ServerAwayError(CdsError):
    """No answer came. A write may or may not have been done: repeat it with the same `key`."""


class StoreRestoredError(ValueError, CdsError):
    """A webhook brought the notice of a restore. Treat all values as unconfirmed, and answer with a 2xx status."""


class FeedPage(BaseModel):
    """One page of the feed. Pass `next` as `after` to get the following page."""

    items: list[FeedItem]
    next: str


class _Page(BaseModel, Generic[R]):
    items: list[R]
    next: str | None


class Client:
    """A connection to the server at `url`, with a token from `cds token create`.

    `ca_file` is the certificate of a private authority, for a server whose own the system does not trust.
    """

    def __init__(
        self,
        url: str,
        token: str,
        *,
        ca_file: str | os.PathLike[str] | None = None,
        timeout_s: float = 120,
        retries: int = 4,
    ) -> None:
        self.url, self._retries, token = url.strip().rstrip("/"), retries, token.strip()
        if not (token and token.isascii() and token.isprintable()):
            raise InputError("that is no token: `cds token create` makes one")
        try:
            base = httpx.URL(f"{self.url}/api/v1/")
            if base.scheme not in ("http", "https") or not base.host:
                raise ValueError
        except (httpx.InvalidURL, ValueError):
            raise InputError(f"{url}: write the server's address as https://HOST:PORT or http://HOST:PORT") from None
        try:
            trusted = (
                ssl.create_default_context(cafile=ca_file)
                if base.scheme == "https"
                else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            )
        except OSError as error:
            raise InputError(f"{ca_file}: cannot be read as a PEM certificate: {error}") from None
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {token}"},
            verify=trusted,
            trust_env=False,  # the token goes to the server, never to a proxy that the environment names
            timeout=httpx.Timeout(timeout_s, connect=5),
        )

    def close(self) -> None:
        """Close the connection. A `with` block does this at its end."""
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def feed(self, after: str | None = None, limit: int = 100) -> FeedPage:
        """One page of the results feed, after a cursor or from the beginning."""
        return self.call("GET", "results", FeedPage, params={"after": after or "0", "limit": limit})

    def new_results(self, after: str | None = None) -> Iterator[FeedItem]:
        """All that the feed holds after a cursor. Keep each item's `cursor` together with what you do with it."""
        while (page := self.feed(after)).items:
            yield from page.items
            after = page.next

    def find_results(self, **filters: str | int | bool) -> Iterator[Result]:
        """Newest first, by the filters of `GET /results/search`, such as `lims_id`."""
        return self._pages("results/search", _Page[Result], filters)

    def find_samples(self, **filters: str | int) -> Iterator[SampleDetail]:
        """Rows with or without a result, newest first, by `lims_id`, `name`, `state` or `sequence_id`."""
        return self._pages("samples", _Page[SampleDetail], filters)

    def complete_inputs(self, sample_id: int, inputs: Mapping[str, str | float], reason: str) -> SampleDetail:
        """Give a sample inputs that it still lacks, such as a weighing."""
        return self.call(
            "PATCH", f"samples/{sample_id}/inputs", SampleDetail, {"inputs": dict(inputs), "reason": reason}
        )

    def cancel(self, sequence_id: int, reason: str) -> SequenceDetail:
        """Give up a worklist of which nothing was injected."""
        return self.call("POST", f"sequences/{sequence_id}/cancel", SequenceDetail, {"reason": reason})

    def result(self, result_id: int) -> ResultDetail:
        """One version of a result, with its calculation and signatures."""
        return self.call("GET", f"results/{result_id}", ResultDetail)

    def report(self, result_id: int) -> bytes:
        """The full record of a result, as a PDF."""
        return self.call("GET", f"results/{result_id}/report.pdf", bytes)

    def submit_worklist(
        self,
        method: str,
        rows: Sequence[Mapping[str, str | float | None]],
        *,
        name: str = "worklist",
        options: Mapping[str, str] | None = None,
        calibration: int | str | None = None,
        instrument: str | None = None,
        key: str | None = None,
    ) -> SequenceDetail:
        """With an `instrument` it is queued there at once. Give your own `key` to be safe across your own restarts."""
        body = {"name": name, "method": method, "options": dict(options or {}), "rows": [dict(row) for row in rows]}
        where = {"calibration": calibration, "instrument": instrument, "start": instrument is not None}
        return self.call("POST", "sequences", SequenceDetail, {**body, **where}, key=key)

    def sequence(self, sequence_id: int) -> SequenceDetail:
        """A sequence with its state, rows and results."""
        return self.call("GET", f"sequences/{sequence_id}", SequenceDetail)

    def start(self, sequence_id: int, instrument: str | None = None) -> SequenceRecord:
        """Queue a sequence on an instrument."""
        return self.call("POST", f"sequences/{sequence_id}/start", SequenceRecord, {"instrument": instrument})

    def steer(self, sequence_id: int, action: Literal["pause", "resume", "abort"]) -> SequenceRecord:
        """Pause, resume or abort a sequence."""
        return self.call("POST", f"sequences/{sequence_id}/{action}", SequenceRecord)

    def upload(
        self,
        *paths: str | os.PathLike[str],
        method: str = "",
        options: Mapping[str, str] | None = None,
        key: str | None = None,
        **fields: str,
    ) -> SequenceDetail:
        """Files or `.D` folders, and perhaps a sequence table. `fields` are the others of `POST /uploads`."""
        files = []
        for path in (Path(given).absolute() for given in paths):
            for member in sorted(p for p in path.rglob("*") if p.is_file()) if path.is_dir() else [path]:
                files.append(("files", (member.relative_to(path.parent).as_posix(), member.read_bytes())))
        data = {"method": method, "set": [f"{name}={value}" for name, value in (options or {}).items()], **fields}
        return self.call("POST", "uploads", SequenceDetail, key=key, files=files, data=data)

    def call(
        self,
        method: str,
        path: str,
        gives: type[T],
        body: BaseModel | Mapping[str, Any] | None = None,
        *,
        key: str | None = None,
        **more: Any,
    ) -> T:
        """Any route under `/api/v1/`. `gives` is a pydantic model, or `bytes`; `more` goes to httpx."""
        headers = {} if method == "GET" else {"Idempotency-Key": key or uuid.uuid4().hex}
        if isinstance(body, BaseModel):
            headers["Content-Type"], more["content"] = "application/json", body.model_dump_json()
        elif body is not None:
            more["json"] = dict(body)
        response = self._send(self._http.build_request(method, path, headers=headers, **more))
        if not response.is_success:
            raise ApiError(response.status_code, _detail(response))
        if not issubclass(gives, BaseModel):
            return cast(T, response.content)
        keeps_extras = issubclass(gives, Record | FeedPage | _Page)  # a newer server may say more
        try:
            return cast(T, gives.model_validate_json(response.content, extra=None if keeps_extras else "ignore"))
        except ValidationError:
            raise ApiError(response.status_code, f"{self.url} does not answer as a cds-gc server does") from None

    def _pages(self, path: str, kind: type[_Page[R]], filters: Mapping[str, str | int]) -> Iterator[R]:
        while True:
            page = self.call("GET", path, kind, params=filters)
            yield from page.items
            if page.next is None:
                return
            filters = {**filters, "before": page.next}

    def _send(self, request: httpx.Request) -> httpx.Response:
        cause = ""
        for attempt in range(self._retries + 1):
            time.sleep(min(0.25 * (2**attempt - 1), 10))
            try:
                response = self._http.send(request)
            except httpx.RequestError as error:
                cause = str(error) or type(error).__name__
                continue
            if response.status_code not in _UNAVAILABLE:
                return response
            cause = _detail(response)
        raise ServerAwayError(f"{self.url} does not answer: {cause}")


def verify_webhook(secret: str, headers: Mapping[str, str], body: bytes, *, tolerance_s: float = 300) -> FeedItem:
    """The item that a webhook brought. Raises `ValueError` unless it is the server's own, and fresh.

    The notice of a restore is no item, and raises `StoreRestoredError`.
    """
    given = {name.lower(): value for name, value in headers.items()}
    message_id, timestamp, signatures = (given.get(f"webhook-{part}", "") for part in ("id", "timestamp", "signature"))
    wanted = signature(secret, message_id, timestamp, body).encode()
    if not any(hmac.compare_digest(wanted, offered.encode()) for offered in signatures.split()):
        raise ValueError("the signature does not match")
    if abs(time.time() - int(timestamp)) > tolerance_s:
        raise ValueError("the message is too old, or one of the clocks is wrong")
    if json.loads(body).get("event") == "store_restored":
        raise StoreRestoredError("the store was restored from a backup: its valid results follow again")
    return FeedItem.model_validate_json(body)


def _detail(response: httpx.Response) -> str:
    try:
        return str(response.json()["detail"])
    except (ValueError, KeyError, TypeError):
        return f"{response.status_code} {response.reason_phrase}"
