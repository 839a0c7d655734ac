"""The OpenAPI document's finishing touches, and a page made from it that needs no other host and no library."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from fastapi.responses import FileResponse, HTMLResponse
from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup, escape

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
_PAGE = Path(__file__).with_name("reference_page")
_POLICY = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:"
_REFUSALS = {
    "400": "The request is malformed",
    "401": "The token is missing, unknown, expired or revoked",
    "403": "The role, or a wrong password, does not allow this",
    "404": "There is no such record",
    "409": "The record's state does not allow this",
    "413": "The request is past a limit",
    "422": "The input cannot be used",
    "429": "Too many wrong passwords: see `Retry-After`",
    "503": "The store is busy or away: try again",
}


@dataclass(frozen=True)
class _Field:
    name: str
    schema: Schema
    required: bool
    place: str = ""


def install(app: FastAPI, path: str) -> None:
    generate = app.openapi

    @cache
    def document() -> Schema:
        return _finished(generate())

    @cache
    def page() -> str:
        return _render(document())

    app.openapi = document  # type: ignore[method-assign]

    @app.get(path, include_in_schema=False)
    def reference_page() -> HTMLResponse:
        return HTMLResponse(page(), headers={"Content-Security-Policy": _POLICY})

    @app.get(f"{path}.css", include_in_schema=False)
    def reference_style() -> FileResponse:
        return FileResponse(_PAGE / "docs.css", media_type="text/css")

    @app.get(f"{path}.js", include_in_schema=False)
    def reference_script() -> FileResponse:
        return FileResponse(_PAGE / "docs.js", media_type="text/javascript")


def _finished(document: Schema) -> Schema:
    """FastAPI describes its own kind of error; ours are problems. And each route says which roles may call it."""
    schemas, problem = document["components"]["schemas"], Problem.model_json_schema(ref_template=_reference("{model}"))
    schemas |= {**problem.pop("$defs"), "Problem": problem}
    for name in ("HTTPValidationError", "ValidationError"):
        schemas.pop(name, None)
    content = {MEDIA_TYPE: {"schema": {"$ref": _reference("Problem")}}}
    for _, method, operation in _operations(document):
        refusals = ["503"]
        if "security" in operation:
            needed = set(operation["security"][0]["token"])
            operation["x-roles"] = [role for role, granted in GRANTS.items() if needed <= granted]
            refusals += ["401", "403", "404", "422", *(() if method == "get" else ("400", "409", "413", "429"))]
        operation["responses"] |= {s: {"description": _REFUSALS[s], "content": content} for s in sorted(refusals)}
    return document


def _reference(name: str) -> str:
    return f"#/components/schemas/{name}"


def _operations(document: Schema) -> Iterator[tuple[str, str, Schema]]:
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield path, method, operation


def _render(document: Schema) -> str:
    schemas = document["components"]["schemas"]
    sections: dict[str, list[Schema]] = {}
    for path, method, operation in _operations(document):
        content = operation.get("requestBody", {}).get("content", {"": {"schema": {}}})
        kind = next(iter(content))
        schema = _resolved(content[kind]["schema"], schemas)
        status, answer = next(iter(operation["responses"].items()))
        parameters = [_Field(p["name"], p["schema"], p["required"], p["in"]) for p in operation.get("parameters", ())]
        request = {
            "parameters": parameters,
            "kind": kind,
            "body": _fields(schema),
            "example": _example(schema, schemas),
        }
        shown = {**operation, **request, "path": path, "method": method.upper(), "status": status, "answer": answer}
        sections.setdefault(operation["tags"][0], []).append(shown)
    environment = Environment(loader=FileSystemLoader(_PAGE), autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"prose": _prose, "kind": _kind, "fields": _fields}
    template = environment.get_template("docs.html")
    return template.render(info=document["info"], sections=sections, schemas=schemas, refusals=_REFUSALS)


def _resolved(schema: Schema, schemas: Schema) -> Schema:
    first: Schema = next(iter(schema.get("anyOf") or schema.get("oneOf") or ()), schema)
    return schemas[first["$ref"].rpartition("/")[2]] if "$ref" in first else first


def _fields(schema: Schema) -> list[_Field]:
    required = schema.get("required", ())
    return [_Field(name, inner, name in required, "body") for name, inner in schema.get("properties", {}).items()]


def _example(schema: Schema, schemas: Schema) -> object:
    """The least that a body must hold, to start typing from."""
    if "examples" in schema:
        return schema["examples"][0]
    schema = _resolved(schema, schemas)
    if schema.get("type") == "object":
        return {field.name: _example(field.schema, schemas) for field in _fields(schema) if field.required}
    empty: Schema = {"string": "", "array": [], "boolean": False}
    return schema["enum"][0] if "enum" in schema else empty.get(schema.get("type", ""), 0)


def _kind(schema: Schema) -> Markup:
    """A type in words, with links to the records that it names."""
    if "$ref" in schema:
        return Markup('<a href="#record-{0}">{0}</a>').format(schema["$ref"].rpartition("/")[2])
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return Markup(" or ").join(map(_kind, choices))
    if "enum" in schema or "const" in schema:
        return Markup(" | ").join(Markup("<code>{}</code>").format(v) for v in schema.get("enum") or [schema["const"]])
    if "prefixItems" in schema:
        return Markup("[{}]").format(Markup(", ").join(map(_kind, schema["prefixItems"])))
    if schema.get("type") == "array":
        return Markup("list of {}").format(_kind(schema.get("items", {})))
    if isinstance(schema.get("additionalProperties"), dict):
        return Markup("{{name: {}}}").format(_kind(schema["additionalProperties"]))
    return escape("file" if "contentMediaType" in schema else schema.get("format") or schema.get("type", "anything"))


def _prose(text: str) -> Markup:
    """The little Markdown that the descriptions use: `code`."""
    parts = enumerate(text.split("`"))
    return Markup("").join(Markup("<code>{}</code>").format(part) if n % 2 else part for n, part in parts)
