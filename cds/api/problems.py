"""Our errors as HTTP, in one place: every refusal is an RFC 9457 problem."""

import json
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from cds import errors
from drivers.errors import DriverError
from integration.errors import PackageInputError

MEDIA_TYPE = "application/problem+json"
STATUSES: dict[type[Exception], int] = {
    errors.NotAuthenticatedError: 401,
    errors.NotAllowedError: 403,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    DriverError: 409,
    errors.LostCursorError: 410,
    errors.TooLargeError: 413,
    errors.InputError: 422,
    PackageInputError: 422,
    errors.ThrottledError: 429,
    errors.CdsError: 500,
    errors.StoreUnavailableError: 503,
}
_MOST_FAULTS = 20
_ROUTING = {
    404: "there is no such route: /api/v1/docs lists them",
    405: "this route does not take that HTTP method: see /api/v1/docs",
}


class Fault(BaseModel):
    place: str = Field(description="such as `body.rows.0` or `query.limit`")
    message: str


class Problem(BaseModel):
    title: str
    status: int
    detail: str = Field(description="for a person: the place, the cause, and what to do")
    errors: list[Fault] = Field(description="each field that is malformed")


def status_of(error: Exception) -> int:
    return next((STATUSES[kind] for kind in type(error).__mro__ if kind in STATUSES), 500)


def problem(
    status: int, detail: str, headers: Mapping[str, str] | None = None, faults: Sequence[Fault] = ()
) -> Response:
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, errors=list(faults))
    return Response(json.dumps(body.model_dump()), status, headers, MEDIA_TYPE)


def problem_for(error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return problem(error.status_code, _ROUTING.get(error.status_code, str(error.detail)), error.headers)
    if isinstance(error, RequestValidationError):
        faults = [_fault(found) for found in error.errors()[:_MOST_FAULTS]]
        return problem(422, "; ".join(f"{fault.place}: {fault.message}" for fault in faults), faults=faults)
    if not isinstance(error, tuple(STATUSES)):
        return problem(500, "the server failed; its log says why")
    headers = {}
    if isinstance(error, errors.NotAuthenticatedError):
        headers["WWW-Authenticate"] = "Bearer"
    elif isinstance(error, errors.ThrottledError | errors.StoreUnavailableError):
        headers["Retry-After"] = str(getattr(error, "retry_after_s", 5))
    return problem(status_of(error), _printable(str(error), 20_000), headers)


def install(app: FastAPI) -> None:
    async def handle(_: Request, error: Exception) -> Response:
        return problem_for(error)

    for kind in (*STATUSES, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, handle)


def _fault(found: Mapping[str, Any]) -> Fault:
    """Pydantic's words, but for those that leave a sender guessing."""
    place, message = found["loc"], found["msg"]
    if found["type"] == "json_invalid":
        place, message = place[:1], f"is not JSON after {place[1]} characters: {found['ctx']['error']}"
    elif place == ("body",) and isinstance(found.get("input"), bytes):
        message = "send it as JSON, with the header `Content-Type: application/json`"
    elif place[:2] == ("body", "files") and isinstance(found.get("input"), str):
        message = "is text, not a file: with curl, write `-F files=@FILE`"
    elif found["type"] == "extra_forbidden":
        message = "this route takes no such name: see /api/v1/docs"
    return Fault(place=_printable(".".join(map(str, place))), message=_printable(message))


def _printable(text: str, longest: int = 300) -> str:
    return text[:longest].encode(errors="replace").decode()
