"""Methods as they were used: the file's whole text, in a new version for every change."""

from collections.abc import Mapping
from functools import lru_cache

from sqlalchemy import func, select

import methods
from cds.errors import NotFoundError
from cds.store.access import Actor
from cds.store.database import schema
from cds.store.database.paging import matching
from cds.store.database.seals import sha256
from cds.store.database.store import Store
from cds.store.database.transaction import fetch, need_reason
from cds.store.records import MethodVersion


def save_method(store: Store, actor: Actor, text: str, reason: str, source: str = "the method") -> MethodVersion:
    """An edit: the text becomes its id's newest version, even when an older one had the same text."""
    actor.require("edit_methods")
    with store.atomic():
        newest = list_versions(store, methods.parse_method(text, source).id)[:1]
        if newest and newest[0].text == _normalised(text):
            return newest[0]
        return _add_version(store, actor, _normalised(text), need_reason(reason))


def record_method(store: Store, actor: Actor, text: str) -> MethodVersion:
    """The stored version with this text, which is added when it is first used."""
    text = _normalised(text)
    with store.atomic() as connection:
        same = select(func.max(schema.methods.c.id)).where(schema.methods.c.sha256 == sha256(text))
        if (method_id := connection.scalar(same)) is not None:
            return get_version(store, method_id)
        if not _is_built_in(text) and not actor.may("forward"):
            actor.require("edit_methods")
        return _add_version(store, actor, text, "first used")


def get_version(store: Store, method_id: int) -> MethodVersion:
    with store.read() as connection:
        return MethodVersion.model_validate(dict(fetch(connection, schema.methods, method_id)))


def list_versions(store: Store, key: str | None = None) -> list[MethodVersion]:
    """Newest first."""
    query = matching(select(schema.methods), schema.methods, key=key).order_by(schema.methods.c.id.desc())
    with store.read() as connection:
        return [MethodVersion.model_validate(dict(row)) for row in connection.execute(query).mappings()]


def method_text(store: Store, key: str, version: int | None = None) -> str:
    """With no version, a built-in id always means the built-in method, and any other id its newest version."""
    if version is None and key in methods.builtin_ids():
        return methods.builtin_text(key)
    for stored in list_versions(store, key):
        if version in (None, stored.version):
            return stored.text
    if version is not None:
        raise NotFoundError(f"there is no method {key} in version {version}")
    known = dict.fromkeys([*methods.builtin_ids(), *(stored.key for stored in list_versions(store))])
    raise NotFoundError(f"there is no method {key}. There are: {', '.join(known)}")


def parsed(text: str, options: Mapping[str, str]) -> methods.Method:
    return _parse(text, tuple(sorted(options.items())))


@lru_cache(maxsize=64)
def _parse(text: str, options: tuple[tuple[str, str], ...]) -> methods.Method:
    return methods.parse_method(text, "the method", dict(options))


def _normalised(text: str) -> str:
    return text.replace("\r\n", "\n")


def _is_built_in(text: str) -> bool:
    key = parsed(text, {}).id
    return key in methods.builtin_ids() and text == _normalised(methods.builtin_text(key))


def _add_version(store: Store, actor: Actor, text: str, reason: str) -> MethodVersion:
    method = parsed(text, {})
    with store.write(actor, "method saved", reason) as tx:
        latest = select(func.max(schema.methods.c.version)).where(schema.methods.c.key == method.id)
        version = (tx.connection.scalar(latest) or 0) + 1
        tx.about(f"method {method.id} version {version}")
        method_id = tx.insert(
            schema.methods,
            key=method.id,
            version=version,
            title=method.title,
            text=text,
            sha256=sha256(text),
            built_in=_is_built_in(text),
            **tx.authorship,
        )
        return get_version(store, method_id)
