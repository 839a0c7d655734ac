"""The OpenAPI document's finishing touches, and Swagger UI on it, served from a package so that it works offline."""

import base64
import hashlib
from collections.abc import Iterator
from functools import cache
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles

from cds.api.problems import MEDIA_TYPE, Problem
from cds.store.access import GRANTS

Schema = dict[str, Any]

INTRODUCTION = """\
Send `Authorization: Bearer TOKEN`, with a token from `cds token create --role lims`.

To follow results, poll `GET /api/v1/results?after=CURSOR` and keep each answer's `next`.

A write with an `Idempotency-Key` header is done once, however often it is sent within 30 days. A repeat gets the first
answer and the header `Idempotency-Replayed`; the same key with another request is refused.

Every refusal is `application/problem+json`, with the cause in `detail`. Later releases may add fields to any answer.
"""
_TAKE_CURSORS = ("/results", "/exports/csv", "/webhooks")
_REFUSALS = {
    "400": "The request is malformed",
    "401": "The token is missing, unknown, expired or revoked",
    "403": "The role, or a wrong password, does not allow this",
    "404": "There is no such record",
    "409": "The record's state does not allow this",
    "410": "The store was restored, and does not hold the item of this cursor",
    "413": "The request is past a limit",
    "422": "The input cannot be used",
    "429": "Too many wrong passwords: see `Retry-After`",
    "503": "The database is busy or unavailable: try again",
}


def install(app: FastAPI, path: str) -> None:
    generate = app.openapi

    @cache
    def document() -> Schema:
        return _finished(generate())

    app.openapi = document  # type: ignore[method-assign]
    app.mount(f"{path}/assets", StaticFiles(packages=[("fastapi_offline", "static")]))

    @app.get(path, include_in_schema=False)
    def reference_page() -> HTMLResponse:
        page = get_swagger_ui_html(
            openapi_url=str(app.openapi_url),
            title=f"{app.title}: the API",
            swagger_js_url=f"{path}/assets/swagger-ui-bundle.js",
            swagger_css_url=f"{path}/assets/swagger-ui.css",
            swagger_favicon_url=f"{path}/assets/favicon.png",
            swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        )
        page.headers["Content-Security-Policy"] = _policy(bytes(page.body))
        return page


def _policy(page: bytes) -> str:
    """The browser may run our files and the page's one script of its own, and may reach no other host."""
    script = page.partition(b"<script>")[2].partition(b"</script>")[0]
    digest = base64.b64encode(hashlib.sha256(script).digest()).decode()
    return (
        f"default-src 'none'; script-src 'self' 'sha256-{digest}'; style-src 'self' 'unsafe-inline'; "
        "connect-src 'self'; img-src 'self' data:; frame-ancestors 'none'"
    )


def _finished(document: Schema) -> Schema:
    """FastAPI describes its own kind of error; ours are problems. And each route says which roles may call it."""
    schemas, problem = document["components"]["schemas"], Problem.model_json_schema(ref_template=_reference("{model}"))
    schemas |= {**problem.pop("$defs"), "Problem": problem}
    for name in ("HTTPValidationError", "ValidationError"):
        schemas.pop(name, None)
    for message in document["webhooks"].values():
        message["post"]["responses"] = {"2XX": {"description": "Delivered. Any other answer is tried again"}}
    content = {MEDIA_TYPE: {"schema": {"$ref": _reference("Problem")}}}
    for path, method, operation in _operations(document):
        refusals = ["503", *(["410"] if path.endswith(_TAKE_CURSORS) else [])]
        if "security" in operation:
            needed = set(operation["security"][0]["token"])
            operation["x-roles"] = [role for role, granted in GRANTS.items() if needed <= granted]
            operation["description"] = (
                f"{operation.get('description', '')}\n\nRoles: {', '.join(operation['x-roles'])}."
            )
            refusals += ["401", "403", "404", "422", *(() if method == "get" else ("400", "409", "413", "429"))]
        operation["responses"] |= {s: {"description": _REFUSALS[s], "content": content} for s in sorted(refusals)}
    return document


def _reference(name: str) -> str:
    return f"#/components/schemas/{name}"


def _operations(document: Schema) -> Iterator[tuple[str, str, Schema]]:
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield path, method, operation
